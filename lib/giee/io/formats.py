"""The formats: their names, their extensions, and what they cannot do."""

EXTENSIONS = {
    "hdf5": ".h5 .hdf5 .hdf",
    "netcdf": ".nc .nc4 .grd",
    "seplib": ".h .hh",
    "rsf": ".rsf",
    "segy": ".sgy .segy",
    "su": ".su",
    "npy": ".npy",
    "npz": ".npz",
    "png": ".png",
    "jpeg": ".jpg .jpeg",
    "tiff": ".tif .tiff",
    "esri": ".asc",
    "surfer": "",
    "srtm": ".hgt",
    "table": ".csv .tsv .txt .xyz .dat .las .m77t",
    "workbook": ".xlsx .xlsm .ods",
    "raw": ".bin .raw",
}
FORMATS = {extension: name for name, extensions in EXTENSIONS.items() for extension in extensions.split()}
COMPRESSED = (".gz", ".xz", ".bz2")
KEEP_CRS = ("hdf5", "netcdf", "npz", "png", "jpeg", "tiff", "esri")
ONLY_READ = {
    "workbook": "workbooks are only read: write .csv, which every spreadsheet opens",
    "raw": "bare samples would lose their shape and type: use .npy",
    "srtm": "SRTM tiles are read, but not written: use .tif",
}
