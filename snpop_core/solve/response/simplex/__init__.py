"""A network simplex method for the subproblems of large storms. Numba compiles it when it is first needed."""
