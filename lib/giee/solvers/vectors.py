"""The arithmetic of a solver's vectors, whether they are here or on a cluster."""

import math
from collections.abc import Callable
from functools import partial
from typing import Any

import numpy as np

from giee import kernels
from giee._checks import Array
from giee.solvers.goals import RemoteVector

CACHE_LINE = 64  # bytes


def kernel_for(kernel: Callable[..., Any], residual: Array) -> Callable[..., Any]:
    """The kernel, to be run wherever this residual and its like are."""
    return partial(residual.sum_kernel, kernel) if isinstance(residual, RemoteVector) else kernel


def aligned_zeros(like: Array, count: int) -> list[Array]:
    """Arrays that start on cache lines, so that no wide load straddles two.

    They share one block, since NumPy asks for huge pages only from 4 MB up, and those stream faster.
    """
    if isinstance(like, RemoteVector):
        return [np.zeros_like(like) for _ in range(count)]
    size = like.nbytes + -like.nbytes % CACHE_LINE
    buffer = np.zeros(count * size + CACHE_LINE, np.uint8)
    buffer = buffer[-buffer.ctypes.data % CACHE_LINE :]
    return [buffer[k * size :][: like.nbytes].view(like.dtype).reshape(like.shape) for k in range(count)]


def typed_like(earlier: Array, output: Array) -> Array:
    """An operator's output in the type of an earlier one, since as ``flat`` arrays they must have one length."""
    if output.dtype.kind == "c" and earlier.dtype.kind != "c":
        raise ValueError(kernels.vectors.MIXED_TYPES_MESSAGE)
    return output.astype(earlier.dtype, copy=False)


def flat(x: Array) -> Array:
    """Complex numbers as pairs of reals. Real step lengths suffice, as A*A is Hermitian."""
    return x.ravel().view(x.real.dtype)


def vector_norm(x: Array) -> float:
    dot = kernels.vectors.dot
    squared = x.sum_kernel(dot, x, x) if isinstance(x, RemoteVector) else dot(flat(x), flat(x))
    require_finite(squared)
    return math.sqrt(squared)


def combine(x: Array, beta: float, s: Array, alpha: float) -> float:
    """x ← β x + α s. Returns ‖x‖."""
    kernel = kernels.vectors.combine
    squared = (
        x.sum_kernel(kernel, x, beta, s, alpha)
        if isinstance(x, RemoteVector)
        else kernel(flat(x), beta, flat(s), alpha)
    )
    require_finite(squared)
    return math.sqrt(squared)


def add_multiple(x: Array, s: Array, alpha: float) -> float:
    """x ← x + α s. Returns ‖x‖."""
    return combine(x, 1.0, s, alpha)


def require_finite(value: float) -> None:
    if not math.isfinite(value):
        raise ValueError("the operator gave NaN or infinity for finite input")


def power_of_two(value: float) -> float:
    return math.ldexp(1.0, min(max(math.frexp(value)[1], -1022), 1023))  # so that it and its inverse are finite


def scaled(x: Array, factor: float) -> Array:
    """x times a power of two, in place. The factor itself may be beyond the range of x's precision."""
    if factor == 1:
        return x
    if 2.0**-126 < factor < 2.0**127:  # a product is as exact, and quicker
        np.multiply(flat(x), factor, out=flat(x))
    else:
        np.ldexp(flat(x), math.frexp(factor)[1] - 1, out=flat(x))
    return x
