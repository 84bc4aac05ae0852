"""HDF5 files: giee's own format, and the netCDF-4 files of other programs."""
