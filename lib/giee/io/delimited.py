"""Text tables, as people and spreadsheets save them."""

import re
from collections.abc import Iterable, Sequence
from pathlib import Path

import numpy as np

from giee._checks import as_count
from giee.io import numerals, rows
from giee.io.columns import Column, find_decimal_mark
from giee.io.grid import Grid
from giee.io.heading import Heading, find_heading, names_and_units
from giee.io.rows import Line, Row
from giee.io.table import Table
from giee.io.text import CONTROL, decode

MOST_BYTES = 2**29
SAMPLE_LINES, SAMPLE_CHARACTERS = 1000, 200_000
COMMENTS = ("#", "%", "//", "!")
SUMMARY = re.compile(r"(grand |sub)?totals?:?|sum:?|mean:?|average:?", re.IGNORECASE)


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
    if decimal not in (None, ".", ","):
        raise ValueError(f'decimal must be "." or ",", not {decimal!r}')
    if delimiter is not None and (not isinstance(delimiter, str) or len(delimiter) != 1 or delimiter in '"\r\n'):
        raise ValueError(f"delimiter must be one character, not {delimiter!r}")
    if header is not None and not isinstance(header, bool):
        raise ValueError(f"header must be True or False, not {header!r}; skip= passes over lines above it")
    marks = tuple(mark for mark in _several(comment) if mark)
    lines, comments = rows.sort_lines(path, _content(path, encoding), as_count(skip, "skip"), marks)
    if lines and (declared := re.fullmatch(r'"?sep=(.)"?', lines[0][1].strip(" "))):  # Excel's way to say it
        delimiter, lines = delimiter or declared[1], lines[1:]
    if not lines:
        raise ValueError(
            f"{path} holds no rows of numbers" + (': all are comments, unless comment=""' * bool(comments))
        )
    delimiter = delimiter or rows.find_delimiter(path, _sample(lines), decimal)

    gaps = numerals.MISSING | {word.lower() for word in _several(missing)}
    everything = list(rows.split(path, lines, delimiter))
    last_sampled = _sample(lines)[-1][0]
    top = [row for row in everything[:SAMPLE_LINES] if row.line <= last_sampled]
    remarks = [row for line in comments[:SAMPLE_LINES] for row in rows.split(path, [line], delimiter)]
    heading = find_heading(path, top, remarks, header, delimiter == " ", lambda cell: cell.lower() in gaps)
    columns = _columns(path, everything, heading, delimiter)

    if unknown := set(_several(text)) - {column.name for column in columns}:
        raise ValueError(f"{path} has no column {min(unknown)!r}: it has {', '.join(c.name for c in columns)}")
    numeric = [column for column in columns if column.name not in _several(text) and column.take_as_numbers(gaps)]
    if not numeric:
        raise ValueError(f"{path} has no column of numbers, when it is cut at {delimiter!r}: give delimiter=")
    mark = decimal or find_decimal_mark(numeric, delimiter)
    values = np.column_stack([column.values(mark) for column in numeric])
    values[np.isin(values, [float(word) for word in _several(missing) if _is_float(word)])] = np.nan
    names = [column.name for column in numeric]
    words = {column.name: column.cells for column in columns if column.name not in set(names)}
    return Table(values, names, [column.unit for column in numeric], words)


def write(path: Path, grid: Grid, *, delimiter: str = ",") -> None:
    """A Table with its names. Any other Grid has a row for each sample: its coordinates (x, y, …), and its value."""
    table = grid if isinstance(grid, Table) else _as_table(grid)
    if table.values.dtype.kind == "c":
        raise ValueError("a text table cannot hold complex numbers: write their parts, or use .h5")
    titles = [f"{name} ({unit})" if unit else name for name, unit in zip(table.names, table.units, strict=True)]
    numbers = table.values.astype(np.uint8) if table.values.dtype == bool else table.values
    cells = [*table.text.values(), *(_numerals(column) for column in numbers.T)]
    with path.open("w", encoding="utf-8", newline="") as file:
        for row in [[*table.text, *titles]], zip(*cells, strict=True):
            file.writelines(delimiter.join(map(_quoted, line)) + "\n" for line in row)


def _content(path: Path, encoding: str | None) -> str:
    if (size := path.stat().st_size) > MOST_BYTES:
        raise ValueError(f"{path} has {size} bytes, and the limit for a text table is {MOST_BYTES}")
    content = decode(path, path.read_bytes(), encoding)
    if CONTROL.search(content):
        raise ValueError(f"{path} is not text. If it is bare samples, give shape= and dtype=; or else give format=")
    return content


