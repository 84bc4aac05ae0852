"""The formats: their names, their extensions, and their readers and writers, which are imported on demand."""

from collections.abc import Callable
from typing import Any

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


def reader(kind: str) -> Callable[..., Any]:
    """Return the function that reads a format."""
    return _reader_and_writer(kind)[0]


def writer(kind: str) -> Callable[..., None]:
    """Return the function that writes a format, or raise a ValueError if it is only read."""
    if kind in ONLY_READ:
        raise ValueError(ONLY_READ[kind])
    return _reader_and_writer(kind)[1]


def _reader_and_writer(kind: str) -> tuple[Any, Any]:
    # These are import statements, and no table of modules' names, so that a build can see which code a step reaches.
    match kind:
        case "hdf5" | "netcdf":
            from giee.io.hdf5 import sandbox, values

            return sandbox.read, values.save
        case "seplib" | "rsf":
            from giee.io import seplib

            return seplib.read, seplib.write_seplib if kind == "seplib" else seplib.write_rsf
        case "segy" | "su":
            from giee.io.segy.reading import read_segy, read_su
            from giee.io.segy.writing import write_segy, write_su

            return (read_segy, write_segy) if kind == "segy" else (read_su, write_su)
        case "npy" | "npz" | "raw":
            from giee.io.arrays import read_npy, read_npz, read_raw, write_npy, write_npz

            return {"npy": (read_npy, write_npy), "npz": (read_npz, write_npz), "raw": (read_raw, None)}[kind]
        case "table":
            from giee.io.tables import reading, writing

            return reading.read, writing.write
        case "workbook":
            from giee.io.tables import workbooks

            return workbooks.read, None
        case "esri" | "surfer" | "srtm":
            from giee.io.rasters.gridded import read_esri, read_srtm, read_surfer, write_esri, write_surfer

            pairs = {"esri": (read_esri, write_esri), "surfer": (read_surfer, write_surfer), "srtm": (read_srtm, None)}
            return pairs[kind]
        case "png" | "jpeg" | "tiff":
            from giee.io.rasters import pictures, tiff

            return tiff.read, {"png": pictures.write_png, "jpeg": pictures.write_jpeg, "tiff": tiff.write}[kind]
    raise ValueError(f"format must be one of {', '.join(EXTENSIONS)}, not {kind!r}")
