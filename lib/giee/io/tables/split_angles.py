"""Refusing a longitude or latitude that is not whole without other columns: its minutes, or its hemisphere."""

import itertools
import re

import numpy as np

from giee.grids.table import Table
from giee.io.checks import warn
from giee.io.tables.vocabulary import is_latitude, is_longitude, words

MINUTES = frozenset({"min", "mins", "minute", "minutes"})
DEGREE_MARKS = frozenset({"d", "dd", "deg", "degs", "degree", "degrees", "°", "º"})
MINUTE_MARKS = MINUTES | {"m", "mm", "mn", "'", "′", "’"}
ADVICE = "put each angle in one column, as 35:10:30W or -35.175"


def refuse_split_angles(table: Table, x: str, y: str) -> None:
    """Raise a ValueError if the columns ``x`` and ``y`` would be wrong alone. Warn if only their numbers suggest it."""
    # Each column of whole degrees, with the next column if that could be its minutes.
    pairs = {a: b for a, b in itertools.pairwise(table.names) if _are_degrees(table, a) and _are_minutes(table, b)}
    named = {a: b for a, b in pairs.items() if _are_named_as_parts(table, a, b)}
    parts = list(named.values()) if {x, y} & {*named, *named.values()} else []
    if is_longitude(x) and is_latitude(y):
        if _are_degrees(table, x) and _are_degrees(table, y):
            parts += [name for name in table.names if name not in (x, y) and _is_minutes_of_place(table, name)]
            if x in pairs and y in pairs and {pairs[x], pairs[y]}.isdisjoint((x, y)):
                parts += [pairs[x], pairs[y]]
        parts += _hemispheres(table, x, y)
    if parts:
        lacking = " and ".join(name for name in table.names + tuple(table.text) if name in parts)
        raise ValueError(f"the angles are split over columns, and a map would be wrong without {lacking}: {ADVICE}")
    if pairs.get(x) == y and len(table.names) > 4 and re.fullmatch(r"column ?\d+", y) and pairs.keys() - {x, y}:
        warn(f"{x} and {y} are taken for x and y, but they look like degrees and minutes. If they are, {ADVICE}")


def _are_degrees(table: Table, name: str) -> bool:
    values = table[name][np.isfinite(table[name])]
    return bool(values.size) and bool(((values % 1 == 0) & (np.abs(values) <= 360)).all())


def _are_minutes(table: Table, name: str) -> bool:
    values = table[name][np.isfinite(table[name])]
    return bool(values.size) and bool((np.abs(values) <= 60).all())


def _marks(name: str) -> set[str]:
    return {*words(name), *re.findall("[°º'′’]", name)}


def _are_named_as_parts(table: Table, degrees: str, minutes: str) -> bool:
    """Tell whether two columns are headed as deg and min are, as they may be under one merged heading."""
    units = dict(zip(table.names, map(str.lower, table.units), strict=True))
    is_degrees = not DEGREE_MARKS.isdisjoint({*_marks(degrees), units[degrees]})
    if units[minutes] in MINUTE_MARKS - {"m", "mm"} or _is_minutes_of_place(table, minutes):
        return is_degrees or _is_place(degrees)
    return is_degrees and set() < _marks(minutes) <= MINUTE_MARKS  # unlike depth_m


def _is_place(name: str) -> bool:
    return is_longitude(name) or is_latitude(name)


def _is_minutes_of_place(table: Table, name: str) -> bool:
    marks = {*_marks(name), table.units[table.names.index(name)].lower()}
    return _is_place(name) and bool(marks & MINUTE_MARKS) and _are_minutes(table, name)


def _hemispheres(table: Table, x: str, y: str) -> list[str]:
    """Return the columns of letters that put positive angles in the west or the south."""
    letters = {name: set(np.unique(cells)) - {""} for name, cells in table.text.items()}
    east_west, north_south = ([n for n, found in letters.items() if found and found <= {*ab}] for ab in ("EW", "NS"))
    if not (east_west and north_south):
        return []
    sides = (x, east_west[0], "W"), (y, north_south[0], "S")
    return [side for name, side, negative in sides if (table[name][table[side] == negative] > 0).any()]
