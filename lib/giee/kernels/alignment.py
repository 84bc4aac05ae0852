"""Compare each trace with the next. Traces are viewed as (before, along the dip, after, time)."""

import math

from numba import njit, uint64
from numpy.typing import NDArray

TAPS = 8  # of the interpolator
REACH = 9  # samples: the longest lag of a correlation
BLOCK = 8  # samples in time that share one correlation


@njit(cache=True, nogil=True, fastmath={"reassoc", "contract"})
def correlate(u: NDArray, out: NDArray) -> None:
    """Sum u[x, t − lag / 2] u[x + 1, t + lag / 2] over each ``BLOCK`` of times, for each lag.

    The lags run from −REACH to REACH along the last axis of ``out``, and its final place takes the mean of the two
    traces' energies. u has a margin of REACH zeros at each end of time.
    """
    for i in range(out.shape[0]):
        for x in range(out.shape[1]):
            for j in range(out.shape[2]):
                left, right, sums = u[i, x, j], u[i, x + 1, j], out[i, x, j]
                for b in range(len(sums)):
                    first, energy = REACH + b * BLOCK, 0.0
                    for lag in range(-REACH, REACH + 1):
                        # An odd lag cannot be halved, so it takes the mean of both ways to split it.
                        early, earlier, total = first - lag // 2, first - (lag + 1) // 2, 0.0
                        for t in range(BLOCK):
                            total += left[uint64(early + t)] * right[uint64(early + lag + t)]
                            total += left[uint64(earlier + t)] * right[uint64(earlier + lag + t)]
                        sums[b, uint64(lag + REACH)] = total / 2
                    for t in range(BLOCK):
                        a, c = left[uint64(first + t)], right[uint64(first + t)]
                        energy += a * a + c * c
                    sums[b, 2 * REACH + 1] = energy / 2


@njit(cache=True, nogil=True, fastmath={"reassoc", "contract"}, error_model="numpy")
def align(u: NDArray, quality: NDArray, dip: NDArray, table: NDArray, out: NDArray) -> None:
    """Read the two traces of each cell where its dip crosses them.

    The last axis of ``out`` receives the left value, the right value, and their time derivatives, each times the lesser
    ``quality`` of the two intervals that were read. u has a margin of TAPS / 2 − 1 samples at each end of time.
    ``table`` holds the weights for a value and for a derivative, at equal steps from one sample to the next.
    """
    steps, cells = len(table) - 1, dip.shape[3]
    for i in range(dip.shape[0]):
        for x in range(dip.shape[1]):
            for j in range(dip.shape[2]):
                left, right, good_left, good_right = u[i, x, j], u[i, x + 1, j], quality[i, x, j], quality[i, x + 1, j]
                dips, found = dip[i, x, j], out[i, x, j]
                for t in range(cells):
                    early, late = t + 0.5 - dips[t] / 2, t + 0.5 + dips[t] / 2
                    if not (0 <= early < cells and 0 <= late < cells):
                        found[t, 0] = found[t, 1] = found[t, 2] = found[t, 3] = 0
                        continue
                    k, m = int(early), int(late)
                    row = int((early - k) * steps + 0.5)
                    other = int((late - m) * steps + 0.5)
                    a = b = da = db = 0.0
                    for n in range(TAPS):
                        a += table[uint64(row), 0, n] * left[uint64(k + n)]
                        da += table[uint64(row), 1, n] * left[uint64(k + n)]
                        b += table[uint64(other), 0, n] * right[uint64(m + n)]
                        db += table[uint64(other), 1, n] * right[uint64(m + n)]
                    weight = min(good_left[uint64(k)], good_right[uint64(m)])
                    found[t, 0] = weight * (a + da * (early - k - row * (1 / steps)))
                    found[t, 1] = weight * (b + db * (late - m - other * (1 / steps)))
                    found[t, 2], found[t, 3] = weight * da, weight * db


@njit(cache=True, nogil=True, fastmath={"contract"})
def sum_products(aligned: NDArray, carrier: NDArray, block: int, out: NDArray) -> None:
    """Sum five products over each block of times, from traces that ``align`` has read, viewed as (traces, time, 4).

    With a and b the two traces and g = (a − b) (a' + b') / 2, they are a'², b'², a' b', g, and g times the carrier.
    """
    for x in range(len(out)):
        for k in range(out.shape[1]):
            left = right = cross = gradient = modulated = 0.0
            for time in range(k * block, min(k * block + block, carrier.size)):
                t = uint64(time)
                da, db = aligned[x, t, 2], aligned[x, t, 3]
                g = (aligned[x, t, 0] - aligned[x, t, 1]) * (da + db) / 2
                left, right, cross = left + da * da, right + db * db, cross + da * db
                gradient, modulated = gradient + g, modulated + g * carrier[t]
            out[x, k, 0], out[x, k, 1], out[x, k, 2] = left, right, cross
            out[x, k, 3], out[x, k, 4] = gradient, modulated


@njit(cache=True, nogil=True, error_model="numpy")
def best_two_peaks(correlations: NDArray, cost: float, out: NDArray) -> None:
    """Find the lag and the height of the best peak in each row, and then those of the next best, or zeros.

    The rows are laid out as ``correlate`` leaves them. A cosine through three values places each peak between lags.
    Peaks are ranked by height × (1 − cost |lag|), so that the gentlest of equals wins.
    """
    for i in range(len(correlations)):
        best = second = 0.0
        out[0, i] = out[1, i] = out[2, i] = out[3, i] = 0
        for k in range(1, 2 * REACH):
            before, here, after = correlations[i, k - 1], correlations[i, k], correlations[i, k + 1]
            if here <= 0 or here <= before or here < after:
                continue
            cosine = min(max((before + after) / (2 * here), -0.9), 1 - 1e-12)
            quadrature = (after - before) / (2 * math.sqrt(1 - cosine * cosine))
            lag = k - REACH + math.atan(quadrature / here) / math.acos(cosine)
            height = math.sqrt(here * here + quadrature * quadrature)
            score = height * (1 - cost * abs(lag))
            if score > best:
                second, out[2, i], out[3, i] = best, out[0, i], out[1, i]
                best, out[0, i], out[1, i] = score, lag, height
            elif score > second:
                second, out[2, i], out[3, i] = score, lag, height
