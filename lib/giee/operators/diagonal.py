"""Operators that treat each sample alone."""

from __future__ import annotations

import numpy as np
from numpy.typing import ArrayLike

from giee._checks import Array, as_finite
from giee.operators.base import BuiltIn, SelfAdjoint


class Identity(SelfAdjoint):
    """Copy the model: d = m. As a regularizer it damps the model. The book's ``copy``.

    Args:
        shape: the shape of the model and the data.

    >>> Identity((2,)) @ np.array([1.0, 2.0])
    array([1., 2.])
    """

    def _forward(self, model: Array, out: Array) -> None:
        out[...] = model


class Diagonal(BuiltIn):
    """Multiply each sample by its own weight: d[i] = w[i] m[i]. The book's ``weight`` and ``mask1``.

    Args:
        weights: w, real or complex, in the shape of the model and the data. Boolean weights make a mask.

    >>> Diagonal([2.0, 0.0]) @ np.array([3.0, 4.0])
    array([6., 0.])
    """

    def __init__(self, weights: ArrayLike) -> None:
        self._weights = as_finite(weights, "weights").copy()
        self._is_complex = self._weights.dtype.kind == "c"
        self._conjugates = self._weights.conj() if self._is_complex else self._weights
        # Mixed precisions multiply slowly, and a mask is exact in either.
        self._single = self._weights.astype(np.float32) if np.asarray(weights).dtype == bool else None
        super().__init__(self._weights.shape)

    def _forward(self, model: Array, out: Array) -> None:
        self._multiply(model, self._weights, out)

    def _adjoint(self, data: Array, out: Array) -> None:
        self._multiply(data, self._conjugates, out)

    def _multiply(self, x: Array, weights: Array, out: Array) -> None:
        np.multiply(x, self._single if self._single is not None and x.dtype == np.float32 else weights, out=out)
