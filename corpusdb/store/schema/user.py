"""Users' own descriptors."""
