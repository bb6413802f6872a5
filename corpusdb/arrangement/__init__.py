"""Arrangements: the model that every synthesis returns, and the one renderer."""
