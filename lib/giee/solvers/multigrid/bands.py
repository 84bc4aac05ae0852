"""Symmetric equations between near neighbours on a grid, as a level of multigrid that coarsens by splines."""

from __future__ import annotations

import itertools
import math
from collections.abc import Iterable, Mapping, Sequence
from functools import reduce
from typing import NamedTuple

import numpy as np
from numpy.typing import DTypeLike

from giee import kernels
from giee._checks import Array, Shape

Offset = tuple[int, ...]
Diagonals = Mapping[int, Array]  # of a matrix T along one axis: diagonals[s][i] = T[i, i + s], or zero off its edge


class Bands:
    """A symmetric banded matrix on a grid, with A[i, i + offset] = ``self[offset][i]``. It starts as zero.

    No offset goes further than two samples along an axis. If one goes that far, the equations are taken to be those of
    a bending plate. They are then coarsened by quadratic splines, since the kinks of linear ones would be too stiff.
    """

    def __init__(self, shape: Shape, offsets: Iterable[Offset], dtype: DTypeLike = np.float64) -> None:
        self.shape, self.size = shape, math.prod(shape)
        origin = (0,) * len(shape)
        self.offsets = sorted({o for o in offsets if o > origin and (np.abs(o) < shape).all()} | {origin})
        self.entries = np.zeros((len(self.offsets), self.size), dtype)
        self.lags = np.array([_lag(offset, shape) for offset in self.offsets])
        self._near = sum(not any(offset[:-1]) for offset in self.offsets) - 1

    def __getitem__(self, offset: Offset) -> Array:
        return self.entries[self.offsets.index(offset)].reshape(self.shape)

    @classmethod
    def separable(
        cls, shape: Shape, terms: Sequence[tuple[float, Mapping[int, Diagonals]]], dtype: DTypeLike = np.float64
    ) -> Bands:
        """Build a sum of Kronecker products. Each term is a weight, and the matrix along each of some axes."""
        products = [
            (weight, tuple(step for step, _ in choice), [diagonal for _, diagonal in choice])
            for weight, factors in terms
            for choice in itertools.product(*(factors.get(a, {0: np.ones(n)}).items() for a, n in enumerate(shape)))
        ]
        matrix = cls(shape, (offset for _, offset, _ in products), dtype)
        for weight, offset, diagonals in products:
            if offset in matrix.offsets:
                band = matrix[offset]
                band += reduce(np.multiply.outer, (d.astype(dtype) for d in diagonals), np.array(weight, dtype))
        return matrix

    def keep(self, free: Array) -> None:
        """Zero the rows and columns of the samples that are not ``free``."""
        for lag, band in zip(self.lags, self.entries, strict=True):
            band *= free.ravel()
            band[: self.size - lag] *= free.ravel()[lag:]

    def multiply(self, x: Array, out: Array) -> None:
        kernels.bands.multiply(self.entries, self.lags, self.shape[-1], x, out)

    def coarsen(self) -> Bands:
        is_plate = np.abs(self.offsets).max() > 1
        coarse = self
        self._transfers: list[tuple[_AxisMatrix, Array]] = []
        for axis, size in enumerate(self.shape):
            parents, weights = _splines(size, is_plate)
            children = np.repeat(np.arange(size), 2)
            self._transfers.append(
                (_AxisMatrix(axis, parents.ravel(), children, weights.ravel()), np.empty(coarse.shape))
            )
            coarse = coarse._coarsen_along(axis, parents, weights)
        return coarse

    def smooth_and_restrict(self, b: Array, x: Array, coarse: Array) -> None:
        residual = self._transfers[0][1].ravel()
        kernels.bands.sweep_forward(self.entries, self.lags, self._near, self.shape[-1], b, x, residual)
        targets = [*(finer for _, finer in self._transfers[1:]), coarse]
        for (restriction, finer), coarser in zip(self._transfers, targets, strict=True):
            coarser[...] = 0
            restriction.add(finer, coarser, finer.shape)

    def interpolate_and_smooth(self, b: Array, x: Array, coarse: Array) -> None:
        for restriction, finer in reversed(self._transfers):
            if restriction.axis:
                finer[...] = 0
            restriction.transposed().add(coarse, finer if restriction.axis else x, finer.shape)
            coarse = finer
        kernels.bands.sweep_backward(self.entries, self.lags, self._near, self.shape[-1], b, x)

    def _coarsen_along(self, axis: int, parents: Array, weights: Array) -> Bands:
        """Compute P* A P along one axis. Each entry between two samples is shared among the pairs of their parents."""
        shape = (*self.shape[:axis], int(parents.max()) + 1, *self.shape[axis + 1 :])
        shares = {step: _shares(axis, step, parents, weights) for step in {offset[axis] for offset in self.offsets}}
        moves = [
            (old, (*old[:axis], step, *old[axis + 1 :]), share)
            for old in self.offsets
            for step, share in shares[old[axis]].items()
            if any(old) or step >= 0
        ]
        coarse = Bands(shape, (max(new, _opposite(new)) for _, new, _ in moves))
        for old, new, share in moves:
            if new < _opposite(new):  # below the diagonal, so it is kept as its mirror image
                part, lag = np.zeros(coarse.size), -_lag(new, shape)
                share.add(self[old], part, shape)
                coarse[_opposite(new)].ravel()[: coarse.size - lag] += part[lag:]
            else:
                for _ in range(2 if any(old) and not any(new) else 1):  # its mirror image lands on the diagonal too
                    share.add(self[old], coarse[new], shape)
        return coarse


