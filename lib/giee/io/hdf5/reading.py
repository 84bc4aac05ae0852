"""Reading an HDF5 file from any source, after checks of its size, depth and links."""

from collections.abc import Callable
from pathlib import Path
from typing import Any

import h5py
import numpy as np

from giee.grids.grid import Grid
from giee.io.faults import require_unpackable
from giee.io.hdf5 import netcdf
from giee.io.hdf5.values import MOST_DEPTH, open_file, read_value


def read_unguarded(path: Path, member: str | None, on_finding: Callable[[int, int], None]) -> Any:
    """``on_finding`` is told how many objects and bytes have been found so far, before any of them is read."""
    with open_file(path) as file:
        if member is not None and member not in file:
            raise ValueError(f"{path} has no member {member!r}: it has {', '.join(file)}")
        node = file
        for name in filter(None, (member or "").split("/")):
            node = _member(path, node, name)
        _check_contents(path, node, on_finding)
        # xarray copies our attributes to a file of its own, whatever it has done to the values.
        if "giee_format" not in file.attrs or "_NCProperties" in file.attrs:
            return netcdf.read(path, node)
        value = read_value(node["values"] if node == file and "giee_type" not in file.attrs else node)
    is_numbers = isinstance(value, np.ndarray) and value.dtype.kind != "U"
    return Grid(value) if is_numbers and value.ndim and value.size else value


def _check_contents(path: Path, top: Any, on_finding: Callable[[int, int], None]) -> None:
    """Before any memory is taken. A small file can declare an array of any size, and a group can hold itself."""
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
                waiting.append((_member(path, node, name), depth + 1))
                on_finding(count := count + 1, size)
        on_finding(count, size)


def _member(path: Path, group: Any, name: str) -> Any:
    """A build follows only the file that it is given, and would miss a change in one that this links to."""
    if isinstance(link := group.get(name, getlink=True), h5py.ExternalLink):
        raise ValueError(f"{path}: {name} is a link to the file {link.filename}: read that, or give member=")
    return group[name]
