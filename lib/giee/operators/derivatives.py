"""Finite differences between neighbouring samples."""

from __future__ import annotations

import math

import numpy as np

from giee import kernels
from giee._checks import Array, Shape, ShapeLike, as_axis, as_shape
from giee.operators.base import BuiltIn, SelfAdjoint
from giee.operators.scratch import Scratch


class Difference(BuiltIn):
    """Take the first difference along one axis: d[i] = m[i + 1] − m[i], and zero at the last sample.

    The book's ``igrad1``.

    Args:
        shape: the shape of the model and the data.
        axis: the axis along which to subtract. The difference is per sample, and is not divided by a step.

    >>> Difference((3,)) @ np.array([1.0, 4.0, 9.0])
    array([3., 5., 0.])
    """

    def __init__(self, shape: ShapeLike, axis: int = -1) -> None:
        super().__init__(shape)
        self._axes = _axes(self.model_shape)[[as_axis(axis, self.model_shape)]]

    def _forward(self, model: Array, out: Array) -> None:
        _difference(model, self._axes, out)

    def _adjoint(self, data: Array, out: Array) -> None:
        _adjoint(data, self._axes, out, add=False)


class Gradient(BuiltIn):
    """Take the ``Difference`` along every axis: d[k] is that along axis k. The adjoint is minus the divergence.

    The book's ``igrad2``, in any dimension and with every neighbouring pair: the book's leaves out
    the last row and column.

    Args:
        shape: the model's shape. The data have the shape (len(shape), *shape).

    >>> Gradient((2, 2)) @ np.array([[0.0, 1.0], [10.0, 12.0]])
    array([[[10., 11.],
            [ 0.,  0.]],
    <BLANKLINE>
           [[ 1.,  0.],
            [ 2.,  0.]]])
    """

    def __init__(self, shape: ShapeLike) -> None:
        shape = as_shape(shape)
        super().__init__(shape, (len(shape), *shape))
        self._axes = _axes(shape)

    def _forward(self, model: Array, out: Array) -> None:
        _difference(model, self._axes, out)

    def _adjoint(self, data: Array, out: Array) -> None:
        _adjoint(data, self._axes, out, add=False)


class Laplacian(SelfAdjoint):
    """Take the Laplacian d = −∇*∇ m: the sum of (neighbour − sample) over the neighbours on the grid.

    The book's ``laplac2``.

    Args:
        shape: the shape of the model and the data.

    >>> Laplacian((4,)) @ np.array([0.0, 1.0, 0.0, 0.0])
    array([ 1., -2.,  1.,  0.])
    """

    def _forward(self, model: Array, out: Array) -> None:
        with Scratch(model.shape, model.dtype) as slope:
            for number, axis in enumerate(_axes(model.shape)[:, None]):
                _difference(model, axis, slope)
                _adjoint(slope, axis, out, add=number > 0)
        np.subtract(0, out, out=out)


def _axes(shape: Shape) -> Array:
    """Return the stride and the period of each axis in the flattened grid."""
    return np.array([(math.prod(shape[axis + 1 :]), math.prod(shape[axis:])) for axis in range(len(shape))])


def _difference(x: Array, axes: Array, out: Array) -> None:
    kernels.differences.difference(x.reshape(-1), axes, out.reshape(len(axes), -1))


def _adjoint(y: Array, axes: Array, out: Array, *, add: bool) -> None:
    kernels.differences.difference_adjoint(y.reshape(len(axes), -1), axes, add, out.reshape(-1))
