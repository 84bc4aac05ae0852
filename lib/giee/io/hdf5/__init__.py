"""HDF5 files: giee's own layout (``values``), and the netCDF-4 files of other programs (``netcdf``).

A user's file is read through ``sandbox``, which tests it in another process, and ``reading``, which checks its limits.
"""
