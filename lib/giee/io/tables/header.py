"""Finding the header of a text table: its columns' names and units, and the row at which the data begin."""

import re
from collections import Counter
from collections.abc import Callable, Sequence
from pathlib import Path
from typing import NamedTuple

from giee.io.tables import formulas
from giee.io.tables.comment_names import are_plainly_names, is_sentence, names_both_coordinates
from giee.io.tables.numerals import FULL_WIDTH, UNITS, is_meant_as_number, is_number
from giee.io.tables.rows import Row, usual_width

RULE = re.compile(r"[-=_+:]*")
LIST_OF_NAMES = re.compile(r"(?:columns?|cols|fields|names|variables) ?[:=] ?", re.IGNORECASE)
BRACKETED = re.compile(r"(.*?)\s*(?:\(([^()]*)\)|\[([^\[\]]*)\])", re.DOTALL)


class TableHeader(NamedTuple):
    start: int  # the index of the first row of data
    width: int
    titles: list[str]  # as they are written; empty if the columns have no names
    units: list[str]


def find_header(
    path: Path,
    rows: Sequence[Row],
    comments: Sequence[Row],
    header: bool | None,
    is_spaced: bool,
    is_missing: Callable[[str], bool],
) -> TableHeader:
    """Find the names, the units and the first row of data among the first ``rows`` of a file.

    Plain names in ``comments`` are used if there are no others. ``header`` is as for ``read``, and ``is_spaced`` says
    that the delimiter is white space.
    """
    width = usual_width(rows[1:] if header else rows)
    if not width:
        raise ValueError(f"{path} holds no rows of numbers")
    if header is False:
        return TableHeader(0, width, [], [])
    numeric = _numeric_columns(rows[1:] if header else rows, width, is_missing)
    first = 1 if header else _first_row_of_numbers(rows, numeric, width, is_missing)

    filled = max(sum(map(bool, row.cells)) for row in rows[first:])

    def cells_of(row: Row) -> list[str]:
        cells = row.cells
        if is_spaced and len(cells) != width:
            words = " ".join(cells).split()  # at no-break spaces too
            is_glued = len(words) == width and any("\xa0" in cell for cell in cells)
            cells = words if is_glued else _rejoin_units(cells, width)
        return cells[:width] if not any(cells[width:]) else cells

    def are_names(cells: list[str]) -> bool:
        if len(cells) <= max(numeric) or (is_spaced and len(cells) != width):
            return False
        words = [cells[column] for column in numeric if not is_missing(cells[column])]
        is_full = 2 * len(words) >= len(numeric) and sum(map(bool, cells)) >= min(filled, 2)
        return is_full and not any(map(is_meant_as_number, words))

    above = [cells_of(row) for row in rows[:first]]
    if header:
        place = 0
    else:
        places = [place for place, cells in enumerate(above) if are_names(cells)]
        places = [place for place in places if not (is_spaced and _is_title(above[place]))]
        place = places[-1] if places else -1
        if len(places) > 1 and places[-2] == place - 1:
            is_one_word = len({above[place][column] for column in numeric}) == 1  # as in a row of "dry"
            if _are_units(above[place]):
                place -= 1
            elif all(above[place - 1]) and (is_one_word or not is_spaced):
                upper, lower = rows[place - 1].line, rows[place].line
                raise ValueError(
                    f"{path}: line {upper} or line {lower} may hold the columns' names. "
                    f"Give header=True, with skip={upper - 1} for the first or skip={lower - 1} for the second"
                )
    if place >= 0:
        titles, start, units = above[place], place + 1, []
        if start < len(rows) and _are_units(rows[start].cells):
            units, start = _align_units(rows[start].cells, numeric, width), start + 1
        while start < len(rows) and _is_rule(rows[start].cells):
            start += 1
        if is_spaced and len(titles) != width:
            raise _width_error(path, rows[place], width)
        return TableHeader(start, max(width, len(titles)), titles, units)

    start = next(
        (place for place in range(first) if _may_be_data(rows[place].cells, width, len(numeric), is_missing)), first
    )
    if start and 1 < sum(map(bool, above[start - 1])) < width and (not is_spaced or _has_thousands(rows[first:])):
        raise _width_error(path, rows[start - 1], width)
    commented = [row for row in comments if row.line < rows[start].line]
    below: list[str] = []
    for distance, row in enumerate(reversed(commented)):
        introduction = LIST_OF_NAMES.match(row.cells[0])
        if introduction:
            head = row.cells[0][introduction.end() :]
            row = Row(row.line, [head] * bool(head) + row.cells[1:])
        cells = cells_of(row)
        is_units = distance + 1 < len(commented) and _are_units(cells)
        if len(cells) == width and are_names(cells) and not is_units:
            has_units = len(below) == width and _are_units(below)
            is_marked = introduction or has_units or (len(below) == width and _is_rule(below))
            if is_marked or (are_plainly_names(cells) if distance < 2 else names_both_coordinates(cells)):
                return TableHeader(start, width, cells, _align_units(below, numeric, width) if has_units else [])
        below = cells
    return TableHeader(start, width, [], [])


