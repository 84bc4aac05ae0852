"""Parsing angles in degrees, minutes and seconds, or with a hemisphere: 35:10:30E, S 32°05.5', 122.5W."""

import re
from typing import NamedTuple

SYMBOLS = str.maketrans("º˚′’‘´″”“−–\xa0", "°°''''\"\"\"-- ")
NUMBER = r"\d{1,3}(?:[.,]\d+)?"
FORMS = {
    "symbols": rf"""({NUMBER}) ?(?:°|deg|d(?=\d+[m']))(?: ?({NUMBER}) ?['m]?(?: ?(?<!\d)({NUMBER}) ?(?:"|''|s)?)?)?""",
    "colons": rf"({NUMBER}):({NUMBER})(?::({NUMBER}))?",
    "spaces": rf"({NUMBER})[ -]({NUMBER})(?:[ -]({NUMBER}))?",
    "points": r"(\d{1,3})\.(\d\d)\.(\d\d(?:\.\d+)?)",  # as Geosoft writes them
    "decimal": rf"({NUMBER})",
}
PATTERNS = {form: re.compile(rf"([NSEW]?) ?([-+]?){body} ?([NSEWnsew]?)", re.ASCII) for form, body in FORMS.items()}

# A latitude and a longitude side by side, with spaces inside. The hemispheres show how many parts each has.
_PART = r"""\d{1,3}(?:[.,]\d+)?(?:[°º'′"″]|'')?"""
_SPACED = [rf"{_PART}(?: +{_PART}){{{more}}}" for more in (2, 1, 0)]
_ANGLES = [
    *(rf"({parts} *[{a}])\s+({parts} *[{b}])" for parts in _SPACED for a, b in (("NS", "EW"), ("EW", "NS"))),
    *(rf"([{a}] *{parts})\s+([{b}] *{parts})" for parts in _SPACED for a, b in (("NS", "EW"), ("EW", "NS"))),
]
SPACED_PAIR = re.compile(rf"(?<!\S)(?:{'|'.join(_ANGLES)})(?!\S)")
_MARKED = r"""\d{1,3}[°º] *[\d.,]{1,20}['′](?: *[\d.,]{1,20}(?:["″]|''))?"""
SPACED_SYMBOLS = re.compile(rf"(?<!\S)(?:[NSEW] ?{_MARKED}|[-+]?{_MARKED}(?: ?[NSEW])?)(?!\S)")
HINT = re.compile(r"[°º]|(?<![^\s\d'′\"″])[NS](?![^\s\d])")


class Angle(NamedTuple):
    form: str  # a key of FORMS
    sign: str
    parts: list[float]  # degrees, and perhaps minutes and seconds
    hemisphere: str  # N, S, E, W or nothing
    has_fraction: bool

    @property
    def is_evident(self) -> bool:
        """Whether the cell can only be an angle, unlike a time (12:30), a zone (33N) or a temperature (12.5°)."""
        if self.form == "symbols":
            return len(self.parts) > 1 or bool(self.hemisphere)
        return bool(self.hemisphere) and (self.form in ("colons", "points") or len(self.parts) > 2 or self.has_fraction)

    @property
    def is_beyond_clock(self) -> bool:
        """Whether the cell has colons, and yet is no time of day."""
        return self.form == "colons" and (bool(self.sign) or self.parts[0] > 24)

    def degrees(self) -> float:
        """Return decimal degrees, negative to the south and west. The ValueError for a bad angle gives its fault."""
        if self.sign == "-" and self.hemisphere:
            raise ValueError("has both a sign and a hemisphere: keep one")
        if any(part > 60 for part in self.parts[1:]):
            raise ValueError("has more than 60 minutes or seconds")
        if any(part % 1 for part in self.parts[:-1]):
            raise ValueError("has a fraction before its last part")
        size = sum(part / 60**place for place, part in enumerate(self.parts))
        if size > (most := 90 if self.hemisphere in ("N", "S") else 360):
            raise ValueError(f"is more than {most} degrees")
        return -size if self.sign == "-" or self.hemisphere in ("S", "W") else size


def parse(cell: str) -> Angle | None:
    """Return a cell's parts, or None if it has no form of an angle."""
    if len(cell) > 40 or not re.match(r"[NSEW]? ?[-+−–]?\d", cell):
        return None
    cell = " ".join(cell.translate(SYMBOLS).split())
    for form, pattern in PATTERNS.items():
        if match := pattern.fullmatch(cell):
            before, sign, *numbers, after = match.groups()
            # After a bare number, an s is more likely seconds than the south.
            if (before and after) or (after.islower() and form in ("decimal", "spaces")):
                return None
            parts = [float(number.replace(",", ".")) for number in numbers if number]
            has_fraction = any(not number.isdigit() for number in numbers if number)
            return Angle(form, sign, parts, (before or after).upper(), has_fraction)
    return None


def quote_spaced(line: str) -> str:
    """Quote the angles that have spaces in them, as in ``32 05.5 N 35 10.5 E``, so that each stays one cell."""
    if not HINT.search(line):
        return line

    def quoted(match: re.Match[str]) -> str:
        angles = [group for group in match.groups() if group] or [match[0]]
        return " ".join('"' + angle.replace('"', '""') + '"' for angle in angles)

    line, pairs = SPACED_PAIR.subn(quoted, line)
    return line if pairs else SPACED_SYMBOLS.sub(quoted, line)
