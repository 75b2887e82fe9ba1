"""A study as arrays, and the Pyomo statement of the model."""
