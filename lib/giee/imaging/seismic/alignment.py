"""Reading neighbouring traces along a dip, and finding the frequencies at which they then agree."""

from __future__ import annotations

import math

import numpy as np

from giee import kernels
from giee._checks import Array

FRACTIONS = 128  # of a sample, at which the interpolator is tabulated
KAISER = 6.0  # the shape of its window, for an error under 1% up to 0.55 of the Nyquist frequency
NEAR_GAP = 0.1  # the weight of a value whose interpolator reaches into a gap or past an end
SEGMENT = 32  # samples in each spectrum, and in the noise filter
NEGLIGIBLE = 1e-3  # of the peak power: a band that is weaker than this is not worth filtering


class TracePairs:
    """Each trace of ``u`` with its neighbour along ``axis``. NaN samples and constant traces carry no weight.

    Attributes:
        traces: the data in double precision, with gaps bridged, the mean removed, and a peak of 1 or 0.
        known: the mask of the samples that count.
    """

    def __init__(self, u: Array, axis: int) -> None:
        from scipy.ndimage import minimum_filter1d

        self.axis, known = axis, ~np.isnan(u)
        traces = np.where(known, u, 0).astype(np.float64)
        traces /= np.abs(traces).max() or 1
        rows, times = traces.reshape(-1, u.shape[-1]), np.arange(u.shape[-1])
        for row, mask in zip(rows, known.reshape(rows.shape), strict=True) if not known.all() else ():
            if mask.any() and not mask.all():
                row[:] = np.interp(times, times[mask], row[mask])
        is_live = np.ptp(traces, axis=-1, keepdims=True) > 0
        self.known = known & is_live
        traces = (traces - (traces[self.known].mean() if is_live.any() else 0)) * is_live
        self.traces = traces / (np.abs(traces).max() or 1)
        intervals = self.known[..., :-1] & self.known[..., 1:]
        is_clear = minimum_filter1d(intervals, kernels.alignment.TAPS - 1, mode="constant")
        self._quality = self.by_pairs(np.where(is_clear, 1, NEAR_GAP * intervals).astype(np.float32))
        self._table = _interpolator(kernels.alignment.TAPS)
        self._padded = self._pad(self.traces)

    def by_pairs(self, values: Array) -> Array:
        """View an array as (before, along the axis, after, time)."""
        return values.reshape(math.prod(values.shape[: self.axis]), values.shape[self.axis], -1, values.shape[-1])

    def along(self, dip: Array) -> Array:
        """Read each cell's left and right trace along its dip. A new last axis holds both, then their derivatives."""
        cells = self.by_pairs(dip)
        out = np.empty((*cells.shape, 4))
        kernels.alignment.align(self._padded, self._quality, cells, self._table, out)
        return out.reshape(*dip.shape, 4)

    def suppress_noise(self, dip: Array) -> None:
        """Filter the traces in time, to weaken the frequencies at which neighbours differ along ``dip``.

        With a share γ of signal, the power is weighted by 2γ / (1 + γ), which is best for a delay in white noise.
        """
        from scipy import fft
        from scipy.ndimage import convolve1d

        if not (count := dip.shape[-1] // SEGMENT):
            return
        segments = np.moveaxis(self.along(dip)[..., : count * SEGMENT, :2], -1, 0).reshape(2, -1, SEGMENT)
        segments = (segments - segments.mean(axis=-1, keepdims=True)) * np.hanning(SEGMENT + 2)[1:-1]
        energy = np.einsum("ijk,ijk->j", segments, segments)
        left, right = fft.rfft(segments)
        weights = 1 / (energy + NEGLIGIBLE * energy.mean() + 1e-300)  # so that the loudest events do not decide alone
        cross, power = weights @ (left * right.conj()).real, weights @ (np.abs(left) ** 2 + np.abs(right) ** 2) / 2
        if cross.sum() <= power.sum() * 3 / math.sqrt(left.size):  # no more than chance gives
            return
        floor = NEGLIGIBLE * power.max()
        share = (np.maximum(cross, 0) + floor) / (power + floor)
        response = fft.fftshift(fft.irfft(np.sqrt(2 * share / (1 + share))))[1:]
        self.traces = convolve1d(self.traces, response * np.hanning(SEGMENT + 1)[1:-1], mode="constant")
        self._padded = self._pad(self.traces)

    def _pad(self, traces: Array) -> Array:
        margin = kernels.alignment.TAPS // 2 - 1
        return np.pad(self.by_pairs(traces), [(0, 0)] * 3 + [(margin, margin)], "reflect", reflect_type="odd")


def _interpolator(taps: int) -> Array:
    """Tabulate a windowed sinc and its derivative, in the shape (fractions + 1, 2, taps)."""
    from scipy.special import i0

    def weights(fractions: Array) -> Array:
        distance = fractions[:, None] + (taps // 2 - 1) - np.arange(taps)
        values = np.sinc(distance) * i0(KAISER * np.sqrt(np.maximum(1 - (2 * distance / taps) ** 2, 0)))
        return np.asarray(values / values.sum(axis=1, keepdims=True))

    fractions, step = np.linspace(0, 1, FRACTIONS + 1), 1e-5
    return np.stack([weights(fractions), (weights(fractions + step) - weights(fractions - step)) / (2 * step)], axis=1)
