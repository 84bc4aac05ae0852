"""Arithmetic on a solver's vectors, which may be plain arrays or ``RemoteVector`` objects."""

import math
from collections.abc import Callable
from functools import partial
from typing import Any

import numpy as np

from giee import kernels
from giee._checks import Array
from giee.solvers.goals import RemoteVector, norm
from giee.solvers.penalties import SAFE_SQUARE

CACHE_LINE = 64  # bytes


def kernel_for(kernel: Callable[..., Any], residual: Array) -> Callable[..., Any]:
    """Return the kernel itself for a plain array, or a function that runs it where a remote residual is stored."""
    return partial(residual.sum_kernel, kernel) if isinstance(residual, RemoteVector) else kernel


def aligned_zeros(like: Array, count: int) -> list[Array]:
    """Return ``count`` arrays of zeros like ``like``, each aligned so that no wide load straddles two cache lines.

    They share one block, since NumPy asks for huge pages only from 4 MB up, and those stream faster.
    """
    if isinstance(like, RemoteVector):
        return [np.zeros_like(like) for _ in range(count)]
    size = like.nbytes + -like.nbytes % CACHE_LINE
    buffer = np.zeros(count * size + CACHE_LINE, np.uint8)
    buffer = buffer[-buffer.ctypes.data % CACHE_LINE :]
    return [buffer[k * size :][: like.nbytes].view(like.dtype).reshape(like.shape) for k in range(count)]


def typed_like(earlier: Array, output: Array) -> Array:
    """Cast an operator's output to the dtype of an earlier one, so that their ``flat`` views have the same length."""
    if output.dtype.kind == "c" and earlier.dtype.kind != "c":
        raise ValueError(kernels.vectors.MIXED_TYPES_MESSAGE)
    return output.astype(earlier.dtype, copy=False)


def flat(x: Array) -> Array:
    """View x as a flat real array, with complex numbers as pairs. Real step lengths suffice, as A*A is Hermitian."""
    return x.ravel().view(x.real.dtype)


def vector_norm(x: Array) -> float:
    dot = kernels.vectors.dot
    squared = x.sum_kernel(dot, x, x) if isinstance(x, RemoteVector) else dot(flat(x), flat(x))
    if squared < SAFE_SQUARE or squared == math.inf:
        require_finite(size := norm(x))
        return size
    require_finite(squared)
    return math.sqrt(squared)


def combine(x: Array, beta: float, s: Array, alpha: float) -> float:
    """Set x ← β x + α s, and return ‖x‖."""
    kernel = kernels.vectors.combine
    if isinstance(x, RemoteVector):
        squared = x.sum_kernel(kernel, x, beta, s, alpha)
    else:
        squared = kernel(flat(x), beta, flat(s), alpha)
    require_finite(squared)
    return math.sqrt(squared)


def add_multiple(x: Array, s: Array, alpha: float) -> float:
    """Set x ← x + α s, and return ‖x‖."""
    return combine(x, 1.0, s, alpha)


def require_finite(value: float) -> None:
    if not math.isfinite(value):
        raise ValueError("the operator gave NaN or infinity for finite input")


def out_of_range(dtype: np.dtype) -> ValueError:
    return ValueError(f"the operator is too small or too large for {dtype}: give it in other units")


def power_of_two(value: float) -> float:
    """Return the next power of two above the value. Scaling by it causes no roundoff."""
    return math.ldexp(1.0, min(max(math.frexp(value)[1], -1022), 1023))  # so that it and its inverse are finite


def scaled(x: Array, factor: float) -> Array:
    """Multiply x in place by a power of two, and return it. The factor itself may be beyond x's range."""
    if factor == 1:
        return x
    if 2.0**-126 < factor < 2.0**127:  # a product is as exact, and quicker
        np.multiply(flat(x), factor, out=flat(x))
    else:
        np.ldexp(flat(x), math.frexp(factor)[1] - 1, out=flat(x))
    return x
