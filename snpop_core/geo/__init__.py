"""Geography: distances, counties, towns, ZIP areas, the shoreline, elevation, the base map and road networks."""
