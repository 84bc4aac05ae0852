"""Splitting the lines of a text table into cells, and detecting the delimiter by trying each."""

import csv
import re
from collections import Counter
from collections.abc import Iterator, Sequence
from pathlib import Path
from typing import NamedTuple

from giee.io.tables.numerals import MISSING, is_number

MOST_COLUMNS = 16_384
LONGEST_LINE = 2**20
DELIMITERS = ("\t", ";", "|", ",", " ")  # the least ambiguous first, since a tie goes to the earlier
WORD = re.compile(r'"((?:[^"]|"")*)"(?![^ \t])|([^ \t]+)')
TRAILING_COMMENT = re.compile(r"(?<=[\d.])[ \t]+#(?: |[a-zA-Z][a-z]|$)")
XYZ_BEFORE_COMMENT = re.compile(r"(?:[-+.\de]++ ){2}(?:[-+.\de]++|nan|-?inf)(?= # )")  # ours may have quotes in it

Line = tuple[int, str]  # its number, from 1, and its text


class Row(NamedTuple):
    line: int
    cells: list[str]


def separate_comments(path: Path, text: str, skip: int, comment: tuple[str, ...]) -> tuple[list[Line], list[Line]]:
    """Return the numbered lines of content, and the numbered comments without their comment marks."""
    content, comments, is_quoted = [], [], False
    for number, line in enumerate(text.split("\n")[skip:], skip + 1):
        if len(line) > LONGEST_LINE:
            raise ValueError(f"{path}, line {number}: it is longer than the limit of {LONGEST_LINE} characters")
        start = line.lstrip()
        if not is_quoted and start.startswith(comment) and re.split(r"[\s,;|]", start)[0].lower() not in MISSING:
            comments.append((number, start.lstrip("".join(comment))))
        elif start:
            content.append((number, _without_trailing_comment(line) if "#" in line and "#" in comment else line))
            is_quoted = ends_within_quotes(line, is_quoted)
    return content, comments


def ends_within_quotes(line: str, begins_within: bool) -> bool:
    """Tell whether a quoted cell goes on past the end of this line."""
    if not line.count('"') % 2:
        return begins_within
    return not begins_within and bool(re.search(r'(?:^|[,;\t|])"[^"]*$', line.replace('""', "")))


def _without_trailing_comment(line: str) -> str:
    if row := XYZ_BEFORE_COMMENT.match(line):
        return row[0]
    comment_start = TRAILING_COMMENT.search(line, line.rfind('"') + 1)
    return line[: comment_start.start()] if comment_start else line


def split(path: Path, lines: Sequence[Line], delimiter: str) -> Iterator[Row]:
    """Split lines into cells, and yield the rows that are not empty. The delimiter " " means any run of white space."""
    for number, cells in _split_at_spaces(lines) if delimiter == " " else _split_as_csv(path, lines, delimiter):
        if len(cells) > MOST_COLUMNS:
            raise ValueError(f"{path}, line {number}: its {len(cells)} columns pass the limit of {MOST_COLUMNS}")
        if any(cells):
            yield Row(number, cells)


def _split_at_spaces(lines: Sequence[Line]) -> Iterator[tuple[int, list[str]]]:
    for number, line in lines:
        is_simple = line.isascii() and '"' not in line
        yield (
            number,
            line.split()
            if is_simple
            else [(quoted.replace('""', '"') or bare).strip() for quoted, bare in WORD.findall(line)],
        )


def _split_as_csv(path: Path, lines: Sequence[Line], delimiter: str) -> Iterator[tuple[int, list[str]]]:
    reader = csv.reader((line + "\n" for _, line in lines), delimiter=delimiter, skipinitialspace=True)
    start = 0
    try:
        for cells in reader:
            # A quote that is never closed would swallow the rows after it.
            if reader.line_num > start + 1 and any(_contains_rows(cell, delimiter, len(cells)) for cell in cells):
                raise csv.Error("a quotation mark is not closed")
            yield lines[start][0], [cell.strip() for cell in cells]
            start = reader.line_num
    except csv.Error as error:
        raise ValueError(f"{path}, line {lines[start][0]}: {error}") from None