def names_and_units(table_header: TableHeader, width: int) -> tuple[list[str], list[str]]:
    """Return a distinct name and a unit for each column.

    ``depth (m)`` is the name ``depth`` and the unit ``m``, unless that would give two columns the same name.
    """
    titles = [" ".join(formulas.unguard(title).split()) for title in _padded(table_header.titles, width)]
    parts = [_name_and_unit(title) for title in titles]
    counts = Counter(name for name, _ in parts)
    names: dict[str, None] = {}
    for place, (title, (name, _)) in enumerate(zip(titles, parts, strict=True), 1):
        name = (name if counts[name] == 1 and name else title) or f"column{place}"
        while name in names:
            name += f"_{place}"
        names[name] = None
    return list(names), [
        below or unit for below, (_, unit) in zip(_padded(table_header.units, width), parts, strict=True)
    ]


def _numeric_columns(rows: Sequence[Row], width: int, is_missing: Callable[[str], bool]) -> list[int]:
    body = [row.cells for row in rows if len(row.cells) == width and any(map(is_number, row.cells))]
    columns = [[is_number(cell) for cell in cells if not is_missing(cell)] for cells in zip(*body, strict=True)]
    mostly = [place for place, column in enumerate(columns) if any(column) and 2 * sum(column) >= len(column)]
    return mostly or [place for place, column in enumerate(columns) if any(column)] or [0]


def _first_row_of_numbers(
    rows: Sequence[Row], numeric: list[int], width: int, is_missing: Callable[[str], bool]
) -> int:
    """Return the index of the first row that is mostly numbers. A padded title such as ``Year,1990,,`` is not one."""
    counts = [sum(is_number(row.cells[c]) for c in numeric if c < len(row.cells)) for row in rows]
    enough = min(len(numeric) // 2 + 1, max(counts))
    for place, (row, count) in enumerate(zip(rows, counts, strict=True)):
        words = sum(not is_number(cell) and not is_missing(cell) for cell in row.cells)
        if count >= enough and (len(row.cells) == width or words <= width - len(numeric)):
            return place
    return counts.index(max(counts))


def _may_be_data(cells: list[str], width: int, numeric: int, is_missing: Callable[[str], bool]) -> bool:
    numbers = sum(map(is_meant_as_number if len(cells) == width else is_number, cells))
    gaps = sum(map(is_missing, cells))
    is_wordless = not any(character.isalpha() for cell in cells for character in cell)
    return (
        (numbers > 0 and is_wordless)
        or numbers + gaps == len(cells)
        or (numbers > 0 and len(cells) == width)
        or numbers >= min(numeric, len(cells) // 2 + 1)
    )


def _has_thousands(rows: Sequence[Row]) -> bool:
    """Tell whether every row seems to have a space as a thousands separator, as in ``12 345``."""
    return all(re.search(r"(?<!\S)-?\d{1,3} \d{3}\b", " ".join(row.cells)) for row in rows)


def _width_error(path: Path, row: Row, width: int) -> ValueError:
    return ValueError(
        f"{path}, line {row.line}: {len(row.cells)} names stand over rows of {width} cells. If the line is a title, "
        f"give skip={row.line}; if tabs only line the columns up, give delimiter=' '; "
        "if the numbers have the delimiter within them, save the table with semicolons"
    )


def _rejoin_units(words: list[str], width: int) -> list[str]:
    """Rejoin a line of names that was split at spaces, so that each bracketed unit stays with the name before it.

    If every column has a unit, a name may be several words.
    """
    line = " ".join(words)
    if line.endswith((")", "]")) and len(titles := re.split(r"(?<=[)\]]) ", line)) == width:
        return titles
    cells: list[str] = []
    for word in words:
        if cells and word.startswith(("(", "[")) and not cells[-1].startswith(("(", "[")):
            cells[-1] += f" {word}"
        else:
            cells.append(word)
    return cells


def _name_and_unit(title: str) -> tuple[str, str]:
    match = BRACKETED.fullmatch(title.translate(FULL_WIDTH)) if len(title) < 200 else None
    return (match[1], (match[2] or match[3] or "").strip()) if match else (title, "")


def _is_rule(cells: list[str]) -> bool:
    return any(cells) and all(map(RULE.fullmatch, cells))


def _is_title(cells: list[str]) -> bool:
    """Tell whether a line such as "Depth in metres" is a sentence, though "in" is a unit and may be a name too."""
    others = [cell for cell in cells if not is_sentence(["", cell, ""])]
    return is_sentence(cells) and not names_both_coordinates(others) and not all(c.lower() in UNITS for c in others)


def _are_units(cells: list[str]) -> bool:
    words = [cell for cell in cells if cell.strip("-")]
    known = sum(word.lower() in UNITS or not _name_and_unit(word)[0] for word in words)
    return known > 0 and 2 * known >= len(words) and not _is_title(words) and not any(map(is_number, words))


def _align_units(cells: list[str], numeric: list[int], width: int) -> list[str]:
    units = ["" if not cell.strip("-") else cell.strip("()[] ") for cell in cells]
    if len(units) == len(numeric) < width:  # in a space-delimited table, a column of text has no cell for its unit
        by_column = dict(zip(numeric, units, strict=True))
        return [by_column.get(column, "") for column in range(width)]
    return units if len(units) >= width else []


def _padded(cells: list[str], width: int) -> list[str]:
    return (cells + [""] * width)[:width]
