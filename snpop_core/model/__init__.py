"""The optimization model: a study converted to NumPy arrays, and the same model written in Pyomo."""
