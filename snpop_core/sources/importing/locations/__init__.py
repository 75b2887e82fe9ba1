"""Find the latitude and longitude of each row of an imported file."""
