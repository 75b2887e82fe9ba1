"""Build a study's storms from tracks, categories, forecasts or the paper's method, and reduce their number."""
