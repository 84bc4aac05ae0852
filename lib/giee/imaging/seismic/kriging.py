"""Predicting traces from a few neighbours, by kriging at each frequency with a spectrum that is learnt from them.

In a window of time, the traces at one frequency are taken as Gaussian, with the covariance C = Σ w Cⱼ. The components
Cⱼ are plane waves on a grid of wavenumbers, a few level events, and noise. Their powers w climb the likelihood of the
known traces y, by the update w ← w (y* C⁻¹ Cⱼ C⁻¹ y) / trace(C⁻¹ Cⱼ). Powers that are tied together share the sums of
these numerators and denominators. Missing traces play no part, so the pattern of the gaps leaves no imprint.
"""

from __future__ import annotations

import math
from collections.abc import Callable
from functools import cache, reduce
from typing import Any

import numpy as np

from giee import kernels
from giee._checks import Array, Shape

# The dicts are keyed by the number of axes across the traces. Dips are in samples a trace.
DIP_STEP, STEEPEST = {1: 0.08, 2: 0.33}, {1: 24.0, 2: 6.0}
MOST_WAVENUMBERS = {1: 64, 2: 20}  # along each axis
DIP_UPDATES, FREE_UPDATES = {1: 8, 2: 5}, 2  # more free updates would fit the noise
OVERRELAXATION = 1.5
USUAL_DIP = 0.5  # where an alias fits equally well, the gentler dip is preferred
# (a, n) of the covariances exp(−(distance / a)ⁿ). Kriging with a long exponential is linear interpolation.
LEVEL_EVENTS = ((1.5, 2), (4.0, 1), (40.0, 1), (1e4, 1))
LEVEL_SHARE, NOISE_SHARE = 0.05, 0.01  # of the power, at the start
POOLING = 2.0, 0.7  # the deviations, in frequencies and in windows, of the Gaussian over which updates are averaged
EMPHASIS = 0.35  # a frequency counts towards the dips by its power to this exponent
WHITE = 1e-6  # of the variance, added to keep C positive definite
TINY = 1e-12