def difference_squared(size: int, order: int) -> Diagonals:
    """Return D* D, where D takes the differences of this order that fit in ``size`` samples."""
    taps = np.diff(np.eye(order + 1), order)[:, 0]
    diagonals = {step: np.zeros(size) for step in range(-order, order + 1)}
    for i, j in itertools.product(range(order + 1), repeat=2):
        diagonals[j - i][i : i + max(size - order, 0)] += taps[i] * taps[j]
    return diagonals


class _AxisMatrix(NamedTuple):
    """A sparse matrix that acts along one axis."""

    axis: int
    rows: Array
    columns: Array
    weights: Array

    def add(self, x: Array, out: Array, shape: Shape) -> None:
        """Add this matrix times x to ``out``. Both arrays have ``shape`` along the other axes."""
        view = math.prod(shape[: self.axis]), -1, math.prod(shape[self.axis + 1 :])
        kernels.bands.add_along(self.rows, self.columns, self.weights, x.reshape(view), out.reshape(view))

    def transposed(self) -> _AxisMatrix:
        return _AxisMatrix(self.axis, self.columns, self.rows, self.weights)


def _splines(size: int, is_quadratic: bool) -> tuple[Array, Array]:
    """Return each sample's two parents on an axis half as fine, and their weights. A short axis shrinks to a point."""
    fine = np.arange(size)[:, None]
    if size <= 3:
        return np.zeros((size, 2), np.int64), np.full((size, 2), 0.5)
    if is_quadratic:
        return fine // 2 + [0, 1], np.where(fine % 2, [0.25, 0.75], [0.75, 0.25])
    return (fine + np.arange(2)) // 2, np.full((size, 2), 0.5)


def _shares(axis: int, step: int, parents: Array, weights: Array) -> dict[int, _AxisMatrix]:
    """Map each distance between parents to the matrix that carries the fine band at ``step`` into that coarse band."""
    first = np.arange(max(-step, 0), len(parents) - max(step, 0))
    steps = parents[first + step, None, :] - parents[first, :, None]
    products = weights[first + step, None, :] * weights[first, :, None]
    rows, columns, _ = np.broadcast_arrays(parents[first, :, None], first[:, None, None], steps)
    return {
        int(s): _AxisMatrix(axis, rows[steps == s], columns[steps == s], products[steps == s]) for s in np.unique(steps)
    }


def _lag(offset: Offset, shape: Shape) -> int:
    return sum(step * math.prod(shape[axis + 1 :]) for axis, step in enumerate(offset))


def _opposite(offset: Offset) -> Offset:
    return tuple(-step for step in offset)
