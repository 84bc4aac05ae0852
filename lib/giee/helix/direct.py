"""Helix convolution by direct sums."""

from __future__ import annotations

import math

import numpy as np

from giee import kernels
from giee._checks import Array
from giee.operators.threads import run_in_threads

PREFETCH_DISTANCE = 512  # samples beyond the foremost tap
PIECE = 1024  # samples: threads split the work at multiples of this, so tiles are the same for any thread count
SHORTEST_ROW = 128  # samples: in shorter rows, too much of the last tile would be wasted


class DirectSum:
    """Compute out[i] = Σ taps[k] x[i + shifts[k]] on flat arrays, without the terms that fall off an end.

    The shifts start at 0, grow in size and have one sign. ``stride`` is the step along the grid's first axis. If the
    shifts repeat with that step, as those of a full box do, two rows are summed at once.
    """

    def __init__(self, shifts: Array, taps: Array, stride: int) -> None:
        self.shifts, self.taps, self._stride = shifts, taps, stride
        lags = np.abs(shifts)
        self._before, self._after = max(-int(shifts[-1]), 0), max(int(shifts[-1]), 0)
        self._own = own = int(np.searchsorted(lags, stride))
        repeats = own < lags.size and np.array_equal(lags[own:] - stride, lags[:-own])
        self._has_pairs = repeats and stride >= SHORTEST_ROW and taps.dtype.kind != "c"

    def apply(self, x: Array, out: Array) -> None:
        seconds = 1e-11 * x.nbytes * self.taps.size
        unit = 2 * self._stride if self._has_pairs else PIECE

        def job(some: slice) -> None:
            self.apply_between(x, some.start * unit, min(some.stop * unit, x.size), out)

        run_in_threads(job, math.ceil(x.size / unit), seconds)

    def apply_between(self, x: Array, start: int, stop: int, out: Array) -> None:
        """Compute out[start:stop] alone."""
        if self._has_pairs:
            unit = 2 * self._stride
            first = start + unit * math.ceil(max(self._before - start, 0) / unit)
            if (pairs := (min(stop, x.size - self._after) - first) // unit) > 0:
                self._singly(x, start, first, out)
                kernels.boxes.convolve_pairs(x, first, pairs, self._own, self.shifts, self.taps, out)
                start = first + pairs * unit
        self._singly(x, start, stop, out)

    def _singly(self, x: Array, start: int, stop: int, out: Array) -> None:
        if start < stop:
            lead = self._after + PREFETCH_DISTANCE
            kernels.helix.convolve(x, start, stop - start, self.shifts, self.taps, out[start:stop], out, lead)
