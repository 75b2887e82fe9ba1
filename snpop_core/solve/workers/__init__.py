"""Where the responses are solved: on this machine's threads, or on a Dask cluster."""
