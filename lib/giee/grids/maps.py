"""Telling a map from a section or a picture, and finding its y and x among a Grid's axes."""

import re
from collections.abc import Sequence

from giee.grids.axis import Axis

EAST = re.compile(r"(?<![a-z])(x|e|lon|long|longitude|east|easting)(?![a-z])", re.IGNORECASE)
NORTH = re.compile(r"(?<![a-z])(y|n|lat|latitude|north|northing)(?![a-z])", re.IGNORECASE)
OTHER_LABELS = re.compile(r"\b(time|depth|offset|sample|trace|frequency|row|index of)\b", re.IGNORECASE)
OTHER_UNITS = ("pixels", "s", "sec", "ms", "µs", "us", "ns", "Hz")


def map_axes(axes: Sequence[Axis]) -> tuple[int, int]:
    """Return the places of y and x among two or more axes.

    They are the axes that are named so, if there is one of each. Otherwise they are the last two, before any colours.
    """
    north, east = (
        [place for place, axis in enumerate(axes) if ours.search(axis.label) and not other.search(axis.label)]
        for ours, other in ((NORTH, EAST), (EAST, NORTH))
    )
    if len(north) == len(east) == 1:
        return north[0], east[0]
    last = len(axes) - 1 - (len(axes) > 2 and axes[-1].label == "channel")
    return last - 1, last


def is_map(axes: Sequence[Axis], crs: str | None) -> bool:
    """Tell whether a Grid lies on the ground: it has a projection, or coordinates that may be a place's."""
    if len(axes) < 2:
        return False
    if crs:
        return True
    y, x = (axes[place] for place in map_axes(axes))
    if y == x == Axis() or any(axis.unit in OTHER_UNITS or OTHER_LABELS.search(axis.label) for axis in (y, x)):
        return False
    return len(axes) == 2 or bool(NORTH.search(y.label) and EAST.search(x.label))