def _contains_rows(cell: str, delimiter: str, width: int) -> bool:
    """Tell whether a quoted cell of several lines seems to contain rows of the table."""
    inner = [line.split(delimiter) for line in cell.split("\n")[1:]]
    return any(len(cells) >= max(width - 1, 2) and any(is_number(c.strip()) for c in cells) for cells in inner)


def usual_width(rows: Sequence[Row]) -> int:
    """Return the commonest number of cells in rows with numbers. Titles come first, so a tie goes to the later rows."""
    widths = Counter(len(row.cells) for row in reversed(rows) if any(map(is_number, row.cells)))
    return widths.most_common(1)[0][0] if widths else 0


def find_delimiter(path: Path, sample: Sequence[Line], decimal: str | None) -> str:
    """Return the delimiter that gives the most numeric rows of one width, with no two numbers left in one cell."""
    splits: dict[str, list[Row]] = {}
    errors = []
    for delimiter in DELIMITERS:
        if delimiter == " " or any(delimiter in line for _, line in sample):
            try:
                splits[delimiter] = list(split(path, sample, delimiter))
            except ValueError as error:
                errors.append(error)
    scores = {delimiter: _delimiter_score(rows, delimiter) for delimiter, rows in splits.items()}
    if errors and not any(scores.values()):
        raise errors[0]
    best = max(scores, key=lambda delimiter: scores[delimiter])
    if not scores[best]:
        return " "
    _refuse_delimiter_in_numbers(path, sample, splits[best], best)
    if best != "," or scores[","] != scores.get(" "):
        return best
    if decimal:
        return " " if decimal == "," else ","
    headed = [delimiter for delimiter in ", " if has_names(splits[delimiter])]
    if headed:
        return headed[0]
    number, line = sample[-1]
    raise ValueError(
        f"{path}, line {number}: the comma in {line.strip()!r} may part two columns, or be within a number: "
        'give delimiter="," or decimal=","'
    )


def _refuse_delimiter_in_numbers(path: Path, sample: Sequence[Line], rows: list[Row], delimiter: str) -> None:
    """Refuse a comma or space that seems to be inside the numbers too, unless a row of names confirms the columns."""
    if delimiter not in ", " or has_names(rows):
        return
    for number, line in sample:
        has_thousands = re.search(rf"(?<![\w.:/])(?<!\d-)[1-9]\d?\d?{delimiter}0\d\d(?:\.\d+)?(?![^\s,])", line)
        if has_thousands or (delimiter == "," and re.fullmatch(r"\s*-?\d+,\d+(?:, +-?\d+,\d+)+\s*", line)):
            raise ValueError(
                f"{path}, line {number}: {delimiter!r} seems to stand within the numbers of {line.strip()[:80]!r} "
                f"as well as between them. Save it with semicolons, or give delimiter={delimiter!r} if it does not"
            )


def _delimiter_score(rows: list[Row], delimiter: str) -> float:
    width = usual_width(rows)
    if width < 2 and delimiter != " ":
        return 0
    numeric = [row.cells for row in rows if any(map(is_number, row.cells))]
    # Rows of other widths count too, so that ragged rows are reported, and not read by some worse delimiter.
    return sum(
        (1 if len(cells) == width else 0.75 if len(cells) > 1 else 0)
        * (0.25 if any(map(_has_joined_numbers, cells)) else 1)
        for cells in numeric
    )


def _has_joined_numbers(cell: str) -> bool:
    """Tell whether a cell holds numbers that another delimiter would have split off."""
    if is_number(cell):
        return False
    pieces, words = re.split(r"[,;|\t]", cell), cell.split()
    if len(pieces) > 1 and any(is_number(piece.strip()) for piece in pieces):
        return True
    return len(words) > 1 and all(map(is_number, words[-2:]))


def has_names(rows: list[Row]) -> bool:
    """Tell whether a row of words has a cell for each column."""
    titles = [row.cells for row in rows if not any(map(is_number, row.cells))]
    return any(sum(not cell.startswith(("(", "[")) for cell in cells) == usual_width(rows) for cells in titles)
