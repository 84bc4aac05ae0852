"""The two steps of an iteration of robust phase unwrapping, shrinkage and a tridiagonal solve, on 2-D views."""

import numpy as np
from numba import njit, uint64
from numpy.typing import NDArray

BLOCK = 1024


@njit(cache=True, nogil=True, fastmath={"contract"})
def shrink(
    phase: NDArray,
    slopes: NDArray,
    weights: NDArray,
    misfits: NDArray,
    source: NDArray,
    stride: int,
    relaxation: float,
    scale: float,
    growth: float,
) -> None:
    """Update the misfits between samples that are ``stride`` apart in a row.

    Each misfit is split into a Lagrange multiplier, of at most ``scale`` times its weight, and a phase jump. The
    multipliers are then multiplied by ``growth``, as the caller is about to multiply ``scale``. Finally
    ∇* (slopes + jumps − multipliers) is added to ``source``.
    """
    pairs = phase.shape[1] - stride
    flows = np.empty(BLOCK)  # kept apart from the source, whose two updates overlap and would not be vectorized
    for row in range(phase.shape[0]):
        for start in range(0, pairs, BLOCK):
            count = min(BLOCK, pairs - start)
            for i in range(count):
                at, ahead = uint64(start + i), uint64(start + i + stride)
                limit, misfit = scale * weights[row, at], misfits[row, at]
                jump = misfit - min(max(misfit, -limit), limit)
                misfit += relaxation * (phase[row, ahead] - phase[row, at] - slopes[row, at] - jump)
                multiplier = min(max(misfit, -limit), limit)
                jump = misfit - multiplier
                misfits[row, at] = jump + growth * multiplier
                flows[i] = slopes[row, at] + jump - growth * multiplier
            for i in range(count):
                source[row, uint64(start + i)] -= flows[i]
            for i in range(count):
                source[row, uint64(start + i + stride)] += flows[i]


@njit(cache=True, nogil=True, fastmath={"contract"})
def solve_columns(inverse_pivots: NDArray, x: NDArray) -> None:
    """Solve, in place, a tridiagonal system down each column, with −1 on either side of its diagonal."""
    for row in range(1, x.shape[0]):
        for i in range(x.shape[1]):
            x[row, i] += inverse_pivots[row - 1, i] * x[row - 1, i]
    for i in range(x.shape[1]):
        x[-1, i] *= inverse_pivots[-1, i]
    for row in range(x.shape[0] - 2, -1, -1):
        for i in range(x.shape[1]):
            x[row, i] = inverse_pivots[row, i] * (x[row, i] + x[row + 1, i])


@njit(cache=True, nogil=True)
def invert_pivots(eigenvalues: NDArray, inverse_pivots: NDArray) -> None:
    """Factor D* D + eigenvalues[i] for each column i, where D is the difference. A zero pivot gets zero."""
    last = inverse_pivots.shape[0] - 1
    for row in range(last + 1):
        for i in range(eigenvalues.size):
            pivot = eigenvalues[i] + (row < last) + (1 - inverse_pivots[row - 1, i] if row else 0.0)
            inverse_pivots[row, i] = 1 / pivot if pivot > 0 else 0.0
