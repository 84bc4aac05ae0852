"""Reading text tables as people and spreadsheets save them, with the delimiter, header and decimal mark detected."""

import io
import re
from collections.abc import Iterable, Sequence
from dataclasses import replace
from pathlib import Path
from typing import NamedTuple

import numpy as np

from giee._capacity import require_memory
from giee._checks import as_count
from giee.grids.table import Table
from giee.io.checks import warn
from giee.io.tables import numerals, rows
from giee.io.tables.columns import TextColumn, find_decimal_mark
from giee.io.tables.header import TableHeader, find_header, names_and_units
from giee.io.tables.rows import Line, Row
from giee.io.text import CONTROL, MOST_TEXT_BYTES, decode

SAMPLE_LINES, SAMPLE_CHARACTERS = 1000, 200_000
LEAST_BYTES_PER_LINE, LEAST_BYTES_PER_CELL = 200, 16  # of memory, once they are Python objects
MOST_ABSENT_CELLS = 2**25
COMMENTS = ("#", "%", "//", "!")
NOT_PLAIN = re.compile(r"[^-+.0-9eENan,;| \t\n]")
SUMMARY = re.compile(r"(grand |sub)?totals?:?|sum:?|mean:?|average:?", re.IGNORECASE)


class _ReadOptions(NamedTuple):
    delimiter: str | None
    decimal: str | None
    header: bool | None
    skip: int
    comment: tuple[str, ...]
    missing: list[str]
    text: list[str]


def read(
    path: Path,
    *,
    delimiter: str | None = None,
    decimal: str | None = None,
    header: bool | None = None,
    skip: int = 0,
    comment: str | Sequence[str] = COMMENTS,
    missing: str | float | Sequence[str | float] = (),
    text: str | Sequence[str] = (),
    encoding: str | None = None,
) -> Table:
    """Read a text table. docs/formats.md explains the options, and what is detected without them."""
    if decimal not in (None, ".", ","):
        raise ValueError(f'decimal must be "." or ",", not {decimal!r}')
    if delimiter is not None and (not isinstance(delimiter, str) or len(delimiter) != 1 or delimiter in '"\r\n'):
        raise ValueError(f"delimiter must be one character, not {delimiter!r}")
    if header is not None and not isinstance(header, bool):
        raise ValueError(f"header must be True or False, not {header!r}; skip= passes over lines above it")
    content, words = _read_text(path, encoding), _as_string_list(missing)
    marks = tuple(mark for mark in _as_string_list(comment) if mark)
    options = _ReadOptions(delimiter, decimal, header, as_count(skip, "skip"), marks, words, _as_string_list(text))
    table = _parse_quickly(path, content, options) or _parse(path, content, options)[0]
    table.values[np.isin(table.values, [float(word) for word in words if _is_float(word)])] = np.nan
    return table


def _parse(path: Path, content: str, options: _ReadOptions) -> tuple[Table, str, str | None]:
    """Parse the text cell by cell. Return the table, its delimiter, and its decimal mark if any cell shows that."""
    count = content.count("\n")
    cells = max(map(content.count, ",;|\t"))
    require_memory(LEAST_BYTES_PER_LINE * count + LEAST_BYTES_PER_CELL * cells, f"{path}, of {count} lines,")
    delimiter = options.delimiter
    lines, comments = rows.separate_comments(path, content, options.skip, options.comment)
    if lines and (declared := re.fullmatch(r'"?sep=(.)"?', lines[0][1].strip(" "))):  # Excel's "sep=;" line
        delimiter, lines = delimiter or declared[1], lines[1:]
    if not lines:
        raise ValueError(f"{path} holds no rows of numbers" + ': all are comments, unless comment=""' * bool(comments))
    sample = _first_lines(lines)
    delimiter = delimiter or rows.find_delimiter(path, sample, options.decimal)

    gaps = numerals.MISSING | {word.lower() for word in options.missing}
    all_rows = list(rows.split(path, lines, delimiter))
    top = [row for row in all_rows[:SAMPLE_LINES] if row.line <= sample[-1][0]]
    comment_rows = [row for line in comments[:SAMPLE_LINES] for row in rows.split(path, [line], delimiter)]
    table_header = find_header(
        path, top, comment_rows, options.header, delimiter == " ", lambda cell: cell.lower() in gaps
    )
    columns = _split_columns(path, all_rows, table_header, delimiter)
    if len(columns) == 1:
        taken = {number for number, line in lines if line.strip(f'"{delimiter} ')} | {number for number, _ in comments}
        columns = [_handle_empty_lines(columns[0], taken, "" in options.missing)]

    if unknown := set(options.text) - {column.name for column in columns}:
        raise ValueError(f"{path} has no column {min(unknown)!r}: it has {', '.join(c.name for c in columns)}")
    numeric = [column for column in columns if column.name not in options.text and column.try_as_numbers(gaps)]
    if not numeric:
        raise ValueError(f"{path} has no column of numbers, when it is cut at {delimiter!r}: give delimiter=")
    mark = options.decimal or find_decimal_mark(numeric, delimiter)
    values = np.column_stack([column.values(mark or ".") for column in numeric])
    units = {column.name: column.unit for column in numeric}
    words = {column.name: column.cells for column in columns if column.name not in units}
    if columns[0].name in words:
        for row in comment_rows:
            if len(row.cells) == table_header.width and row.cells[0].isdigit() and row.line >= top[0].line:
                warn(f'{path}, line {row.line} is passed over as a comment. If it is a row, give comment=""')
    return Table(values, list(units), list(units.values()), words), delimiter, mark


