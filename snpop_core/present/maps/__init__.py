"""Build each map as pydeck layers (a `MapView`). The scripts in assets/ draw them in a browser."""
