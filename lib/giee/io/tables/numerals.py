"""Parsing numbers as people write them: with a decimal point or comma, thousands separators, or a unit."""

import re
from collections.abc import Iterable

from giee.io.tables import angles

MISSING = frozenset(
    {"", "-", "--", "---", "–", "—", ".", "?", "*", "na", "n/a", "n.a.", "nan", "-nan", "null", "none", "nil", "\\n"}
    | {"missing", "#n/a", "#nv", "#div/0!", "#value!", "#ref!", "#num!", "#name?", "#null!"}
)
UNITS = frozenset(
    """m km cm mm µm um nm ft feet foot in mi nmi yd fm fathom fathoms meter meters metre metres kilometers kilometres
    s sec ms µs us ns min h hr hz khz ° deg degree degrees degrees_east degrees_north rad °c °f degc k
    m/s km/s ft/s us/ft g/cc g/cm3 g/cm³ kg/m3 kg/m³ kg g pa kpa mpa bar dbar psi mgal gal nt v mv ohm ohm.m db % ppm
    psu utc""".split()  # noqa: SIM905
)
FULL_WIDTH = {code: code - 0xFEE0 for code in range(0xFF01, 0xFF5F)}
SPELLINGS = FULL_WIDTH | {ord(a): ord(b) for a, b in zip("−–\xa0\u202f\u2009’", "--   '", strict=True)}


def _number_pattern(mark: str, other: str) -> re.Pattern[str]:
    grouped = (
        rf"[1-9]\d{{0,2}}(?P<gap>[{other} '])\d{{3}}(?:(?P=gap)\d{{3}})*|[1-9]\d?(?:[{other}]\d\d)+[{other}]\d{{3}}"
    )
    digits = rf"(?:\d+|{grouped})(?:[{mark}]\d+)?|[{mark}]\d+" + (r"|\d+\." if mark == "." else "")
    fortran = rf"(?:\d+[{mark}]\d*|[{mark}]\d+)d\d+"  # with neither a mark nor a sign, 12D3 is more likely a code
    return re.compile(rf"[-+]?(?:(?:{digits})(?:e[-+]?\d+|d[-+]\d+)?|{fortran}|inf|infinity)", re.IGNORECASE | re.ASCII)


NUMBER_PATTERNS = {".": _number_pattern(".", ","), ",": _number_pattern(",", ".")}
PLAIN = {".": str.maketrans("dD", "ee", ", '"), ",": str.maketrans("dD,", "ee.", ". '")}
AMBIGUOUS_NUMBER = re.compile(r"[-+]?[1-9]\d{0,2}[.,]\d{3}")
WITH_UNIT = re.compile(r"([-+]?[\d.,' ]*\d) ?([^\d\s.,]\S*)")
# Such as <0.5, 32.8N, (12), $5, 12-, 32°48' and 1.5-2.5: meant as numbers, but with no one clear value.
DECORATED = re.compile(
    r"""[-+]?[<>~≈≤≥$€£(='"] ?[-+]?\d[\d.,' ]*\D{0,3}|[-+]? ?\d[\d,' ]*[.,]\d+ ?\D{0,8}|[-+]?\d+ ?[-*€$£]|[-+] \d+"""
    r"""|[NSEW]? ?[-+]?\d+ ?°.*|[NSEW] ?\d+[.,]\d+|-?\d*\.\d+(?:-\d*\.\d+)+"""
)
MISTYPED = re.compile(r"[-+]?[lO]?\d*[.,][\d.,]*\d\w?")


class StoredNumber(str):
    """A number that needs no parsing by the table's decimal mark, such as a workbook's, in Python's own syntax."""

    __slots__ = ()


def normalize(cell: str) -> str:
    """Replace typographic minus signs, spaces and digits by ASCII, and strip a spreadsheet's ``="…"`` or leading '."""
    cell = cell if cell.isascii() else cell.translate(SPELLINGS).strip()
    return cell[2:-1] if cell.startswith('="') and cell.endswith('"') else cell.removeprefix("'")


def decimal_marks(cell: str) -> str:
    """Return the decimal marks with which a normalized cell is a number: none, one or both."""
    return "".join(mark for mark, pattern in NUMBER_PATTERNS.items() if pattern.fullmatch(cell))


def split_unit(cell: str) -> tuple[str, str]:
    """Split ``12.5 m`` into its number and its unit. Any other cell is returned whole, with no unit."""
    match = WITH_UNIT.fullmatch(cell) if len(cell) < 100 else None
    # Not every suffix is a unit: 12K and 7s may be names of stations, and 32.5S is a latitude.
    if not match or match[2].lower() not in UNITS or match[2] in ("S", "K", "G", "M"):
        return cell, ""
    is_clear = " " in cell or not match[1].isdigit() or match[2] in ("m", "km", "ft", "%", "°")
    return (match[1], match[2]) if is_clear else (cell, "")


def is_number(cell: str) -> bool:
    if decimal_marks(split_unit(normalize(cell))[0]):
        return True
    return (angle := angles.parse(cell)) is not None and (angle.is_evident or angle.is_beyond_clock)


def is_meant_as_number(cell: str) -> bool:
    """Tell whether a cell is a number, even a mistyped one such as 1.2.3 or l98.5, and so is not a column's name."""
    return is_number(cell) or (len(cell) < 40 and bool(DECORATED.fullmatch(cell) or MISTYPED.fullmatch(cell)))


def to_floats(cells: Iterable[str], mark: str) -> list[float]:
    """Parse cells with the decimal ``mark``. An empty cell is NaN."""
    return [float(cell if isinstance(cell, StoredNumber) else cell.translate(PLAIN[mark]) or "nan") for cell in cells]
