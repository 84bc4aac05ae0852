"""The rules of arithmetic between Grids: which axes are alike, and what label and unit a result has."""

from collections.abc import Sequence

from giee._checks import Shape
from giee.grids.axis import Axis

TOLERANCE = 1e-3  # of a step: how far apart samples may lie, since files round their coordinates


def require_like_axes(shapes: tuple[Shape, Shape], left: Sequence[Axis], right: Sequence[Axis]) -> None:
    """Refuse axes that differ in size or coordinates, or that both have a label or a unit and differ in that."""
    if shapes[0] != shapes[1]:
        raise ValueError(f"the Grids' axes differ: their shapes are {shapes[0]} and {shapes[1]}")
    for number, (size, a, b) in enumerate(zip(shapes[0], left, right, strict=True)):
        apart = max(abs(a.origin - b.origin + index * (a.step - b.step)) for index in (0, size - 1))
        if apart > TOLERANCE * abs(a.step) or _clash(a.unit, b.unit) or _clash(a.label.lower(), b.label.lower()):
            raise ValueError(f"the Grids' axes differ: axis {number} is {a} and {b}. To ignore that, use their .values")


def combined_unit(left: str, symbol: str, right: str) -> str:
    """Return the unit of ``left symbol right``, and refuse a sum or difference of unlike units."""
    if symbol in "+-":
        if _clash(left, right):
            raise ValueError(f"the Grids' units differ: {left} {symbol} {right}. To ignore that, use their .values")
        return left or right
    if not right or (symbol == "*" and not left):
        return left or right
    if symbol == "/" and left == right:
        return ""
    first, second = (unit if unit.isalnum() else f"({unit})" for unit in (left or "1", right))
    return f"{first}{'·' if symbol == '*' else '/'}{second}"


def _clash(left: str, right: str) -> bool:
    return bool(left and right and left != right)
