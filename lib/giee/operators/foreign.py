"""Wrap matrices and other packages' operators as giee operators."""

from __future__ import annotations

import math
from typing import Any

import numpy as np

from giee._checks import Array, as_finite
from giee.operators.base import Operator


def as_operator(x: Any) -> Operator:
    """Wrap a matrix or another package's operator as an ``Operator``. For an array this is the book's ``matmult``.

    Args:
        x: a 2-D array, a SciPy sparse matrix, a SciPy or PyLops operator, or an ``Operator``. A matrix is copied.

    Returns:
        An operator on flat vectors, except that a PyLops operator keeps its shapes. An ``Operator`` is returned as it
        is.

    >>> as_operator(np.array([[1.0, 2.0]])).H @ np.array([10.0])
    array([10., 20.])
    """
    if isinstance(x, Operator):
        return x
    if hasattr(x, "matvec") and hasattr(x, "rmatvec"):
        return _from_linear_operator(x)
    if hasattr(x, "tocsr"):
        _check_sparse_format(x)
        matrix = x.tocsr(copy=True)
        matrix.data = as_finite(matrix.data, "a sparse matrix")
    elif isinstance(x, np.ndarray | list | tuple):
        matrix = as_finite(x, "a matrix").copy()
    else:
        raise ValueError(
            f"a {type(x).__name__} is not an operator: give an Operator, a matrix, or a SciPy or PyLops operator"
        )
    if matrix.ndim != 2:
        raise ValueError(f"a matrix must have two axes, not shape {matrix.shape}")
    rows, columns = matrix.shape
    transpose = matrix.T
    return Operator(lambda m: matrix @ m, lambda d: (transpose @ d.conj()).conj(), columns, rows, name="Matrix")


def _check_sparse_format(matrix: Any) -> None:
    """Refuse a sparse matrix whose indices are malformed.

    SciPy does not check a compressed matrix's indices when it is made, nor any that are changed afterwards.
    """
    try:
        if matrix.format == "coo":
            type(matrix)((matrix.data, matrix.coords), shape=matrix.shape)
        elif matrix.format in ("csr", "csc", "bsr"):
            type(matrix)((matrix.data, matrix.indices, matrix.indptr), shape=matrix.shape).check_format()
            if (np.diff(matrix.indptr) < 0).any():
                raise ValueError("indptr must not decrease")
    except ValueError as error:
        raise ValueError(f"the sparse matrix of shape {matrix.shape} is malformed: {error}") from None


def _from_linear_operator(other: Any) -> Operator:
    rows, columns = other.shape
    model_shape = _own_shape(getattr(other, "dims", ()), columns)
    data_shape = _own_shape(getattr(other, "dimsd", ()), rows)
    is_real = np.dtype(other.dtype).kind != "c"

    def by_parts(function: Any, x: Array) -> Array:
        # A real operator may write into a real array, and so drop an imaginary part.
        if is_real and x.dtype.kind == "c":
            return function(x.real.ravel()) + 1j * function(x.imag.ravel())
        return function(x.ravel() if is_real else x.ravel() + 0j)

    return Operator(
        lambda m: np.reshape(by_parts(other.matvec, m), data_shape),
        lambda d: np.reshape(by_parts(other.rmatvec, d), model_shape),
        model_shape,
        data_shape,
        name=type(other).__name__,
    )


def _own_shape(shape: tuple[int, ...], size: int) -> tuple[int, ...]:
    return tuple(shape) if len(shape) and math.prod(shape) == size else (size,)
