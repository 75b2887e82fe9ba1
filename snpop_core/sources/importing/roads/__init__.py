"""Import road networks and tables of distances."""