class Kriging:
    """A predictor for traces that are cut into windows of ``length`` samples, an even number, which overlap by half."""

    def __init__(self, length: int, dimensions: int) -> None:
        self._taper = np.sin(np.pi * (np.arange(length) + 0.5) / length)
        frequencies = 2 * np.pi * np.fft.rfftfreq(length)
        end = math.asinh(STEEPEST[dimensions] / 4)
        dips = 4 * np.sinh(np.linspace(-end, end, 2 * round(4 * end / DIP_STEP[dimensions]) + 1))
        prior = reduce(np.kron, [np.gradient(dips) / (1 + (dips / USUAL_DIP) ** 2)] * dimensions)
        self._prior = np.append(prior / prior.sum(), [LEVEL_SHARE] * len(LEVEL_EVENTS)).astype(np.float32)
        self._updates = DIP_UPDATES[dimensions]
        self._dips_to_wavenumbers = cache(lambda sizes: _dips_to_wavenumbers(frequencies, dips, sizes))

    def predict(self, traces: Array, places: Array, targets: Array) -> tuple[Array, Array]:
        """Return the traces at ``targets``, and at each time how badly the known traces predict each other, squared.

        ``places`` and ``targets`` have a row of indices for each trace.
        """
        spectra = self._analyse(traces)
        power = _smoother(spectra.shape[:2], 1.5, 0)(np.mean(np.abs(spectra) ** 2, axis=2, keepdims=True))
        power += 1e-6 * power.max(axis=0) + TINY * power.max() + np.finfo(float).tiny
        spans = np.ptp(np.vstack([places, targets]), axis=0) + 1
        sizes = tuple(np.minimum(4 * np.ceil(1.5 * spans / 4).astype(int), MOST_WAVENUMBERS[len(spans)]).tolist())
        likelihood = _Likelihood(np.ascontiguousarray(spectra / np.sqrt(power)), places, sizes)
        emphasis = ((power / power.max(axis=0)) ** EMPHASIS).astype(np.float32)
        powers = self._fit_dips(likelihood, self._dips_to_wavenumbers(sizes), emphasis)
        smooth = _smoother(spectra.shape[:2], *POOLING)
        for _ in range(FREE_UPDATES):
            found, expected = likelihood.gradient(powers)
            powers *= smooth(found / expected)
            powers[..., -1] += TINY
        predicted, misfit = likelihood.predict(powers, targets)
        errors = (misfit * power[..., 0]).sum(axis=0) / len(self._taper) ** 2
        times = np.arange(traces.shape[1])
        return (
            self._synthesize(predicted * np.sqrt(power))[:, times],
            np.interp(times, len(self._taper) // 2 * np.arange(len(errors)), errors),
        )

    def _fit_dips(self, likelihood: _Likelihood, spread: Any, emphasis: Array) -> Array:
        """Return the components' powers, with all but the noise tied as amplitude(frequency) × share(dip).

        An alias has a different dip at each frequency and a true event has one, so this tells them apart.
        """
        frequencies, windows, _ = emphasis.shape
        smooth, along_time = _smoother((frequencies, windows), *POOLING), _gaussian_means(windows, POOLING[1])
        shares, amplitudes = np.tile(self._prior[:, None], windows), np.ones_like(emphasis)
        noise = np.full_like(emphasis, NOISE_SHARE)

        def spectrum() -> Array:
            return (spread @ shares).reshape(frequencies, -1, windows).transpose(0, 2, 1)

        for _ in range(self._updates):
            shape = spectrum()
            terms = likelihood.gradient(np.concatenate([amplitudes * shape, noise], axis=2))
            weighted = (terms[..., :-1] * (amplitudes * emphasis)).transpose(1, 3, 0, 2)
            by_dip = (spread.T @ weighted.reshape(-1, 2 * windows)).reshape(-1, 2, windows)
            # A window has a say in its neighbours' update of a dip only so far as it holds that dip itself.
            found, expected = (by_dip * shares[:, None]).transpose(1, 0, 2) @ along_time.T
            shares *= (found / expected) ** OVERRELAXATION + TINY
            shares = shares / shares.sum(axis=0) + TINY
            found, expected = map(smooth, np.einsum("nftk,ftk->nft", terms[..., :-1], shape)[..., None] * amplitudes)
            amplitudes = amplitudes * found / expected + WHITE
            found, expected = map(smooth, terms[..., -1:] * noise)
            noise = noise * found / expected + WHITE
        return np.concatenate([amplitudes * spectrum(), noise], axis=2)

    def _analyse(self, traces: Array) -> Array:
        """Return the spectra of the tapered windows, on (frequency, window, trace)."""
        half = len(self._taper) // 2
        padded = np.pad(traces, [(0, 0), (half, half + -traces.shape[1] % half)])
        windows = np.lib.stride_tricks.sliding_window_view(padded, 2 * half, axis=1)[:, ::half]
        return np.fft.rfft(windows * self._taper).T

    def _synthesize(self, spectra: Array) -> Array:
        early, late = np.split(np.fft.irfft(spectra.T) * self._taper, 2, axis=2)
        return (early[:, 1:] + late[:, :-1]).reshape(len(early), -1)


class _Likelihood:
    """The likelihood of spectra on (frequency, window, trace), given powers on (frequency, window, component)."""

    def __init__(self, spectra: Array, places: Array, sizes: Shape) -> None:
        self._shape, self._places, self._sizes = spectra.shape, places, sizes
        self._spectra = spectra.reshape(-1, len(places))
        is_lower = np.tri(len(places), dtype=int)[..., None]
        lags, self._lag_index = _distinct(is_lower * (places[:, None] - places))
        self._zero_lag = self._lag_index[0, 0]
        components = self._components(lags)
        self._to_covariances = components.view(float)
        # Each lag but zero stands for its mirror image in the upper triangle too.
        self._from_sums = (components * np.where(lags.any(axis=1), 2, 1)).view(float).T.astype(np.float32)

    def gradient(self, powers: Array) -> Array:
        """Return y* C⁻¹ Cⱼ C⁻¹ y and its expected value, trace(C⁻¹ Cⱼ). The gradient is their difference."""
        sums = self._solve(powers)[1].view(float).astype(np.float32)
        terms = (sums @ self._from_sums).reshape(2, *powers.shape)[::-1]
        roundoff = 1e-6 * terms[..., -1:] + TINY  # the last component is the noise, whose terms are sums of squares
        return np.maximum(terms, roundoff, out=terms)

    def predict(self, powers: Array, targets: Array) -> tuple[Array, Array]:
        """Return the expected spectra at ``targets``, and about the mean square error at a trace that is left out."""
        lags, index = _distinct(targets[:, None] - self._places)
        covariances = (powers.reshape(len(self._spectra), -1) @ self._components(lags).view(float)).view(complex)
        solutions, sums = self._solve(powers)
        precision, squares = sums[..., self._zero_lag].real.reshape(2, *self._shape[:2]) / len(self._places)
        return (covariances[:, index] @ solutions[..., None]).reshape(*self._shape[:2], -1), squares / precision**2

    def _solve(self, powers: Array) -> tuple[Array, Array]:
        covariances = (powers.reshape(len(self._spectra), -1) @ self._to_covariances).view(complex)
        covariances[:, self._zero_lag] *= 1 + WHITE
        solutions, sums = np.empty_like(self._spectra), np.empty((2, *covariances.shape), complex)
        kernels.kriging.invert(covariances, self._lag_index, self._spectra, solutions, sums)
        return solutions, sums

    def _components(self, lags: Array) -> Array:
        """Return the covariance of each component at each lag. Plane waves fade with distance, since events curve."""
        waves = np.ones((1, len(lags)))
        for lag, size in zip(lags.T, self._sizes, strict=True):
            along = np.exp(2j * np.pi * np.arange(size)[:, None] * lag / size - (1.5 * lag / size) ** 2)
            waves = (waves[:, None] * along).reshape(-1, len(lags))
        distances = np.linalg.norm(lags, axis=1)
        return np.vstack(
            [waves, *(np.exp(-((distances / length) ** power)) for length, power in LEVEL_EVENTS), distances == 0]
        )


def _distinct(lags: Array) -> tuple[Array, Array]:
    """Return the distinct vectors along the last axis, and the index of each vector among them."""
    rows = lags.reshape(-1, lags.shape[-1])
    codes = rows @ (2 * np.abs(rows).max() + 1) ** np.arange(rows.shape[1])
    _, first, index = np.unique(codes, return_index=True, return_inverse=True)
    return rows[first], index.reshape(lags.shape[:-1])


def _dips_to_wavenumbers(frequencies: Array, dips: Array, sizes: Shape) -> Any:
    """Return the sparse matrix from the shares of dips and level events to the components of every frequency.

    A dip p lies at the wavenumber −ω p, wrapped onto the grid and shared linearly between the nearest nodes.
    """
    from scipy import sparse

    slopes = np.stack(np.meshgrid(*[dips] * len(sizes), indexing="ij"), axis=-1).reshape(-1, len(sizes))
    places = (-frequencies[:, None, None] * slopes * sizes / (2 * np.pi))[:, :, None]
    nodes = np.floor(places).astype(int) + np.argwhere(np.ones([2] * len(sizes)))
    waves, levels = math.prod(sizes), np.arange(len(LEVEL_EVENTS))
    starts = (waves + levels.size) * np.arange(frequencies.size)[:, None]
    rows = starts[..., None] + np.ravel_multi_index(tuple(np.moveaxis(nodes, -1, 0)), sizes, mode="wrap")
    columns = np.broadcast_to(np.arange(len(slopes))[:, None], rows.shape)
    weights = np.append(np.prod(1 - np.abs(nodes - places), axis=-1), np.ones(starts.size * levels.size))
    index = np.append(rows, starts + waves + levels), np.append(columns, np.tile(len(slopes) + levels, starts.size))
    return sparse.csr_array((weights.astype(np.float32), index))


def _smoother(shape: Shape, frequencies: float, windows: float) -> Callable[[Array], Array]:
    """Return a function that takes Gaussian means along the first two axes, with these deviations in samples."""
    across, along = _gaussian_means(shape[0], frequencies), _gaussian_means(shape[1], windows)
    return lambda values: along @ (across @ values.reshape(shape[0], -1)).reshape(values.shape)


def _gaussian_means(size: int, deviation: float) -> Array:
    distances = np.abs(np.arange(size)[:, None] - np.arange(size)) / max(deviation, 0.1)
    weights = np.exp(-0.5 * np.minimum(distances, 4) ** 2) * (distances < 4)
    return (weights / weights.sum(axis=1, keepdims=True)).astype(np.float32)
