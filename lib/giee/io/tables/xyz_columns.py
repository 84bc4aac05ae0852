"""Choosing the x, y and z columns of a table."""

from __future__ import annotations

import re

import numpy as np

from giee.grids.table import Table

USUAL_NAMES = (
    "x|lon|long|lng|longitude|east|easting",
    "y|lat|latitude|north|northing",
    "z|depth|elev|elevation|height|alt|altitude|sounding|value",
)
LONGITUDE = frozenset({"lon", "long", "lng", "longitude", "longitud", "londd", "longdd"})
LATITUDE = frozenset({"lat", "latitude", "latitud", "latdd"})
WORD = re.compile(r"[A-Z]+(?![^\W\dA-Z_])|[A-Z]?[^\W\dA-Z_]+")


def is_geographic(x_name: str, y_name: str) -> bool:
    """Tell whether two columns are named, by whole words, as a longitude and a latitude.

    >>> is_geographic("LonDD", "LatDD"), is_geographic("along", "plate")
    (True, False)
    """
    return not LONGITUDE.isdisjoint(_words(x_name)) and not LATITUDE.isdisjoint(_words(y_name))


def _words(name: str) -> list[str]:
    """Split a name into words in lower case, at each capital and at whatever is not a letter."""
    return [word.lower() for word in WORD.findall(name)]


def map_columns(table: Table) -> tuple[str, str, str]:
    """Choose the columns of a table that hold the x, y and z of a map.

    Columns with a usual name, such as "lon", "northing" or "depth", are chosen first. The rest are taken in order,
    skipping any column that only counts the rows, unless it is needed.

    Args:
        table: a Table with at least three columns of numbers.

    Returns:
        The names of the columns for x, y and z.

    >>> map_columns(Table([[1, 32.8, 35.6, 40], [2, 32.9, 35.5, 38]], ["no", "Lat", "Lon", "bottom"]))
    ('Lon', 'Lat', 'bottom')
    """
    if not isinstance(table, Table):
        raise ValueError(f"a map is made from a Table, such as a .csv file holds, and not a {type(table).__name__}")
    if len(table.names) < 3:
        raise ValueError(f"a map needs three columns of numbers, and there are only {', '.join(table.names)}")
    left, found = list(table.names), []
    for usual in USUAL_NAMES:
        name = next((name for name in left if re.search(f"(?<![a-z])({usual})(?![a-z])", name.lower())), None)
        found.append(name and left.pop(left.index(name)))
    measured = [name for name in left if not (np.diff(table[name]) == 1).all()]
    others = iter(measured if len(measured) >= found.count(None) else left)
    x, y, z = (name or next(others) for name in found)
    return x, y, z
