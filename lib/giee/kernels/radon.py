"""Stacks of shifted traces."""

from numba import njit, uint64
from numpy.typing import NDArray


@njit(cache=True, nogil=True, fastmath={"contract"})
def stack(x: NDArray, shifts: NDArray, fractions: NDArray, y: NDArray) -> None:
    """Compute y[i, t] = Σ x[k, t + shifts[i, k] + fractions[i, k]] over k, by linear interpolation.

    x is zero beyond its ends. A shift holds for a whole trace, so the inner loop is a contiguous multiply-add into a
    trace that stays in the cache.
    """
    samples = x.shape[1]
    for i in range(y.shape[0]):
        total = y[i]
        total[:] = 0
        for k in range(x.shape[0]):
            trace, shift, late = x[k], shifts[i, k], fractions[i, k]
            early = fractions.dtype.type(1) - late
            for t in range(max(0, -shift), min(samples, samples - 1 - shift)):
                total[uint64(t)] += early * trace[uint64(t + shift)] + late * trace[uint64(t + shift + 1)]
            if -samples <= shift < 0:  # at either end, one of the two neighbours is on the trace
                total[-shift - 1] += late * trace[0]
            elif 0 <= shift < samples:
                total[samples - 1 - shift] += early * trace[samples - 1]
