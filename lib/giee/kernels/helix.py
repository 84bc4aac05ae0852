"""Convolution and polynomial division on flat arrays. Terms that fall off either end are dropped."""

import numpy as np
from numba import njit, uint64
from numpy.typing import NDArray

BLOCK = 1024  # samples: a block of output and the inputs under it stay in the first-level cache
FAR = 24  # a shorter lag would make the blocks of a division too short to vectorize


@njit(cache=True, nogil=True, fastmath={"contract"})
def _add_taps(block: NDArray, count: int, source: NDArray, start: int, shifts: NDArray, taps: NDArray) -> None:
    """block[i] += Σ taps[k] source[start + i + shifts[k]] for i < count. Shifts are monotonic.

    Several taps share each pass, so that the block is loaded and stored once for all of them.
    """
    k = 0
    if shifts.size and start + min(shifts[0], shifts[-1]) >= 0:  # noqa: SIM102
        if start + count + max(shifts[0], shifts[-1]) <= source.size:
            while k + 6 <= taps.size:
                a0, a1, a2, a3, a4, a5 = (
                    taps[k],
                    taps[k + 1],
                    taps[k + 2],
                    taps[k + 3],
                    taps[k + 4],
                    taps[k + 5],
                )
                p0, p1, p2 = start + shifts[k], start + shifts[k + 1], start + shifts[k + 2]
                p3, p4, p5 = start + shifts[k + 3], start + shifts[k + 4], start + shifts[k + 5]
                for i in range(count):
                    even = block[i] + a0 * source[uint64(p0 + i)] + a2 * source[uint64(p2 + i)]
                    odd = a1 * source[uint64(p1 + i)] + a3 * source[uint64(p3 + i)]
                    block[i] = even + a4 * source[uint64(p4 + i)] + (odd + a5 * source[uint64(p5 + i)])
                k += 6
    for rest in range(k, taps.size):
        a, p = taps[rest], start + shifts[rest]
        for i in range(max(0, -p), min(count, source.size - p)):
            block[uint64(i)] += a * source[uint64(p + i)]


@njit(cache=True, nogil=True, fastmath={"contract"})
def convolve(x: NDArray, shifts: NDArray, taps: NDArray, y: NDArray) -> None:
    """y[i] = x[i] + Σ taps[k] x[i + shifts[k]]: shifts are −lags forward, and +lags in the adjoint."""
    for start in range(0, x.size, BLOCK):
        block = y[start : start + BLOCK]
        for i in range(block.size):
            block[i] = x[uint64(start + i)]
        _add_taps(block, block.size, x, start, shifts, taps)


@njit(cache=True, nogil=True, fastmath={"contract"})
def divide(x: NDArray, lags: NDArray, taps: NDArray, direction: int, y: NDArray) -> None:
    """y[i] = x[i] − Σ taps[k] y[i − direction lags[k]], for ascending lags and a direction of ±1.

    In a block no longer than the shortest far lag, the far taps see only finished outputs, so they
    are a convolution. Only the near taps recurse, and the four nearest do so in registers.
    """
    middle, far = np.searchsorted(lags, 5), np.searchsorted(lags, FAR)
    length = min(BLOCK, lags[far]) if far < lags.size else BLOCK
    far_shifts, far_taps = -direction * lags[far:], -taps[far:]
    nearest = np.zeros(5, taps.dtype)
    for k in range(middle):
        nearest[lags[k]] -= taps[k]
    zero, a1, a2, a3, a4 = nearest[0], nearest[1], nearest[2], nearest[3], nearest[4]
    y1 = y2 = y3 = y4 = y.dtype.type(zero)
    block = np.empty(length, y.dtype)

    for done in range(0, x.size, length):
        count = min(length, x.size - done)
        start = done if direction > 0 else x.size - done - count
        for i in range(count):
            block[i] = x[uint64(start + i)]
        _add_taps(block, count, y, start, far_shifts, far_taps)
        i = 0 if direction > 0 else count - 1
        for t in range(done, done + count):
            value = block[uint64(i)]
            for k in range(middle, far):
                if lags[uint64(k)] <= t:
                    value -= taps[uint64(k)] * y[uint64(start + i - direction * lags[uint64(k)])]
            # The newest output comes last, so that each sample waits for one multiply-add only.
            y1, y2, y3, y4 = value + a4 * y4 + a3 * y3 + a2 * y2 + a1 * y1, y1, y2, y3
            y[uint64(start + i)] = y1
            i += direction


@njit(cache=True, nogil=True, fastmath={"contract"})
def gather(x: NDArray, outputs: NDArray, lags: NDArray, columns: NDArray) -> None:
    """columns[k, j] = x[outputs[j] − lags[k]], copying each run of consecutive outputs as a whole."""
    first = 0
    while first < outputs.size:
        count = 1
        while first + count < outputs.size and outputs[first + count] == outputs[first] + count:
            count += 1
        for k in range(lags.size):
            start = outputs[first] - lags[k]
            for j in range(count):
                columns[k, uint64(first + j)] = x[uint64(start + j)]
        first += count
