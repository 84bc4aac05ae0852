"""Helpers for working along one axis of an array of any dimension."""

import math

from giee._checks import Array, Shape


def along(x: Array, axis: int) -> Array:
    """View a contiguous array as (before, length, after), where ``length`` is that of the axis."""
    return x.reshape(math.prod(x.shape[:axis]), x.shape[axis], -1)


def resized(shape: Shape, axis: int, length: int) -> Shape:
    """Return the shape with a new length for one axis."""
    sizes = list(shape)
    sizes[axis] = length
    return tuple(sizes)
