"""Which columns of a table make a map."""

from __future__ import annotations

import re

import numpy as np

from giee.grids.table import Table

USUAL_NAMES = (
    "x|lon|long|lng|longitude|east|easting",
    "y|lat|latitude|north|northing",
    "z|depth|elev|elevation|height|alt|altitude|sounding|value",
)


def map_columns(table: Table) -> tuple[str, str, str]:
    """The names of the columns for x, y and z: those that are called so, or else the first that are left.

    A column that only counts the rows is passed over.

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