def _sample(lines: list[Line]) -> list[Line]:
    sizes = np.cumsum([len(line) for _, line in lines[:SAMPLE_LINES]])
    return lines[: max(int(np.searchsorted(sizes, SAMPLE_CHARACTERS)), 4)]


def _columns(path: Path, everything: list[Row], heading: Heading, delimiter: str) -> list[Column]:
    above = [row.cells for row in everything[max(heading.start - 2, 0) : heading.start]] if heading.titles else []
    body = [row for row in everything[heading.start :] if row.cells not in above]  # joined files repeat their names
    while body and _is_note(body[-1].cells, heading.width):
        body.pop()
    if not body:
        raise ValueError(f"{path} holds no rows of numbers")
    if word := next((cell for cell in body[-1].cells if SUMMARY.fullmatch(cell)), None):
        raise ValueError(
            f"{path}, line {body[-1].line}: a row of {word!r} is no data: delete it, or give comment={word!r}"
        )

    width = heading.width
    # Between spaces, nothing shows which cell a short row lacks.
    needed = width if delimiter == " " else _last_with_numbers(body[:SAMPLE_LINES], width)
    for row in body:
        if len(row.cells) != width:
            if len(row.cells) < needed or any(row.cells[width:]):
                raise _ragged(path, row, width, row is everything[-1], row is body[0] and not heading.titles)
            row.cells[:] = (row.cells + [""] * width)[:width]
    lines, titles = [row.line for row in body], heading.titles + [""] * width
    columns = zip(
        *names_and_units(heading, width), zip(*(row.cells for row in body), strict=True), titles, strict=False
    )
    found = [
        (Column(path, name, unit, lines, cells), bool(title or any(cells))) for name, unit, cells, title in columns
    ]
    return [column for column, is_used in found if is_used]


def _is_note(cells: list[str], width: int) -> bool:
    """Such as "End of survey", under the last row."""
    return (
        width > 1
        and (len(cells) != width or not any(cells[1:]))
        and bool(re.match(r"[^\W\d]{2,}\W* |[-=*_]{3}|(?i:end|eof)\b", " ".join(cells).strip()))
        and not any(map(numerals.is_number, cells))
    )


def _last_with_numbers(body: list[Row], width: int) -> int:
    for place in reversed(range(width)):
        if any(numerals.is_number(row.cells[place]) for row in body if place < len(row.cells)):
            return place + 1
    return width


def _ragged(path: Path, row: Row, width: int, is_last: bool, is_first: bool) -> ValueError:
    count = f"{len(row.cells)} cells where {width} are expected"
    if is_last and len(row.cells) < width:
        return ValueError(f"{path} may be truncated: its last line, {row.line}, has {count}")
    cure = f"If it is no data, give skip={row.line}" if is_first else "Mend it, or give delimiter= or comment="
    return ValueError(f"{path}, line {row.line}: it has {count}. {cure}")


def _several(value: object) -> list[str]:
    return [str(item) for item in (value if isinstance(value, Iterable) and not isinstance(value, str) else [value])]


def _is_float(word: str) -> bool:
    return bool(re.fullmatch(r"[-+]?(\d+\.?\d*|\.\d+)(e[-+]?\d+)?", word, re.IGNORECASE))


def _as_table(grid: Grid) -> Table:
    places = np.meshgrid(*(grid.coordinates(axis) for axis in range(len(grid.axes))), indexing="ij")
    axes = grid.axes[::-1]
    labels = [axis.label for axis in axes] + [grid.label or "value"]
    if not all(labels) or len(set(labels)) < len(labels):
        labels = [f"axis{number}" for number in range(1, len(axes) + 1)] + ["value"]
    values = np.column_stack([array.ravel() for array in (*places[::-1], grid.values)])
    return Table(values, labels, [axis.unit for axis in axes] + [grid.unit])


def _numerals(column: np.ndarray) -> list[str]:
    """The shortest that read back the same, with a fourth decimal where three could be taken for thousands."""
    return [word + "0" if numerals.EITHER_WAY.fullmatch(word) else word for word in column.astype(str).tolist()]


def _quoted(cell: str) -> str:
    is_bare = cell and not re.search(r'[\s,;|"#]', cell) and not cell.startswith(COMMENTS)
    return cell if is_bare else '"' + cell.replace('"', '""') + '"'
