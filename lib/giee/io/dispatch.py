"""The reader and the writer of each format, which are imported on demand."""

from collections.abc import Callable
from typing import Any

from giee.io.formats import EXTENSIONS, ONLY_READ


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
