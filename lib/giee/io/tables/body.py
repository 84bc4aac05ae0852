"""Turning the rows below a table's header into a Table. A delimiter of None stands for a workbook's cells."""

import re
from pathlib import Path

import numpy as np

from giee.grids.table import Table
from giee.io.tables import angle_columns, formulas, numerals
from giee.io.tables.columns import TextColumn, find_decimal_mark
from giee.io.tables.header import TableHeader, names_and_units
from giee.io.tables.options import ReadOptions
from giee.io.tables.rows import Row

SAMPLE_LINES = 1000
LEAST_BYTES_PER_LINE, LEAST_BYTES_PER_CELL = 200, 16  # of memory, once they are Python objects
MOST_ABSENT_CELLS = 2**25
SUMMARY = re.compile(r"(grand |sub)?totals?:?|sum:?|mean:?|average:?", re.IGNORECASE)


def split_columns(
    path: Path, all_rows: list[Row], table_header: TableHeader, delimiter: str | None
) -> list[TextColumn]:
    """Turn the rows of data into columns, without repeated headers, footers or unused columns."""
    above = (
        [row.cells for row in all_rows[max(table_header.start - 2, 0) : table_header.start]]
        if table_header.titles
        else []
    )
    body = [
        row for row in all_rows[table_header.start :] if row.cells not in above
    ]  # concatenated files repeat headers
    while body and _is_footer(body[-1].cells, table_header.width):
        body.pop()
    if not body:
        raise ValueError(f"{path} holds no rows of numbers")
    if word := next((cell for cell in body[-1].cells if SUMMARY.fullmatch(cell)), None):
        raise ValueError(
            f"{path}, line {body[-1].line}: a row of {word!r} is no data: delete it, or give comment={word!r}"
        )

    width = table_header.width
    if sum(max(width - len(row.cells), 0) for row in body) > MOST_ABSENT_CELLS:
        raise ValueError(f"{path}: its rows fall short of its {width} columns by more than {MOST_ABSENT_CELLS} cells")
    # In a space-delimited table, nothing shows which cell a short row lacks.
    needed = width if delimiter == " " else _numeric_width(body[:SAMPLE_LINES], width)
    for row in body:
        if len(row.cells) != width:
            if len(row.cells) < needed or any(row.cells[width:]):
                raise _ragged_row_error(
                    path, row, width, row is all_rows[-1], row is body[0] and not table_header.titles
                )
            row.cells[:] = (row.cells + [""] * width)[:width]
    lines, titles = [row.line for row in body], table_header.titles + [""] * width
    cells = [[row.cells[place] for row in body] for place in range(width)]
    used = [place for place in range(width) if titles[place] or any(cells[place])]
    if used and not table_header.titles and delimiter != "\t":  # unnamed columns must keep their positions
        used = list(range(used[0], used[-1] + 1))
    names, units = names_and_units(table_header, width)
    return [TextColumn(path, names[place], units[place], lines, cells[place]) for place in used]


def to_table(
    path: Path, columns: list[TextColumn], options: ReadOptions, delimiter: str | None
) -> tuple[Table, str | None]:
    """Convert the columns to numbers or text. Return the table, and its decimal mark if any cell shows that."""
    if unknown := set(options.text) - {column.name for column in columns}:
        raise ValueError(f"{path} has no column {min(unknown)!r}: it has {', '.join(c.name for c in columns)}")
    gaps, candidates = options.gaps, [column for column in columns if column.name not in options.text]
    angle_columns.convert(candidates, gaps, {column.name for column in columns})
    numeric = [column for column in candidates if column.try_as_numbers(gaps)]
    if not numeric:
        advice = f", when it is cut at {delimiter!r}: give delimiter=" if delimiter else ""
        raise ValueError(f"{path} has no column of numbers{advice}")
    mark = options.decimal or find_decimal_mark(numeric, delimiter)
    values = np.column_stack([column.values(mark or ".") for column in numeric])
    units = {column.name: column.unit for column in numeric}
    words = {column.name: list(map(formulas.unguard, column.cells)) for column in columns if column.name not in units}
    return Table(values, list(units), list(units.values()), words), mark


def _is_footer(cells: list[str], width: int) -> bool:
    """Tell whether a row at the end of the table is a remark, such as "End of survey", and not data."""
    return (
        width > 1
        and (len(cells) != width or not any(cells[1:]))
        and bool(re.match(r"[^\W\d]{2,}\W* |[-=*_`]{3}|(?i:end|eof)\b", " ".join(cells).strip()))
        and not any(map(numerals.is_number, cells))
    )


def _numeric_width(body: list[Row], width: int) -> int:
    """Count the columns up to the last one that holds a number, or return ``width`` if none does."""
    for place in reversed(range(min(width, max(len(row.cells) for row in body)))):
        if any(numerals.is_number(row.cells[place]) for row in body if place < len(row.cells)):
            return place + 1
    return width


def _ragged_row_error(path: Path, row: Row, width: int, is_last: bool, is_first: bool) -> ValueError:
    count = f"{len(row.cells)} cell{'s' * (len(row.cells) > 1)} where {width} are expected"
    if is_last and len(row.cells) < width:
        return ValueError(f"{path} may be truncated: its last line, {row.line}, has {count}")
    advice = f"If it is no data, give skip={row.line}" if is_first else "Mend it, or give delimiter= or comment="
    return ValueError(f"{path}, line {row.line}: it has {count}. {advice}")
