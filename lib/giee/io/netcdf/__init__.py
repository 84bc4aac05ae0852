"""netCDF's conventions (``variables``, ``groups``), and its classic files. ``giee.io.hdf5`` opens netCDF-4."""
