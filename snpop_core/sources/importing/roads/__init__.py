"""Road networks, and tables of distances."""
