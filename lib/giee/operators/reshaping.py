"""Operators that copy samples into a larger array."""

from __future__ import annotations

import numpy as np
from numpy.typing import ArrayLike

from giee._checks import Array, ShapeLike, as_axis, as_count, as_shape
from giee.operators.base import BuiltIn
from giee.operators.scratch import Scratch, double_dtype


class Padding(BuiltIn):
    """Pad the model with zeros: d = [0, m, 0]. The adjoint truncates. The book's ``zpad1``.

    Args:
        shape: the model's shape.
        widths: how many samples to add, as in ``np.pad``: a count, a pair (before, after), or a pair for each axis.

    >>> Padding((2,), (0, 2)) @ np.array([1.0, 2.0])
    array([1., 2., 0., 0.])
    """

    def __init__(self, shape: ShapeLike, widths: ArrayLike) -> None:
        shape, pairs = as_shape(shape), np.asarray(widths)
        if pairs.dtype.kind not in "iu" or (pairs < 0).any() or pairs.shape not in ((), (2,), (len(shape), 2)):
            raise ValueError(f"widths must be a count, a pair (before, after) or a pair for each axis, not {widths!r}")
        pairs = np.broadcast_to(pairs, (len(shape), 2))
        self._inside = tuple(slice(before, before + size) for size, (before, _) in zip(shape, pairs, strict=True))
        super().__init__(shape, shape + pairs.sum(axis=1))

    def _forward(self, model: Array, out: Array) -> None:
        out[...] = 0
        out[self._inside] = model

    def _adjoint(self, data: Array, out: Array) -> None:
        out[...] = data[self._inside]


class Spray(BuiltIn):
    """Repeat the model along a new axis: d[k] = m. The adjoint sums over that axis. The book's ``spraysum``.

    Args:
        shape: the model's shape.
        count: the number of copies.
        axis: the position of the new axis in the data's shape.

    >>> Spray((2,), 3).H @ np.array([[1.0, 0.0], [2.0, 0.0], [3.0, 1.0]])
    array([6., 1.])
    """

    def __init__(self, shape: ShapeLike, count: int, axis: int = 0) -> None:
        shape = as_shape(shape)
        self._axis = as_axis(axis, (*shape, count))
        super().__init__(shape, (*shape[: self._axis], as_count(count, "count", 1), *shape[self._axis :]))

    def _forward(self, model: Array, out: Array) -> None:
        out[...] = np.expand_dims(model, self._axis)

    def _adjoint(self, data: Array, out: Array) -> None:
        with Scratch(out.shape, double_dtype(out)) as totals:
            out[...] = data.sum(axis=self._axis, dtype=totals.dtype, out=totals)
