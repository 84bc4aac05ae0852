"""The first line of a map in ``.xyz``: one that GDAL accepts, that GMT skips, and that keeps our names and units.

GDAL takes no ``#``, and nothing but letters, digits and ``".,;+-`` in that line. Unless the line has the words x, y and
z, it takes no NaN in the first rows either. GMT skips a line that begins with a quotation mark. So the line is
``"x" "y" "z" "are east in km, north in km, speed in m+2Fs"``, where ``+2F`` is a byte of UTF-8 in hexadecimal.
"""

import re
from collections.abc import Sequence
from urllib.parse import unquote

from giee.io.checks import warn

PLAIN = '"x" "y" "z"'
LONGEST = 98  # GDAL refuses a longer line
NAMED = re.compile(rf'{PLAIN} "are ([^",\n]+), ([^",\n]+), ([^",\n]+)"')


def compose(names: Sequence[str], units: Sequence[str]) -> str:
    """Return the line for three columns."""
    titles = [_escaped(name) + f" in {_escaped(unit)}" * bool(unit) for name, unit in zip(names, units, strict=True)]
    line = f'{PLAIN} "are {", ".join(titles)}"'
    if len(line) > LONGEST:
        warn(
            f"the names and units of {', '.join(names)} are too long for GDAL's .xyz, and are left out: .txt keeps them"
        )
    return PLAIN if titles == ["x", "y", "z"] or len(line) > LONGEST else line


def parse(line: str) -> tuple[list[str], list[str]] | None:
    """Return the names and units in a line that ``compose`` made, or None for any other line."""
    if not (match := NAMED.fullmatch(line)):
        return None
    names, _, units = zip(*(title.partition(" in ") for title in match.groups()), strict=True)
    return [_unescaped(name) for name in names], [_unescaped(unit) for unit in units]


def _escaped(text: str) -> str:
    return re.sub(r"[^A-Za-z0-9. -]| (?=in\b)", lambda match: "+" + match[0].encode().hex("+").upper(), text)


def _unescaped(text: str) -> str:
    return unquote(text.replace("+", "%"))
