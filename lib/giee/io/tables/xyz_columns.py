"""Choosing the x, y and z columns of a table."""

from __future__ import annotations

import numpy as np

from giee.grids.table import Table
from giee.io.checks import warn
from giee.io.tables.split_angles import MINUTES, refuse_split_angles
from giee.io.tables.vocabulary import (
    BOOKKEEPING,
    COORDINATES,
    HEIGHT,
    NEUTRAL,
    UNCERTAINTY,
    VECTOR,
    is_latitude,
    is_longitude,
    words,
)

GEOGRAPHIC, PROJECTED, LETTER_XY, COMPASS, LETTER_EN = range(len(COORDINATES))
GEOGRAPHIC_UNITS = ("degrees_east", "degrees_north")


def is_geographic(x_name: str, y_name: str) -> bool:
    """Tell whether two columns are named, by whole words, as a longitude and a latitude.

    >>> is_geographic("LonDD", "LatDD"), is_geographic("along", "plate")
    (True, False)
    """
    return is_longitude(x_name) and is_latitude(y_name)


def map_columns(table: Table) -> tuple[str, str, str]:
    """Choose the columns of a table that hold the x, y and z of a map.

    Columns with a usual name are chosen first, by whole words: "LonDD", "northing", "E" with "N", or "depth", but not
    "v_east" or "depth_error". The rest are taken in order. Those that are empty, count the rows, or hold times or codes
    are skipped, unless they are needed. A column named "segment" is never chosen.

    Args:
        table: a Table with at least three columns of numbers.

    Returns:
        The names of the columns for x, y and z.

    Raises:
        ValueError: if there are too few columns, or if minutes or hemispheres stand in columns of their own.

    >>> map_columns(Table([[1, 32.8, 35.6, 40], [2, 32.9, 35.5, 38]], ["no", "Lat", "Lon", "bottom"]))
    ('Lon', 'Lat', 'bottom')
    """
    if not isinstance(table, Table):
        raise ValueError(f"a map is made from a Table, such as a .csv file holds, and not a {type(table).__name__}")
    columns = dict(zip(table.names, table.values.T, strict=True))
    names = [name for name in table.names if not _is_segment(name)]
    if len(names) < 3:
        raise ValueError(f"a map needs three columns of numbers, and there are only {', '.join(names)}")
    filled = [name for name in names if not np.isnan(columns[name]).all()]
    units = dict(zip(table.names, table.units, strict=True))
    x, y = _named_coordinates({name: units[name] for name in filled})
    if x is None or y is None:  # empty coordinates must fail, and not give way to some other column
        x, y = _named_coordinates({name: units[name] for name in names})
    heights = [name for name in names if name not in (x, y) and _is_height(name)]
    z = next((name for name in heights if name in filled), None)

    left = [name for name in names if name not in (x, y, z)]
    measured = [name for name in left if _is_measured(columns[name])]
    likely = [name for name in measured if _is_likely(name, units[name], has_coordinates=bool(x and y))]
    if heights and z is None:  # as on a cruise that measured only magnetics
        z = likely[0] if x and y and likely else heights[0]
        left = [name for name in left if name != z]
        if z != heights[0]:
            warn(f"the column {heights[0]} is empty, so {z} is taken for z")
    times = [name for name in measured if "time" in words(name)] if x and y else []  # as of a seismic horizon
    others = iter(next(pool for pool in (likely, times, measured, left) if len(pool) >= [x, y, z].count(None)))
    x, y, z = x or next(others), y or next(others), z or next(others)
    refuse_split_angles(table, x, y)
    return x, y, z


def other_measurements(table: Table, x: str, y: str, z: str) -> list[str]:
    """List the columns that could as well be mapped as ``z``, which ``map_columns`` chose."""
    return [
        name
        for name, unit in zip(table.names, table.units, strict=True)
        if name not in (x, y, z) and not _is_segment(name) and _is_likely(name, unit, has_coordinates=True)
        if _is_measured(table[name])
    ]


def has_named_coordinates(table: Table) -> bool:
    """Tell whether one column is named as an x, and another as a y."""
    return all(_named_coordinates(dict(zip(table.names, table.units, strict=True))))


def _is_measured(column: np.ndarray) -> bool:
    """Tell whether a column is neither empty nor a count of the rows."""
    return not np.isnan(column).all() and not (np.diff(column) == 1).all()


def _is_segment(name: str) -> bool:
    found = set(words(name))
    return bool(found & {"segment", "seg"}) and found <= {"segment", "seg", *BOOKKEEPING}


def _is_height(name: str) -> bool:
    found = set(words(name))
    is_component = found & HEIGHT == {"z"} and not VECTOR.isdisjoint(found)
    return bool(found & HEIGHT) and not is_component and found.isdisjoint(UNCERTAINTY | {"flag", "quality", "code"})


def _is_likely(name: str, unit: str, has_coordinates: bool) -> bool:
    """Tell whether a column with no usual name is fit to be taken in its order."""
    found = set(words(name))
    if found & UNCERTAINTY:
        return False
    if has_coordinates:
        is_place = any(_doubt(name, unit, kind, axis) == 0 for kind in range(COMPASS) for axis in (0, 1))
        return not (is_place or is_longitude(name) or is_latitude(name)) and found.isdisjoint(BOOKKEEPING)
    is_component = found & VECTOR and any(found & (x | y) for x, y in COORDINATES)
    return not is_component and found.isdisjoint({"date", "id", "fid"})


def _named_coordinates(units: dict[str, str]) -> tuple[str | None, str | None]:
    """Return the least doubtful x and y of one kind, or else whichever of them is named. Ties go to the earlier."""
    best: dict[tuple[int, int], tuple[int, int, str]] = {}
    for place, (name, unit) in enumerate(units.items()):
        for kind, axis in np.ndindex(len(COORDINATES), 2):
            if (doubt := _doubt(name, unit, kind, axis)) is not None:
                best[kind, axis] = min(best.get((kind, axis), (doubt, place, name)), (doubt, place, name))
    pairs = [(best[kind, 0], best[kind, 1]) for kind, axis in best if axis and (kind, 0) in best]
    if pairs := [(x, y) for x, y in pairs if x[2] != y[2]]:
        first, second = min(pairs, key=lambda pair: (pair[0][0] + pair[1][0], pair[0][1]))
        return first[2], second[2]
    lone = (
        [found for (kind, axis), found in best.items() if axis == wanted and kind != LETTER_EN] for wanted in (0, 1)
    )
    x, y = (min(found)[2] if found else None for found in lone)
    return x, None if y == x else y


def _doubt(name: str, unit: str, kind: int, axis: int) -> int | None:
    """Rank a column as the x (``axis`` 0) or y (1) of a kind of coordinates: 0 is surest, and None is no match."""
    if kind == GEOGRAPHIC and unit in GEOGRAPHIC_UNITS:
        return 0 if unit == GEOGRAPHIC_UNITS[axis] else None
    found, usual = set(words(name)), COORDINATES[kind][axis]
    others = found - usual - (NEUTRAL - {"m"} if kind == GEOGRAPHIC else NEUTRAL)  # LatM is minutes, and not metres
    if found.isdisjoint(usual) or others & (UNCERTAINTY | MINUTES) or "/" in unit:
        return None
    if not others:
        return {COMPASS: 2, LETTER_EN: 3}.get(kind, 0)
    if kind in (GEOGRAPHIC, PROJECTED):
        return 1
    return None if kind == LETTER_EN or others & VECTOR else 4
