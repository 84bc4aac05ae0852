"""The layout of a grid in ``.xyz`` that GDAL, GMT and ``np.loadtxt`` all read, and that keeps our names and units.

``np.loadtxt`` skips only what follows ``#``. GDAL takes no line that begins with ``#``, and nothing but numbers in the
first 1,024 bytes, but it ignores whatever follows a row's third number. So the names are a comment at the end of the
last rows, and blank lines keep that comment, and any NaN, out of the first 1,024 bytes.
"""

import re
import textwrap
from pathlib import Path

from giee.io.checks import warn
from giee.io.tables import rows
from giee.io.tables.header import TableHeader, names_and_units

INSPECTED_BYTES, LONGEST_LINE = 1024, 98  # GDAL's
PLAIN_ROWS = 2  # that GDAL must find in the inspected bytes
MOST_COMMENTS = 20
INTRODUCTION = "columns: "
GDAL_HEADER = '"x" "y" "z"'  # after which GDAL inspects nothing. GMT skips a line that begins with a quotation mark.
PLAIN_ROW = re.compile(r"[-+.\de ]+")
COMMENTED_END = re.compile(rf"[^#\n]+ # {INTRODUCTION}.*(?:\n[^#\n]+ # .*)*")


def compose(lines: list[str], titles: str) -> list[str]:
    """Return the lines of the file, given its rows of three numbers, and the columns' titles as a row of cells."""
    lines = _with_titles(lines, titles)
    size = 0
    for place, line in enumerate(lines):
        if size >= INSPECTED_BYTES:
            break
        if not PLAIN_ROW.fullmatch(line):
            if place >= PLAIN_ROWS:
                blanks = [" " * LONGEST_LINE] * ((INSPECTED_BYTES - size) // LONGEST_LINE + 1)
                return [*lines[:place], *blanks, *lines[place:]]
            warn(
                "the grid begins with a gap, so GDAL needs a line of names at the top of the .xyz, "
                "and np.loadtxt then needs skiprows=1. A .txt needs no such option"
            )
            return [GDAL_HEADER, *lines]
        size += len(line) + 1
    return lines


def separate_titles(path: Path, content: str) -> tuple[str, tuple[list[str], list[str]] | None]:
    """Return the text without the comment that ``compose`` put at its end, and the names and units in that, if any."""
    mark = content.rfind(f" # {INTRODUCTION}", -(MOST_COMMENTS + 1) * LONGEST_LINE)
    start = content.rfind("\n", 0, mark) + 1
    if mark < 0 or not COMMENTED_END.fullmatch(end := content[start:].rstrip()):
        return content, None
    numbers, _, comments = zip(*(line.partition(" # ") for line in end.split("\n")), strict=True)
    found = list(rows.split(path, [(0, " ".join(comments).removeprefix(INTRODUCTION))], " "))
    if not found or len(found[0].cells) != 3:
        return content, None
    return content[:start] + "\n".join(numbers) + "\n", names_and_units(TableHeader(0, 3, found[0].cells, []), 3)


def _with_titles(lines: list[str], titles: str) -> list[str]:
    """Spread the titles over the ends of as few of the last rows as will hold them."""
    text = " ".join((INTRODUCTION + titles).split())
    room = LONGEST_LINE - max(map(len, lines[-MOST_COMMENTS:])) - len(" # ")
    for width in range(room, 0, -1):  # which counts characters, whereas GDAL counts bytes
        comments = textwrap.wrap(text, width, break_long_words=False, break_on_hyphens=False)
        if all(len(comment.encode()) <= room for comment in comments):
            start = len(lines) - len(comments)
            if start >= max(PLAIN_ROWS, len(lines) - MOST_COMMENTS) and comments[0].startswith(INTRODUCTION):
                return lines[:start] + [f"{row} # {end}" for row, end in zip(lines[start:], comments, strict=True)]
    warn(f"the names {titles} are too long for the lines that GDAL reads in .xyz, and are left out: .txt keeps them")
    return lines
