"""The view in which a kernel works along one axis of an array of any dimension."""

import math

from giee._checks import Array, Shape


def along(x: Array, axis: int) -> Array:
    """A contiguous array as (before, length, after)."""
    return x.reshape(math.prod(x.shape[:axis]), x.shape[axis], -1)


def resized(shape: Shape, axis: int, length: int) -> Shape:
    sizes = list(shape)
    sizes[axis] = length
    return tuple(sizes)
