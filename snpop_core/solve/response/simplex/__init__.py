"""The response solver for large storms: a network simplex, compiled by Numba when it is first needed."""
