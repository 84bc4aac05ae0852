"""The plane-wave destructor (section 2.1.4)."""

from __future__ import annotations

import numpy as np
from numpy.typing import ArrayLike

from giee._checks import Array, Shape, ShapeLike, as_axis, as_finite, as_shape, require_shape
from giee.operators.axes import resized
from giee.operators.base import BuiltIn
from giee.operators.scratch import Scratch


class PlaneWaveDestructor(BuiltIn):
    """Compute r = ∂u/∂x + p ∂u/∂t, which is zero for a plane wave u(t − p x).

    Both derivatives belong to the centre of a cell of 2 × 2 samples, so r is one sample shorter than u along x and t.
    The book's ``wavekill``, equation 2.11.

    Args:
        shape: the shape of u, with time on the last axis.
        dip: p, in samples per trace. It is one number, or an array in the shape of r.
        axis: the axis of x.

    >>> PlaneWaveDestructor((2, 4), dip=1.0) @ [[1.0, 3.0, 2.0, 0.0], [0.0, 1.0, 3.0, 2.0]]
    array([[0., 0., 0.]])
    """

    def __init__(self, shape: ShapeLike, dip: ArrayLike, axis: int = -2) -> None:
        shape = as_shape(shape)
        self._axis = space_axis(axis, shape)
        super().__init__(shape, resized(resized(shape, self._axis, shape[self._axis] - 1), -1, shape[-1] - 1))
        dip = as_finite(dip, "dip")
        if dip.dtype.kind == "c":
            raise ValueError("dip must be real")
        if dip.ndim:
            require_shape(dip, self.data_shape, "dip, which has a value for each cell,")
        self._falling, self._rising = (1 + dip) / 2, (1 - dip) / 2  # the weights of a cell's two diagonals

    def _forward(self, model: Array, out: Array) -> None:
        early_left, late_left, early_right, late_right = _corners(model, self._axis)
        np.multiply(np.subtract(late_right, early_left, out=out), self._falling, out=out)
        with Scratch(out.shape, out.dtype) as term:
            out += np.multiply(np.subtract(early_right, late_left, out=term), self._rising, out=term)

    def _adjoint(self, data: Array, out: Array) -> None:
        out[...] = 0
        early_left, late_left, early_right, late_right = _corners(out, self._axis)
        with Scratch(data.shape, data.dtype) as term:
            late_right += np.multiply(data, self._falling, out=term)
            early_left -= term
            early_right += np.multiply(data, self._rising, out=term)
            late_left -= term


def cell_derivatives(u: Array, axis: int) -> tuple[Array, Array]:
    """Return ∂u/∂x and ∂u/∂t at the centre of each cell (equation 2.12)."""
    early_left, late_left, early_right, late_right = _corners(u, axis)
    falling, rising = (late_right - early_left) / 2, (early_right - late_left) / 2
    return falling + rising, falling - rising


def space_axis(axis: int, shape: Shape) -> int:
    """Check that ``axis`` is not time and that both have two samples or more. Return it counted from zero."""
    if len(shape) < 2 or as_axis(axis, shape) == len(shape) - 1:
        raise ValueError(f"a dip needs a space axis before time, which is last, not axis {axis} of shape {shape}")
    if min(shape[axis], shape[-1]) < 2:
        raise ValueError(f"a dip needs two traces of two samples, and shape {shape} has fewer along axis {axis}")
    return as_axis(axis, shape)


def _corners(u: Array, axis: int) -> list[Array]:
    sides = slice(None, -1), slice(1, None)
    return [u[(*[slice(None)] * axis, x, ..., t)] for x in sides for t in sides]
