"""Operators as sparse matrices (De Roeck, section 3)."""

from __future__ import annotations

import math
from typing import TYPE_CHECKING, Any

import numpy as np

from giee import kernels
from giee._checks import Array, as_finite
from giee.operators.base import Adjoint, BuiltIn, Multiple, Operator, Product, Sum
from giee.operators.foreign import as_operator
from giee.operators.scratch import summing_into
from giee.operators.stacks import VerticalStack
from giee.operators.threads import run_in_threads

if TYPE_CHECKING:
    from scipy.sparse import csc_array

COLUMNS_AT_ONCE = 256


class Stored(BuiltIn):
    """Store an operator as a compressed-column sparse matrix in double precision. It keeps the operator's shapes.

    The matrices of ``Born``, ``Convolution`` and their products are built directly. Any other operator is applied once
    for each column.

    Args:
        operator: anything that ``as_operator`` takes.

    >>> A = Stored(np.array([[3.0, 0.0, 1.0], [4.0, 0.0, 0.0]]))
    >>> A.matrix.nnz, A.column_norms, A.live, A.compact().shape
    (3, array([5., 0., 1.]), array([ True, False,  True]), (2, 2))
    """

    def __init__(self, operator: Any) -> None:
        A = as_operator(operator)
        super().__init__(A.model_shape, A.data_shape)
        self._matrix = _matrix(operator if is_matrix(operator) else A)
        as_finite(self._matrix.data, f"the matrix of {A!r}")
        self._is_complex = self._matrix.dtype.kind == "c"

    @property
    def matrix(self) -> csc_array:
        """The SciPy matrix, which acts on flattened arrays.

        It is read-only, since the kernels do not check its indices. To change it, take its ``copy()``.
        """
        matrix = self._matrix
        views = tuple(np.broadcast_to(part, part.shape) for part in (matrix.data, matrix.indices, matrix.indptr))
        return type(matrix)(views, shape=matrix.shape)

    @property
    def live(self) -> Array:
        """A mask of the model's samples that reach the data: those whose columns are not empty."""
        return (np.diff(self._matrix.indptr) > 0).reshape(self.model_shape)

    @property
    def column_norms(self) -> Array:
        """The norm of each column, in the model's shape. Their squares are the diagonal of A* A."""
        return _sparse_column_norms(self._matrix).reshape(self.model_shape)

    def compact(self) -> csc_array:
        """Drop the matrix's empty columns.

        Returns:
            A SciPy compressed-column matrix that acts on ``model[live]``.
        """
        return self._matrix[:, np.flatnonzero(self.live)]

    def _forward(self, model: Array, out: Array) -> None:
        matrix = self._matrix
        with summing_into(out.ravel()) as totals:
            kernels.columns.add_columns(matrix.indptr, matrix.indices, matrix.data, model.ravel(), totals)

    def _adjoint(self, data: Array, out: Array) -> None:
        matrix, x, y = self._matrix, data.ravel(), out.ravel()
        run_in_threads(
            lambda j: kernels.columns.dot_columns(matrix.indptr[j.start :], matrix.indices, matrix.data, x, y[j]),
            y.size,
            seconds=1e-9 * matrix.nnz,
        )

    def _sparse(self) -> csc_array:
        return self._matrix


def is_matrix(x: Any) -> bool:
    return hasattr(x, "tocsc") or isinstance(x, np.ndarray)


def column_norms(A: Operator) -> Array:
    """Return ``Stored(A).column_norms``, without ever holding the whole matrix of a product, which may be dense."""
    if isinstance(A, VerticalStack):
        return np.hypot.reduce([column_norms(part) for part in A._parts])
    if not isinstance(A, Product):
        return Stored(A).column_norms
    left, right = (Stored(part).matrix for part in A._parts)
    batches = range(0, right.shape[1], COLUMNS_AT_ONCE)
    return np.concatenate([_sparse_column_norms(left @ right[:, j : j + COLUMNS_AT_ONCE]) for j in batches]).reshape(
        A.model_shape
    )


def _sparse_column_norms(matrix: csc_array) -> Array:
    from scipy.linalg import norm

    return np.array([norm(column, check_finite=False) for column in np.split(matrix.data, matrix.indptr[1:-1])])


def _matrix(A: Any) -> csc_array:
    from scipy.sparse import csc_array

    if not isinstance(A, Operator):
        matrix = csc_array(A.astype(np.result_type(A.dtype, np.float64)))
    elif hasattr(A, "_sparse"):
        matrix = A._sparse()
    elif isinstance(A, Product):
        matrix = _matrix(A._parts[0]) @ _matrix(A._parts[1])
    elif isinstance(A, Sum):
        matrix = _matrix(A._parts[0]) + _matrix(A._parts[1])
    elif isinstance(A, Multiple):
        matrix = A._factor * _matrix(A._parts[0])
    elif isinstance(A, Adjoint):
        matrix = _matrix(A.H).conj().T
    else:
        matrix = _impulse_responses(A)
    matrix = matrix.tocsc()
    matrix.sum_duplicates()
    matrix.eliminate_zeros()
    return matrix


def _impulse_responses(A: Operator) -> csc_array:
    from scipy.sparse import csc_array

    impulse, rows, values = np.zeros(A.model_shape), [], []
    for column in range(impulse.size):
        impulse.flat[column] = 1
        response = (A @ impulse).ravel()
        impulse.flat[column] = 0
        rows.append(np.flatnonzero(response))
        values.append(response[rows[-1]])
    starts = np.cumsum([0, *map(len, rows)])
    return csc_array((np.concatenate(values), np.concatenate(rows), starts), (math.prod(A.data_shape), impulse.size))
