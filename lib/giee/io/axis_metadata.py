"""A Grid's axes and labels as a line of JSON, for formats that have room only for a remark."""

import json
from dataclasses import astuple
from typing import Any

from giee._checks import Array
from giee.grids.axis import Axis
from giee.grids.grid import Grid

FORMAT = 1


def describe(grid: Grid, **more: Any) -> str:
    axes = [astuple(axis) for axis in grid.axes]
    note = {"giee": FORMAT, "shape": grid.shape, "axes": axes, "label": grid.label, "unit": grid.unit, **more}
    return json.dumps(note, separators=(",", ":"))


def parse(remark: object) -> dict[str, Any]:
    """The note, with ``Axis`` objects; or nothing, if the remark is anyone else's."""
    try:
        note = json.loads(remark)  # type: ignore[arg-type]
        version = note["giee"]
    except (ValueError, TypeError, KeyError, RecursionError):
        return {}
    if type(version) is int and version > FORMAT:  # to pass over it could leave a picture's levels unscaled
        raise ValueError(f"its note of axes and labels has format {version}, from a newer giee: upgrade")
    try:
        note["shape"], note["axes"] = tuple(note["shape"]), [Axis(*axis) for axis in note["axes"]]
        words = [note["label"], note["unit"], *(word for axis in note["axes"] for word in (axis.label, axis.unit))]
        is_sound = all(isinstance(word, str) for word in words) and all(type(n) is int and n > 0 for n in note["shape"])
        return note if is_sound and version == FORMAT and len(note["axes"]) == len(note["shape"]) > 0 else {}
    except (ValueError, TypeError, KeyError, OverflowError):
        return {}


def restore(values: Array, note: dict[str, Any]) -> Grid:
    return Grid(values, note["axes"], note["label"], note["unit"])
