"""Finding units: the derived index, the sieve and nearest neighbours."""
