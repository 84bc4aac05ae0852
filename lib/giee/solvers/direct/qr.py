"""Three ways to compute the R of A = Q R without keeping Q (De Roeck, section 4)."""

from __future__ import annotations

import math
from typing import TYPE_CHECKING

import numpy as np

from giee import kernels
from giee._checks import Array
from giee.operators.base import Operator
from giee.operators.stored import column_norms
from giee.solvers.vectors import out_of_range

if TYPE_CHECKING:
    from scipy.sparse import csc_array

ROWS_AT_ONCE = 1024
BLOCK = 64  # the block size of LAPACK's Householder reflections
# A column that shrinks this much when it is projected has lost digits, and is projected again.
CANCELLATION = 1e-3


def frontal(matrix: csc_array, truncation: float | None = None) -> Array:
    """Compute the square R by Householder reflections, with the columns in their given order.

    The rows are sorted by their first non-zero, so that in a banded matrix each batch changes only a window of R. With
    a ``truncation``, a column whose pivot is below that fraction of the longest column gets a row of zeros.
    """
    from scipy import linalg

    rows, size = matrix.tocsr(), matrix.shape[1]
    filled = np.flatnonzero(np.diff(rows.indptr))
    filled = filled[np.argsort(rows.indices[rows.indptr[filled]], kind="stable")]
    R, ends, end = np.zeros((size, size), matrix.dtype), np.arange(1, size + 1), 0
    (tpqrt,) = linalg.get_lapack_funcs(("tpqrt",), dtype=matrix.dtype)
    for batch in range(0, filled.size, ROWS_AT_ONCE):
        new = rows[filled[batch : batch + ROWS_AT_ONCE]]
        first, end = new.indices.min(), max(end, new.indices.max() + 1)
        window = np.s_[first:end, first:end]
        R[window] = tpqrt(0, min(BLOCK, end - first), R[window], new[:, first:end].toarray("F"), overwrite_b=True)[0]
        ends[first:end] = end
    if truncation is not None:
        longest = max(linalg.norm(column) for column in np.split(matrix.data, matrix.indptr[1:-1]))
        kernels.rotations.clear_null_rows(R, ends, truncation * longest)
    return R


def condensed(matrix: csc_array) -> Array:
    """Return a dense matrix with the same A* A and no more rows than columns: the first step of equation 17."""
    return frontal(matrix) if matrix.shape[0] > matrix.shape[1] else matrix.toarray()


def pivoted(matrix: csc_array) -> tuple[Array, Array]:
    """Return R and the order of its columns. Each column is the one most independent of those before it."""
    from scipy import linalg

    _, R, order = linalg.qr(condensed(matrix), overwrite_a=True, mode="raw", pivoting=True, check_finite=False)
    return R, order


def quasi_gram_schmidt(A: Operator, truncation: float) -> tuple[Array, Array]:
    """Compute what ``pivoted`` does, down to the truncation, by applying A and A*: Stewart's method, algorithm 1.

    Q is A R⁻¹, and is never formed.
    """
    from scipy import linalg

    lengths = column_norms(A).ravel()
    longest, most = lengths.max(), min(lengths.size, math.prod(A.data_shape))
    if not longest:
        return np.zeros((0, 0)), np.zeros(0, int)
    if 1 / float(longest) == math.inf:
        raise out_of_range(lengths.dtype)
    basis = _PartialQR(A / longest, most)
    remaining = (lengths / longest) ** 2
    while len(basis.order) < most and remaining[column := int(remaining.argmax())] > truncation**2:
        above, rest = basis.split(column, CANCELLATION * lengths[column] / longest)
        pivot, remaining[column] = linalg.norm(rest.ravel()), 0
        if pivot > truncation:  # the downdated length may have been mostly roundoff
            basis.append(column, above, pivot)
            remaining -= np.abs((basis.A.H @ rest).ravel() / pivot) ** 2
    return longest * basis.triangle(), np.array(basis.order, int)


class _PartialQR:
    """The columns chosen so far, and their R, packed by columns so that it grows at its end."""

    def __init__(self, A: Operator, most: int) -> None:
        from scipy import linalg

        self.A = A
        self.order: list[int] = []
        self._packed = np.empty(most * (most + 1) // 2, (A @ np.zeros(A.model_shape)).dtype)
        (self._tpsv,) = linalg.get_blas_funcs(("tpsv",), dtype=self._packed.dtype)

    def split(self, column: int, short: float) -> tuple[Array, Array]:
        """Return a column's coordinates in Q, and its remainder, which is projected twice if below ``short``."""
        from scipy import linalg

        size = len(self.order)
        chosen, above = np.array(self.order, int), np.zeros(size, self._packed.dtype)
        rest = self._combine(column, 1)
        for _ in range(2 if size else 0):
            coordinates = self._tpsv(size, self._packed, (self.A.H @ rest).ravel()[chosen], trans=2)
            above += coordinates
            rest -= self._combine(chosen, self._tpsv(size, self._packed, coordinates))
            if linalg.norm(rest.ravel()) > short:
                break
        return above, rest

    def _combine(self, columns: Array | int, weights: Array | float) -> Array:
        model = np.zeros(self.A.model_shape, self._packed.dtype)
        model.flat[columns] = weights
        return self.A @ model

    def append(self, column: int, above: Array, pivot: float) -> None:
        size = len(self.order)
        self._packed[size * (size + 1) // 2 :][: size + 1] = np.append(above, pivot)
        self.order.append(column)

    def triangle(self) -> Array:
        size = len(self.order)
        lower = np.zeros((size, size), self._packed.dtype)
        lower[np.tri(size, dtype=bool)] = self._packed[: size * (size + 1) // 2]
        return lower.T