def _parse_quickly(path: Path, content: str, options: _ReadOptions) -> Table | None:
    """Parse a long table's first rows with ``_parse``, and the rest with NumPy, which is faster.

    Return None, so that the caller uses ``_parse`` throughout, unless the rest is certain to be plain numbers.
    """
    cut = content.find("\n", 2 * SAMPLE_CHARACTERS)
    rest = content[cut + 1 :].rstrip("\n") if cut > 0 else ""
    if not rest.strip() or NOT_PLAIN.search(rest) or "\n\n" in content[max(cut - 1, 0) : cut + 1 + len(rest)]:
        return None
    try:
        top, delimiter, mark = _parse(path, content[:cut], options)
        if top.text or mark == "," or (mark is None and "." in rest and delimiter != ","):
            return None
        # NumPy parses the last of the first rows again, to check that both parsers find the same columns.
        lines = io.BytesIO(content[content.rfind("\n", 0, cut) + 1 :].encode())
        values = np.loadtxt(lines, delimiter=delimiter.strip(" ") or None, comments=None, ndmin=2)
    except ValueError:
        return None
    if not np.array_equal(values[0], top.values[-1]):
        return None
    return Table(np.concatenate([top.values, values[1:]]), top.names, top.units)


def _read_text(path: Path, encoding: str | None) -> str:
    if (size := path.stat().st_size) > MOST_TEXT_BYTES:
        raise ValueError(f"{path} has {size} bytes, and the limit for a text table is {MOST_TEXT_BYTES}")
    content = decode(path, path.read_bytes(), encoding)
    if control := CONTROL.search(content):
        line = content.count("\n", 0, control.start()) + 1
        raise ValueError(
            f"{path} is not text: line {line} has the control character {control[0]!r}. "
            "If the file is bare samples, give shape= and dtype=; if it is of another kind, give format="
        )
    return content


def _first_lines(lines: list[Line]) -> list[Line]:
    sizes = np.cumsum([len(line) for _, line in lines[:SAMPLE_LINES]])
    return lines[: max(int(np.searchsorted(sizes, SAMPLE_CHARACTERS)), 4)]


def _split_columns(path: Path, all_rows: list[Row], table_header: TableHeader, delimiter: str) -> list[TextColumn]:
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


def _handle_empty_lines(column: TextColumn, taken: set[int], are_gaps: bool) -> TextColumn:
    """Make the empty lines of a one-column table missing samples if ``are_gaps``, or else warn of irregular ones.

    Dropping a missing sample would shift all that follow. ``taken`` holds the numbers of the lines that are not empty.
    """
    first, last = column.lines[0], column.lines[-1]
    empty = sorted(set(range(first, last)) - taken)
    if are_gaps:
        cells = dict.fromkeys(empty, "") | dict(zip(column.lines, column.cells, strict=True))
        return replace(column, lines=sorted(cells), cells=[cells[line] for line in sorted(cells)])
    if empty and len(set(np.diff(column.lines))) > 1:
        warn(f'{column.path}, line {empty[0]}: the empty line is passed over. If it is a gap, give missing=""')
    return column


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


def _as_string_list(value: object) -> list[str]:
    return [str(item) for item in (value if isinstance(value, Iterable) and not isinstance(value, str) else [value])]


def _is_float(word: str) -> bool:
    return bool(re.fullmatch(r"[-+]?(\d+\.?\d*|\.\d+)(e[-+]?\d+)?", word, re.IGNORECASE))
