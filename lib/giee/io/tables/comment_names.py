"""Telling a comment that names the columns, such as ``# lon lat depth``, from a remark of as many words."""

from giee.io.tables import vocabulary
from giee.io.tables.vocabulary import CONNECTIVE, COORDINATES, HEIGHT, TITLE, words

PLACES = frozenset().union(*(x | y for x, y in COORDINATES))
KNOWN = PLACES | HEIGHT | vocabulary.QUANTITY | vocabulary.BOOKKEEPING | vocabulary.UNCERTAINTY


def is_sentence(cells: list[str]) -> bool:
    """Tell whether a word such as "in" or "of" stands between other cells."""
    return any(cell.lower().partition(" ")[0] in CONNECTIVE for cell in cells[1:-1])


def names_both_coordinates(cells: list[str]) -> bool:
    """Tell whether one cell names an x, and another its y."""
    found = [set(words(cell)) for cell in cells]
    return not is_sentence(cells) and any(
        any(x & each and not y & each for each in found) and any(y & each and not x & each for each in found)
        for x, y in COORDINATES
    )


def are_plainly_names(cells: list[str]) -> bool:
    """Tell whether the cells of a comment read as names, and not as a title or a sentence.

    >>> [are_plainly_names(line.split()) for line in ("time amplitude", "Depth in metres", "North Sea Gravity")]
    [True, False, False]
    """
    if names_both_coordinates(cells):
        return True
    cells = [cell for cell in cells if cell]
    if is_sentence(cells) or any(cell.lower() in TITLE or cell.endswith((".", ":", "!")) for cell in cells):
        return False
    unknown = [cell for cell in cells if not _is_like_a_name(cell)]
    if not unknown:
        return True
    # Taken for a name, a stray "north" or "depth" would move x, y or z to the wrong column.
    lowered = [cell.lower() for cell in cells]
    if len(cells) > 2 and (
        any(len(cell) > 1 for cell in PLACES.intersection(lowered)) or HEIGHT.intersection(lowered[:2])
    ):
        return False
    if any(cell.lower() in CONNECTIVE or cell.lower().endswith(("ed", "ing", "ly", "s")) for cell in unknown):
        return False
    return all(cell.islower() for cell in unknown) if cells[0].islower() else 2 * len(unknown) < len(cells)


def _is_like_a_name(cell: str) -> bool:
    """Tell whether a cell is a usual name, a symbol, an identifier such as ``rho_b``, or has a unit."""
    if cell.lower() in CONNECTIVE:
        return False
    return cell.lower() in KNOWN or len(cell) <= 2 or any(mark in "_([" or mark.isdigit() for mark in cell)
