"""Helix convolution with a large real filter, by Fourier transforms of the rows.

Each row is transformed with the samples that the helix wraps onto its ends. The spectra are then convolved down the
columns, which costs less than a second transform.

A transform spreads its roundoff, and any NaN, evenly along the row. So an output is summed directly if its own terms
are small beside that roundoff. That keeps exact zeros, the digits of quiet areas, and the reach of NaN.
"""

from __future__ import annotations

import math

import numpy as np

from giee import kernels
from giee._checks import Array
from giee.helix.direct import DirectSum
from giee.operators.scratch import Scratch
from giee.operators.threads import run_in_threads

TRANSFORM_COST = 250  # taps of a direct sum that take as long as the transforms and the checks
ROW_COST = 3  # taps that take as long as one row of the filter does on the spectra
LEAST_SIZE = 2**15  # samples: on fewer, the fixed costs outweigh the gain
BLOCK = 2**17  # samples at a time, to stay in the cache
BLOCK_ROWS = 24  # a block has a multiple of this, which suits both the transforms' vectors and the kernel's tiles
PROBES = 8  # taps whose terms stand for the size of all
QUIET = 1 / 64  # of a row's typical sum: the least that those terms may add up to


def is_faster(offsets: Array, shape: tuple[int, ...]) -> bool:
    """Whether ``FourierSum`` is faster than ``DirectSum`` for a filter with these offsets."""
    if len(shape) < 2 or len(offsets) < TRANSFORM_COST or math.prod(shape) < LEAST_SIZE:
        return False
    rows = len(np.unique(offsets[:, :-1], axis=0))
    padding = 1 + (np.ptp(np.append(offsets[:, -1], 0)) + 16) / shape[-1]
    has_room = min(math.prod(shape[:-1]), shape[-1]) >= BLOCK_ROWS and (np.abs(offsets) < shape).all()
    return bool(has_room and len(offsets) > padding * (TRANSFORM_COST + ROW_COST * rows))


class FourierSum:
    """Compute what ``direct`` does, on rows of ``length``. ``columns`` is the part of each shift along a row."""

    def __init__(self, direct: DirectSum, columns: Array, length: int) -> None:
        from scipy import fft

        self._direct, self._length = direct, length
        taps, dtype = direct.taps.astype(np.float64), direct.taps.dtype
        taps[0] = 0  # the leading 1 is added afterwards, and so adds no roundoff to its neighbours
        self._left, self._width = int(columns.min()), length + int(np.ptp(columns))
        self._size = fft.next_fast_len(self._width, real=True)
        self._row_shifts, rows = np.unique((direct.shifts - columns) // length, return_inverse=True)
        box = np.zeros((self._row_shifts.size, self._size))
        np.add.at(box, (rows, columns - self._left), taps)

        lanes = kernels.boxes.VECTOR // dtype.itemsize
        vectors = math.ceil((self._size + 2) / lanes)
        # An odd number of cache lines in a row spreads a column over the whole cache.
        self._stride = 2 * lanes * (math.ceil(vectors / 2) | 1)
        gains = np.zeros((len(box), vectors * lanes // 2), complex)
        gains[:, : self._size // 2 + 1] = fft.rfft(box).conj()
        with np.errstate(over="ignore"):
            self._gains = gains.view(float).reshape(len(box), vectors, lanes).swapaxes(0, 1).astype(dtype, "C")
            self._row_powers = np.sum(box**2, axis=1) if np.isfinite(self._gains).all() else np.full(len(box), np.inf)

        groups = np.array_split(np.arange(1, taps.size), PROBES - 1)
        probes = [0, *(group[np.abs(taps[group]).argmax()] for group in groups)]
        self._probes = direct.shifts[probes], np.abs(direct.taps[probes])
        self._block = BLOCK_ROWS * max(BLOCK // (BLOCK_ROWS * length), 1)

    def apply(self, x: Array, out: Array) -> None:
        rows, block = x.size // self._length, self._block
        blocks, seconds = math.ceil(rows / block), 5e-10 * x.nbytes
        # The rows just beyond either end wrap onto x, so they are not zero.
        top, bottom = max(-int(self._row_shifts[0]), 1), max(int(self._row_shifts[-1]), 1) + BLOCK_ROWS
        with Scratch((top + rows + bottom, self._stride), x.dtype) as spectra:
            powers = np.zeros(len(spectra))
            spectra[:top] = spectra[top + rows :] = 0

            def transform(some: slice) -> None:
                for number in range(blocks)[some]:
                    start, stop = number * block - (number == 0), min((number + 1) * block, rows)
                    stop += stop == rows
                    self._transform(x, start, spectra[top + start : top + stop], powers[top + start : top + stop])

            def combine(some: slice) -> None:
                for start in range(0, rows, block)[some]:
                    self._combine(x, start, spectra, top, floors[start : start + block], out)

            run_in_threads(transform, blocks, seconds)
            floors = self._floors(powers, top + np.arange(rows), x.dtype)
            run_in_threads(combine, blocks, seconds)

    def _transform(self, x: Array, start: int, spectra: Array, powers: Array) -> None:
        """Set the spectra and the mean squares of the rows from ``start``."""
        from scipy import fft

        rows = np.empty((len(spectra), self._size), x.dtype)
        kernels.boxes.copy_rows(x, start * self._length + self._left, self._length, self._width, rows, powers)
        used = self._size // 2 * 2 + 2
        spectra[:, :used], spectra[:, used:] = fft.rfft(rows).view(x.dtype), 0

    def _floors(self, powers: Array, rows: Array, dtype: np.dtype) -> Array:
        """Return the least size of terms that each row's roundoff allows, or NaN if the row is out of safe range."""
        limits = np.finfo(dtype)
        with np.errstate(all="ignore"):
            typical = np.sqrt(powers[rows[:, None] + self._row_shifts] @ self._row_powers)
            is_safe = (typical > limits.tiny**0.4) & (typical < limits.max**0.5)
            return np.where(is_safe, QUIET * typical, np.nan).astype(dtype)

    def _combine(self, x: Array, start: int, spectra: Array, top: int, floors: Array, out: Array) -> None:
        """Compute a row of output for each floor, from row ``start``."""
        from scipy import fft

        boxes, direct, length = kernels.boxes, self._direct, self._length
        first, stop = start * length, (start + len(floors)) * length
        places = np.empty(len(floors) * math.ceil(length * x.itemsize / boxes.VECTOR), np.int64)
        quiet = places[: boxes.find_quiet(x, first, length, *self._probes, floors, places)]
        if quiet.size > places.size / 3:
            direct.apply_between(x, first, stop, out)
            return
        sums = np.empty((len(floors) + -len(floors) % boxes.DEPTH, self._stride), x.dtype)
        boxes.convolve_columns(spectra, top + start, self._row_shifts, self._gains, sums)
        halves = sums.view(np.result_type(x, np.complex64))[: len(floors), : self._size // 2 + 1]
        with np.errstate(all="ignore"):
            rest = fft.irfft(halves, self._size)[:, :length]
            np.add(rest, x[first:stop].reshape(rest.shape), out=out[first:stop].reshape(rest.shape))
        boxes.convolve_at(x, quiet, direct.shifts, direct.taps, out)
