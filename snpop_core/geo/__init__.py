"""Where is it? Distances, towns, counties and the base map."""
