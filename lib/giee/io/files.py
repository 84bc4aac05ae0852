"""Reading and writing by a file's extension."""

from os import PathLike
from pathlib import Path
from typing import Any

import numpy as np

from giee.io import hdf5, seplib
from giee.io.grid import Grid

HDF5 = (".h5", ".hdf5", ".hdf")
SEPLIB = (".h", ".hh", ".rsf")
TABLES = (".csv", ".tsv", ".txt", ".xyz", ".dat")


def read(path: str | PathLike[str], **options: Any) -> Any:
    """The Grid in an HDF5 (``.h5``) or SEPlib (``.H``, ``.HH``, ``.rsf``) file, or the Table in a text file.

    An HDF5 file that was written from a filter, a number or a dict gives that back.
    """
    file = Path(path)
    if file.suffix.lower() in TABLES:
        from giee.io import delimited

        return delimited.read(file, **options)
    if file.suffix.lower() in SEPLIB:
        return seplib.read(file)
    if file.suffix.lower() in HDF5:
        value = hdf5.load(file)
        return Grid(value) if isinstance(value, np.ndarray) and value.ndim and value.size else value
    raise ValueError(
        f"cannot tell the format of {file} by its extension; known are {', '.join(HDF5 + SEPLIB + TABLES)}"
    )


def write(path: str | PathLike[str], value: Any) -> None:
    """Write a Grid, an array, a filter, a number or a dict of them as HDF5, whole or not at all."""
    file = Path(path)
    if file.suffix.lower() not in HDF5:
        raise ValueError(f"cannot write {file}: its extension must be one of {', '.join(HDF5)}")
    hdf5.save(file, value)
