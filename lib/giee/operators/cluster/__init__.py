"""A stack of operators whose blocks stay on the workers of a Dask cluster."""
