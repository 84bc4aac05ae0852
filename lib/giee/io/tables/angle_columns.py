"""Finding a table's columns of degrees and minutes, among times and codes that look like them, and converting them."""

import itertools
import re

from giee.io.checks import warn
from giee.io.tables import angles, numerals, vocabulary
from giee.io.tables.angles import Angle
from giee.io.tables.columns import TextColumn

ANGLE_UNITS = ("°", "deg", "degree", "degrees", "degrees_east", "degrees_north", "dms", "ddm")
HEMISPHERE_UNITS = {"N": "degrees_north", "S": "degrees_north", "E": "degrees_east", "W": "degrees_east"}
NAMES = {"degrees_east": "lon", "degrees_north": "lat"}
NOT_DECIMAL = re.compile(r"[^-+.*\d\n]|\d-|\.\d+\.")
UNNAMED = re.compile(r"column\d+")

Candidate = tuple[TextColumn, list[Angle | None]]  # None is a gap


def convert(columns: list[TextColumn], gaps: frozenset[str], names: set[str]) -> None:
    """Convert the columns of angles to decimal degrees. One with no name may be named by its hemispheres."""
    found = [(column, cells) for column in columns if (cells := _as_angles(column, gaps))]
    paired = _paired_by_hemispheres(found) | _paired_by_colons(found)
    for column, cells in found:
        is_evident = any(angle and angle.is_evident and angle.form != "decimal" for angle in cells)
        if is_evident or column.name in paired or _is_named_as_angle(column):
            _set_degrees(column, cells)
            if (name := NAMES.get(column.unit)) and name not in names and UNNAMED.fullmatch(column.name):
                column.name, names = name, names | {name}


def _is_named_as_angle(column: TextColumn) -> bool:
    is_place = vocabulary.is_longitude(column.name) or vocabulary.is_latitude(column.name)
    return is_place or column.unit.lower() in ANGLE_UNITS


def _as_angles(column: TextColumn, gaps: frozenset[str]) -> list[Angle | None]:
    """Parse a column's cells as angles. The list is empty for plain numbers and for other text."""
    cells, is_named = column.cells, _is_named_as_angle(column)
    if not NOT_DECIMAL.search("\n".join(cells)):
        return []
    odd = (cell for cell in cells if cell.lower() not in gaps and not numerals.decimal_marks(cell))
    if not any(map(angles.parse, itertools.islice(odd, 100))):
        return []
    found = [None if cell.lower() in gaps else angles.parse(cell) for cell in cells]
    parsed = [angle for angle in found if angle]
    if not any(angle.hemisphere or len(angle.parts) > 1 for angle in parsed):
        return []
    # Among plain numbers, 35.7S is as likely a slip for 35.75.
    if {bool(angle.hemisphere) for angle in parsed if angle.form == "decimal" and angle.parts[0] % 180} == {
        True,
        False,
    }:
        return []
    if bad := [row for row, cell in enumerate(cells) if found[row] is None and cell.lower() not in gaps]:
        if sum(is_named or angle.is_evident for angle in parsed) >= len(bad):
            raise column.cell_error(bad[0], f"is not an angle, as others are. Mend it, or give text={column.name!r}")
        return []
    return found


def _paired_by_hemispheres(found: list[Candidate]) -> set[str]:
    """Return the columns that are a latitude and a longitude together. Alone, 1.5W may be watts, and 33N a zone."""
    units = {
        column.name: {HEMISPHERE_UNITS.get(angle.hemisphere) for angle in cells if angle} for column, cells in found
    }
    exact = {column.name for column, cells in found if any(a and (a.is_evident or a.parts[1:]) for a in cells)}
    sides = [{name for name in units if units[name] - {None} == {unit}} for unit in NAMES]
    both = sides[0] | sides[1]
    return both if all(sides) and (both & exact or {name.lower() for name in both} == {"x", "y"}) else set()


def _paired_by_colons(found: list[Candidate]) -> set[str]:
    """Return the columns that are x and y, though with colons and no hemisphere each alone may hold times."""
    with_colons = [(column, cells) for column, cells in found if any(a and a.form == "colons" for a in cells)]
    for (first, these), (second, those) in itertools.pairwise(with_colons):
        pair, both = {first.name, second.name}, [angle for angle in these + those if angle]
        if {name.lower() for name in pair} == {"x", "y"}:
            return pair
        if all(map(UNNAMED.fullmatch, pair)) and not any(angle.hemisphere for angle in both):
            if pair == {"column1", "column2"} and any(angle.is_beyond_clock for angle in both):  # as GMT has them
                return pair
            warn(
                f"{first.path}: {first.name} and {second.name} may be times or angles, and are read as text. "
                "If they are degrees and minutes, put the names lon and lat above them"
            )
    return set()


def _set_degrees(column: TextColumn, found: list[Angle | None]) -> None:
    cells, units = [], set()
    for row, angle in enumerate(found):
        try:
            cells.append(numerals.StoredNumber(angle.degrees()) if angle else "")
        except ValueError as fault:
            raise column.cell_error(row, f"{fault}. Mend it, or give text={column.name!r}") from None
        if angle and angle.hemisphere:
            units.add(HEMISPHERE_UNITS[angle.hemisphere])
            if len(units) > 1:
                raise column.cell_error(row, "mixes latitudes with longitudes: give each a column of its own")
    column.cells, column.unit = cells, units.pop() if units else "degrees"
