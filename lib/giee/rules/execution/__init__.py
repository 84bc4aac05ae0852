"""The scheduler, and the workers that run its jobs, on this machine or on a Dask cluster."""
