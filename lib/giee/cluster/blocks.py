"""Functions on one block of a stack, which the stack and its vectors send to the workers."""

from typing import Any

from giee._checks import Array
from giee.operators.base import Operator


def resolve_piece(piece: Any) -> Any:
    """Call the piece if it is a function that makes a block, its data or its weight. Otherwise return it."""
    return piece() if is_factory(piece) else piece


def is_factory(piece: Any) -> bool:
    return callable(piece) and not hasattr(piece, "matvec")  # SciPy's operators can be called


def apply_forward(block: Operator, model: Array) -> Array:
    return block._apply(model, False).ravel()


def apply_adjoint(block: Operator, data: Array) -> Array:
    return block._apply(data.reshape(block.data_shape), True)
