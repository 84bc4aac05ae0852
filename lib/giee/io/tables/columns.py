"""Converting the columns of a text table to numbers or text. A cell that could be read in two ways is an error."""

import re
from collections.abc import Sequence
from dataclasses import dataclass
from pathlib import Path

import numpy as np

from giee._checks import Array
from giee.io.tables import numerals
from giee.io.tables.numerals import StoredNumber

MARK_NAMES = {".": "point", ",": "comma"}
NOT_PLAIN = re.compile(r"[^-+.*\deE\n]", re.ASCII)


@dataclass
class TextColumn:
    """One column of a table that is being read: its cells as text, and the number of the line that each came from."""

    path: Path
    name: str
    unit: str
    lines: Sequence[int]
    cells: Sequence[str]
    plain: Array | None = None  # the values, if every cell is a float in Python's own syntax

    def cell_error(self, row: int, cause: str) -> ValueError:
        return ValueError(f"{self.path}, line {self.lines[row]}: {self.cells[row]!r} in column {self.name!r} {cause}")

    def try_as_numbers(self, missing: frozenset[str]) -> bool:
        """Tell whether this is a column of numbers. If it is, strip its cells of units, and empty the missing ones."""
        if not NOT_PLAIN.search("\n".join(self.cells)) and (missing - numerals.MISSING).isdisjoint(self.cells):
            try:
                self.plain = np.array(["nan" if cell in ("", "*") else cell for cell in self.cells], np.float64)
                self.cells = ["" if cell == "*" else cell for cell in self.cells]
                return True
            except ValueError:
                pass
        parts = [
            numerals.split_unit("" if cell.lower() in missing else numerals.normalize(cell)) for cell in self.cells
        ]
        words = [row for row, (cell, _) in enumerate(parts) if cell and not numerals.decimal_marks(cell)]
        if words:
            self._require_text(words, [cell for cell, _ in parts if numerals.decimal_marks(cell)])
            return False
        for row, (_, unit) in enumerate(parts):
            if unit and not self.unit:
                if any(cell and not other for cell, other in parts):
                    raise self.cell_error(row, "has a unit, and other cells have none: put it beside the column's name")
                self.unit = unit
            if unit not in ("", self.unit):
                raise self.cell_error(
                    row, f"is not in {self.unit}, as the column is: convert it, or give text={self.name!r}"
                )
        self.cells = [
            old if new and isinstance(old, StoredNumber) else new
            for old, (new, _) in zip(self.cells, parts, strict=True)
        ]
        return True

    def _require_text(self, words: list[int], numbers: list[str]) -> None:
        """Refuse a column whose non-numeric cells, at the rows ``words``, look like mistakes among numbers.

        A column of names may have a few integers in it, but no fractions, and fewer numbers than distinct words.
        """
        decorated = [row for row in words if numerals.DECORATED.fullmatch(numerals.normalize(self.cells[row])[:100])]
        kinds = {self.cells[row] for row in words}
        has_numbers = len(numbers) >= len(kinds) or not all(map(str.isdigit, numbers))
        if has_numbers or 2 * len(decorated) > len(words):
            row = (decorated or words)[0]
            raise self.cell_error(
                row,
                f"is not a number. Mend it; or give missing={self.cells[row]!r} if it marks a gap, "
                f"text={self.name!r} if the column is text, or skip= and header=True if the line is no data",
            )

    def values(self, mark: str) -> Array:
        """Parse the cells as floats with the decimal ``mark``. An empty cell is NaN."""
        if self.plain is not None and mark == ".":
            return self.plain
        for row, cell in enumerate(self.cells):
            if cell and not isinstance(cell, StoredNumber) and not numerals.NUMBER_PATTERNS[mark].fullmatch(cell):
                raise self.cell_error(
                    row, f"is not a number with a decimal {MARK_NAMES[mark]}, as others are: write all one way"
                )
        return np.array(numerals.to_floats(self.cells, mark))


def find_decimal_mark(columns: list[TextColumn], delimiter: str | None) -> str | None:
    """Return the table's decimal mark, or None if no cell shows it. An ambiguous number is an error.

    One mark serves the whole table, so a 1,5 anywhere tells what 1,234 means.
    """
    written = (cell for column in columns for cell in column.cells if not isinstance(cell, StoredNumber))
    evidence = (numerals.decimal_marks(cell) for cell in written if "." in cell or "," in cell)
    mark = next((marks for marks in evidence if len(marks) == 1), None)
    for column in columns:
        if mark == "." and column.plain is not None:
            continue
        ambiguous = [
            row
            for row, cell in enumerate(column.cells)
            if numerals.AMBIGUOUS_NUMBER.fullmatch(cell) and not isinstance(cell, StoredNumber)
        ]
        for row in {column.cells[row][-4]: row for row in reversed(ambiguous)}.values():
            sign = column.cells[row][-4]
            if sign != mark and _is_ambiguous(column.cells, sign, mark, delimiter):
                raise column.cell_error(
                    row,
                    f'may have a decimal {MARK_NAMES[sign]} or a thousands separator: give decimal="," or decimal="."',
                )
    return mark


def _is_ambiguous(cells: Sequence[str], sign: str, mark: str | None, delimiter: str | None) -> bool:
    """Tell whether ``sign``, before three digits in this column, could be a decimal mark or a thousands separator."""
    if mark:  # among 12,5 and 13,1 a 12.345 is more likely a typo than twelve thousand
        return any(mark in cell for cell in cells) and not any(mark in cell and sign in cell for cell in cells)
    if sign == "," or delimiter == ";":
        return True
    return any(re.fullmatch(r"[-+]?[1-9]\d\d", cell) for cell in cells) and any(
        re.fullmatch(r"[-+]?[1-9]\.\d{3}", cell) for cell in cells
    )
