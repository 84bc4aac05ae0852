"""Reading an HDF5 file from any source, after checks of its size, depth and links."""

from collections.abc import Callable
from pathlib import Path
from typing import Any

import h5py
import numpy as np

from giee.grids.grid import Grid
from giee.io.checks import require_unpackable
from giee.io.hdf5 import netcdf
from giee.io.hdf5.own_classes import find_own_class
from giee.io.hdf5.values import MOST_DEPTH, open_file, read_value

IMPORT_ALLOWANCE = 2**24  # a file of format 2 counts as so many bytes larger, since it may need pandas or xarray loaded


def read_unguarded(path: Path, member: str | None, table: bool, on_progress: Callable[[int, int], None]) -> Any:
    """Read a file, or one ``member`` of it, in this process, which a damaged file may crash.

    ``table`` asks for another program's points as a Table.
    ``on_progress`` is called with the number of objects and of bytes found so far, before any of them is read.
    """
    with open_file(path) as file:
        if member is not None and member not in file:
            raise ValueError(f"{path} has no member {member!r}: it has {', '.join(file)}")
        node = file
        for name in filter(None, (member or "").split("/")):
            node = _local_member(path, node, name)
        extra = IMPORT_ALLOWANCE if np.ravel(file.attrs.get("giee_format", 1))[0] > 1 else 0
        _check_contents(path, node, lambda count, size: on_progress(count, size + extra))
        # xarray copies our attributes to a file of its own, whatever it has done to the values.
        if "giee_format" not in file.attrs or "_NCProperties" in file.attrs:
            return netcdf.read(path, node, table)
        value = read_value(node["values"] if node == file and "giee_type" not in file.attrs else node, find_own_class)
    is_numbers = isinstance(value, np.ndarray) and value.dtype.kind in "biufc"
    return Grid(value) if is_numbers and value.ndim and value.size else value


def _check_contents(path: Path, top: Any, on_progress: Callable[[int, int], None]) -> None:
    """Refuse contents that are too large, too deep, cyclic or kept in other files, before any memory is allocated.

    A small file can declare an array of any size, and a group can contain itself.
    """
    count, size, seen, waiting = 0, 0, set(), [(top, 0)]
    while waiting:
        node, depth = waiting.pop()
        if isinstance(node, h5py.Dataset):
            if node.is_virtual or node.external:
                raise ValueError(f"{path}: {node.name} keeps its samples in other files, which are not read")
            size += node.nbytes if node.shape else 0
            require_unpackable(path, size)
        elif isinstance(node, h5py.Group):
            if node in seen or depth > MOST_DEPTH:
                raise ValueError(
                    f"{path}: the group {node.name} is linked twice, or lies too deep. member= reads a part"
                )
            seen.add(node)
            for name in node:
                waiting.append((_local_member(path, node, name), depth + 1))
                on_progress(count := count + 1, size)
        on_progress(count, size)


def _local_member(path: Path, group: Any, name: str) -> Any:
    """Return a member of the group, unless it links to another file, in which a build would miss a change."""
    if isinstance(link := group.get(name, getlink=True), h5py.ExternalLink):
        raise ValueError(f"{path}: {name} is a link to the file {link.filename}: read that, or give member=")
    return group[name]
