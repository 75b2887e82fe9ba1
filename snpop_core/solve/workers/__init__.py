"""Run the subproblems in parallel, on this machine's threads or on a Dask cluster."""
