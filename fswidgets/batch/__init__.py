"""Many data sets in one run, on threads or on Dask."""
