"""Reading text tables as people and spreadsheets save them, with the delimiter, header and decimal mark detected."""

import io
import re
from collections.abc import Sequence
from dataclasses import replace
from pathlib import Path

import numpy as np

from giee._capacity import require_memory
from giee.grids.table import Table
from giee.io.checks import warn
from giee.io.tables import angles, las, mgd77t, rows, segments, xyz_layout
from giee.io.tables.body import LEAST_BYTES_PER_CELL, LEAST_BYTES_PER_LINE, SAMPLE_LINES, split_columns, to_table
from giee.io.tables.columns import TextColumn
from giee.io.tables.header import find_header
from giee.io.tables.options import COMMENTS, ReadOptions, checked_options
from giee.io.tables.rows import Line
from giee.io.text import MOST_TEXT_BYTES, decode, require_text

SAMPLE_CHARACTERS = 200_000
NOT_PLAIN = re.compile(r"[^-+.0-9eENan,;| \t\n]")
OTHER_FORMATS = {
    rb"(?s)LASF.{0,20}\0": "a LAS point cloud from lidar, and not a LAS well log: save its points as text",
    rb"[14][ -~]{8}MGD77": "MGD77 in fixed columns: make MGD77T of it, with gmt mgd77convert -Fa -Tm",
}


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
    options = checked_options(delimiter, decimal, header, skip, comment, missing, text)
    content = _read_text(path, encoding)
    is_detected = delimiter is None and header is None and not skip  # a layout that is given overrules a format's own
    if is_detected and mgd77t.is_mgd77t(path, content):
        return options.blank_missing(mgd77t.parse(path, content, options))
    require_text(path, content)
    if is_detected and las.is_las(content):
        return las.parse(path, content, options)
    content, titles = xyz_layout.separate_titles(path, content)
    table = _parse_quickly(path, content, options) or _parse(path, content, options)[0]
    if titles and table.shape[1] == 3 and header is None:
        table = Table(table.values, *titles, table.text)
    return options.blank_missing(table)


def _parse(path: Path, content: str, options: ReadOptions) -> tuple[Table, str, str | None]:
    """Parse the text cell by cell. Return the table, its delimiter, and its decimal mark if any cell shows that."""
    count = content.count("\n")
    cells = max(map(content.count, ",;|\t"))
    require_memory(LEAST_BYTES_PER_LINE * count + LEAST_BYTES_PER_CELL * cells, f"{path}, of {count} lines,")
    delimiter = options.delimiter
    lines, comments = rows.separate_comments(path, content, options.skip, options.comment)
    lines, headers, slashed = segments.separate(lines, options.comment == COMMENTS)
    comments = sorted(comments + slashed)
    if lines and (declared := re.fullmatch(r'"?sep=(.)"?', lines[0][1].strip(" "))):  # Excel's "sep=;" line
        delimiter, lines = delimiter or declared[1], lines[1:]
    if not lines:
        raise ValueError(f"{path} holds no rows of numbers" + ': all are comments, unless comment=""' * bool(comments))
    sample = _first_lines(lines)
    delimiter = delimiter or rows.find_delimiter(path, sample, options.decimal)

    gaps = options.gaps
    all_rows = list(rows.split(path, _with_whole_angles(path, lines) if delimiter == " " else lines, delimiter))
    top = [row for row in all_rows[:SAMPLE_LINES] if row.line <= sample[-1][0]]
    comment_rows = [row for line in comments[:SAMPLE_LINES] for row in rows.split(path, [line], delimiter)]
    table_header = find_header(
        path, top, comment_rows, options.header, delimiter == " ", lambda cell: cell.lower() in gaps
    )
    columns = split_columns(path, all_rows, table_header, delimiter)
    if len(columns) == 1:
        taken = {number for number, line in lines if line.strip(f'"{delimiter} ')}
        taken |= {number for number, _ in comments + headers}
        columns = [_handle_empty_lines(columns[0], taken, "" in options.missing)]

    table, mark = to_table(path, columns, options, delimiter)
    if columns[0].name in table.text:
        for row in comment_rows:
            if len(row.cells) == table_header.width and row.cells[0].isdigit() and row.line >= top[0].line:
                warn(f'{path}, line {row.line} is passed over as a comment. If it is a row, give comment=""')
    if headers:
        name = "segment"
        while name in (column.name.lower() for column in columns):
            name += f"_{len(columns) + 1}"
        labels = segments.labels(headers, columns[0].lines)
        table = Table(table.values, table.names, table.units, {**table.text, name: labels})
    return table, delimiter, mark


def _with_whole_angles(path: Path, lines: list[Line]) -> list[Line]:
    """Keep angles such as ``32 05.5 N`` whole among spaces, unless a row of names has a name for each part."""
    sample = _first_lines(lines)
    if all(angles.quote_spaced(line) == line for _, line in sample):
        return lines
    if rows.has_names(list(rows.split(path, sample, " "))):
        return lines
    return [(number, angles.quote_spaced(line)) for number, line in lines]


def _parse_quickly(path: Path, content: str, options: ReadOptions) -> Table | None:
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
    raw = path.read_bytes()
    if other := next((name for start, name in OTHER_FORMATS.items() if re.match(start, raw)), None):
        raise ValueError(f"{path} is {other}")
    return decode(path, raw, encoding)


def _first_lines(lines: list[Line]) -> list[Line]:
    sizes = np.cumsum([len(line) for _, line in lines[:SAMPLE_LINES]])
    return lines[: max(int(np.searchsorted(sizes, SAMPLE_CHARACTERS)), 4)]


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
