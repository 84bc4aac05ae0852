"""The lines that head a table's segments: GMT's ``> track 1``, and Geosoft's ``Line 10`` and ``Tie 20``."""

import re
from collections.abc import Sequence

import numpy as np

from giee.io.tables.numerals import MISSING, is_number
from giee.io.tables.rows import Line, ends_within_quotes

GEOSOFT = re.compile(
    r"(line|tie|base|trend|test|random|special)(?:\s*+|,(?=\d))([a-z]{0,3}[-+]?\d[\w.:-]*+)(?:\s+/.*|[\s,;]*+)",
    re.IGNORECASE,
)
MAY_BE_MARKED = re.compile(r"\s*+(?:[>/]|line|tie|base|trend|test|random|special)", re.IGNORECASE)


def separate(lines: list[Line], slash_comments: bool) -> tuple[list[Line], list[Line], list[Line]]:
    """Return the lines of content, a label for each segment's header, and Geosoft's comments without their ``/``.

    A line that could as well be a row, such as ``>100,2,3`` or ``/data/a.sgy,2,3``, stays in the content.
    """
    marked, is_quoted = {}, False
    for number, line in lines:
        if not is_quoted and MAY_BE_MARKED.match(line):
            marked[number] = line.strip()
        is_quoted = ends_within_quotes(line, is_quoted)
    if not marked:
        return lines, [], []
    rows = (line for number, line in reversed(lines) if number not in marked)
    if (model := next((line.strip() for line in rows if any(map(is_number, _cells(line, line)))), None)) is None:
        return lines, [], []

    headers = _gmt_headers(marked, lines[0][0], model) or _geosoft_headers(marked, lines, model)
    slashed = [(number, line) for number, line in marked.items() if line[0] == "/" and slash_comments]
    if not headers and slashed and (slashed[0][0] != lines[0][0] or any(_is_row(s, model) for _, s in slashed)):
        slashed = []
    taken = {number for number, _ in headers + slashed}
    comments = [(number, line.lstrip("/")) for number, line in slashed]
    return [line for line in lines if line[0] not in taken], headers, comments


def labels(headers: list[Line], row_lines: Sequence[int]) -> list[str]:
    """Return the label of each row's segment. Rows above the first header get "0"."""
    names = ["0", *(label for _, label in headers)]
    return [names[place] for place in np.searchsorted([number for number, _ in headers], row_lines)]


def _gmt_headers(marked: dict[int, str], first: int, model: str) -> list[Line]:
    """Find GMT's headers. Unless their texts tell the segments apart, each label begins with a count from 1."""
    opening = marked.get(first, "")
    is_gmt = opening.startswith("> ") or (opening.startswith(">") and not _is_row(opening[1:], model))
    headers = [
        (number, line[1:].strip(" \t,;"))
        for number, line in marked.items()
        if line[0] == ">" and (is_gmt or not _is_row(line[1:].lstrip(" ="), model))
    ]
    if len({label for _, label in headers} - {"", "0"}) == len(headers):
        return headers
    return [(number, f"{count} {label}".strip()) for count, (number, label) in enumerate(headers, 1)]


def _geosoft_headers(marked: dict[int, str], lines: list[Line], model: str) -> list[Line]:
    begins_with_number = is_number(_cells(model, model)[0])
    headers = [
        (number, f"{match[1].capitalize()} {match[2]}")
        for number, line in marked.items()
        if (match := GEOSOFT.fullmatch(line))
        and (begins_with_number or len(_cells(line, model)) != len(_cells(model, model)))
    ]
    if len(headers) == 1:  # over a row of names, a lone "Test 3" is a title
        below = next((line for number, line in lines if number > headers[0][0] and number not in marked), model)
        return headers if any(map(is_number, _cells(below, model))) else []
    return headers


def _cells(line: str, model: str) -> list[str]:
    """Split a line roughly, at the delimiter that the row ``model`` seems to have."""
    if delimiter := next((mark for mark in "\t;|," if mark in model.strip()), None):
        return [cell.strip(' "') for cell in line.split(delimiter)]
    return line.split() or [""]


def _is_row(line: str, model: str) -> bool:
    """Tell whether a line has numbers or gaps wherever the row ``model`` has numbers, and at least one number."""
    cells, others = _cells(line, model), _cells(model, model)
    if not any(map(is_number, cells)) or len(cells) > len(others) or 1 == len(cells) < len(others):
        return False
    if len(cells) < len(others) and others == model.split() and "\t" not in model:
        return False
    pairs = zip(cells, others, strict=False)
    return all(is_number(cell) or cell.lower() in MISSING for cell, other in pairs if is_number(other))
