"""What the variables of a netCDF file or group amount to: Grids, a Table of points, or a grid of GMT's old layout."""

from collections import defaultdict
from collections.abc import Mapping
from dataclasses import dataclass
from pathlib import Path
from typing import Any

import numpy as np

from giee.grids.axis import Axis
from giee.grids.coordinates import text_attribute
from giee.grids.grid import Grid
from giee.grids.table import Table
from giee.io.netcdf.variables import Variable, decoded_values, read_variable

AUXILIARY_ATTRIBUTES = ("coordinates", "grid_mapping", "bounds")  # they name variables that only describe another
OLD_GMT_NAMES = {"x_range", "y_range", "spacing", "dimension", "z"}


@dataclass(frozen=True)
class Group:
    """The variables and groups within a file or a group, by name, and its own attributes."""

    members: Mapping[str, "Variable | Group"]
    attrs: Mapping[str, Any]


def read_group(path: Path, group: Group, table: bool = False) -> Any:
    """Read a group as a dict of its data, or as its one member. With ``table``, points are read as a Table."""
    members = group.members
    variables = {name: item for name, item in members.items() if isinstance(item, Variable)}
    if variables.keys() >= OLD_GMT_NAMES and len(variables["z"].shape) == 1:
        return _old_gmt_grid(variables)
    auxiliary = {name for each in variables.values() for key in AUXILIARY_ATTRIBUTES for name in each.named_in(key)}
    auxiliary |= {name for name, each in variables.items() if each.is_coordinate}
    auxiliary |= set(text_attribute(group.attrs, "coordinates").split())
    wanted = [name for name in members if name not in auxiliary] or list(members)
    if table and (points := _points(variables)) is not None and any(name in points.names for name in wanted):
        return points
    found = {
        name: read_variable(path, item) if isinstance(item := members[name], Variable) else read_group(path, item)
        for name in wanted
    }
    return next(iter(found.values())) if len(found) == 1 else found


def _points(variables: Mapping[str, Variable]) -> Table | None:
    """Return the variables along the longest dimension that three or more share, if there is one."""
    along = defaultdict(list)
    for name, variable in variables.items():
        if len(variable.shape) == 1:
            along[variable.shape[0], variable.dimensions()[0][0]].append(name)
    shared = [key for key, names in along.items() if len(names) >= 3 and key[0]]
    if not shared:
        return None
    # Coordinates come last, since a dimension of points is most often their number or their time.
    names = sorted(along[max(shared)], key=lambda name: variables[name].is_coordinate)
    columns = {name: decoded_values(variables[name]) for name in names}
    numbers = {name: cells for name, cells in columns.items() if cells.dtype.kind in "biuf"}
    if not numbers:
        return None
    units = [text_attribute(variables[name].attrs, "units") for name in numbers]
    text = {name: cells for name, cells in columns.items() if cells.dtype.kind == "U"}
    return Table(np.column_stack(list(numbers.values())), list(numbers), units, text)


def _old_gmt_grid(variables: Mapping[str, Variable]) -> Grid:
    """GMT 3 stored one long row, from the north-west corner, with the region and the shape in other variables."""
    pairs = [variables[name].load() for name in ("dimension", "x_range", "y_range")]
    z = decoded_values(variables["z"])
    if any(pair.shape != (2,) or pair.dtype.kind not in "iuf" or not np.isfinite(pair).all() for pair in pairs):
        raise ValueError("it has GMT's old layout, but its dimension, x_range and y_range are not pairs of numbers")
    (nx, ny), (west, east), (south, north) = (pair.tolist() for pair in pairs)
    if nx * ny != z.size or min(nx, ny) < 1:
        raise ValueError(f"it has GMT's old layout, but {z.size} samples for its {ny} × {nx} nodes")
    half = 0.5 * variables["z"].numbers("node_offset").any()  # the nodes are the cells' centres, or else their corners

    def axis(name: str, first: float, last: float, size: int) -> Axis:
        step = (last - first) / (size - 1 + 2 * half or 1) or 1
        return Axis(first + half * step, step, *_label_and_unit(variables.get(f"{name}_range"), name))

    axes = axis("y", north, south, int(ny)), axis("x", west, east, int(nx))
    return Grid(z.reshape(int(ny), int(nx)), axes, *_label_and_unit(variables.get("z_range"), "z"))


def _label_and_unit(variable: Variable | None, name: str) -> tuple[str, str]:
    """GMT's old ``units`` is "longitude [degrees_east]", or a unit alone, or a placeholder."""
    words = text_attribute(variable.attrs, "units").strip() if variable else ""
    label, bracket, unit = words.removesuffix("]").partition("[")
    return (label.strip() or name, unit) if bracket else (name, "" if words in (name, f"user_{name}_unit") else words)
