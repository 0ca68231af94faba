"""Where a command computes: on threads, on local processes or on a dask cluster."""
