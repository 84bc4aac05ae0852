"""The connection to a Dask scheduler, and one inversion spread over its workers."""
