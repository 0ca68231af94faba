"""Run a method's work on threads or as a dask graph. It knows no method."""
