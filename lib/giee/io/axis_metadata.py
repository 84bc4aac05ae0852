"""A Grid's axes, label, unit and projection as a line of JSON, for formats that have room only for a comment."""

import json
from dataclasses import astuple
from typing import Any

from giee._checks import Array
from giee.grids.axis import Axis
from giee.grids.grid import Grid

FORMAT = 1
MAP_FORMAT = 2  # in a GeoTIFF, whose samples are stored north up, whichever way the axes in the note run


def to_json(grid: Grid, **more: Any) -> str:
    """Return the Grid's metadata as JSON, with ``more`` as further keys."""
    axes = [astuple(axis) for axis in grid.axes]
    metadata = {"giee": FORMAT, "shape": grid.shape, "axes": axes, "label": grid.label, "unit": grid.unit, **more}
    if grid.crs:
        metadata["crs"] = grid.crs
    return json.dumps(metadata, separators=(",", ":"))


def parse(text: object) -> dict[str, Any]:
    """Parse what ``to_json`` wrote into a dict with ``Axis`` objects. Return {} for any other text."""
    try:
        metadata = json.loads(text)  # type: ignore[arg-type]
        version = metadata["giee"]
    except (ValueError, TypeError, KeyError, RecursionError):
        return {}
    if type(version) is int and version > MAP_FORMAT:  # ignoring it could leave an image's values unscaled
        raise ValueError(f"its note of axes and labels has format {version}, from a newer giee: upgrade")
    try:
        metadata["shape"], metadata["axes"] = tuple(metadata["shape"]), [Axis(*axis) for axis in metadata["axes"]]
        words = [
            metadata["label"],
            metadata["unit"],
            metadata.get("crs", ""),
            *(word for axis in metadata["axes"] for word in (axis.label, axis.unit)),
        ]
        is_valid = all(isinstance(word, str) for word in words) and all(
            type(n) is int and n > 0 for n in metadata["shape"]
        )
        is_known = version in (FORMAT, MAP_FORMAT)
        return metadata if is_valid and is_known and len(metadata["axes"]) == len(metadata["shape"]) > 0 else {}
    except (ValueError, TypeError, KeyError, OverflowError):
        return {}


def restore(values: Array, metadata: dict[str, Any]) -> Grid:
    """Make a Grid of the values, with the axes, label, unit and projection in the parsed metadata."""
    return Grid(values, metadata["axes"], metadata["label"], metadata["unit"], crs=metadata.get("crs"))
