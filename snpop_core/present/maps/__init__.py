"""Maps as pydeck layers, and the scripts that draw them."""
