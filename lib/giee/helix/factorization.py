"""Spectral factorization: from a spectrum to the causal wavelet that has a causal inverse."""

from __future__ import annotations

import numpy as np
from numpy.typing import ArrayLike

from giee._checks import Array, as_count, as_finite, as_number, as_shape
from giee.solvers.penalties import normalized

SPECTRUM_FLOOR = 1e-13  # as a fraction of a spectrum's peak: anything smaller is roundoff
WIDEST_PULSE = 400  # samples: the spectrum of a wider constant-Q pulse underflows


def kolmogoroff(amplitude: ArrayLike) -> Array:
    """Find the minimum-phase wavelet that has a given amplitude spectrum.

    The wavelet transforms to exp(C), where C is the causal function whose real part is ln(amplitude). It is periodic,
    so sample the spectrum finely enough for it to die out. The book's ``kolmogoroff``, section 4.2.

    Args:
        amplitude: positive values on one axis, at the frequencies of ``np.fft.fft``.

    Returns:
        The wavelet from zero lag on, as long as ``amplitude``. It is real if the spectrum is even, and otherwise
        complex.

    >>> kolmogoroff(abs(np.fft.fft([1.0, 2.0], 64)))[:2].round(6)
    array([2., 1.])
    """
    values = as_finite(amplitude, "amplitude")
    if values.ndim != 1 or not values.size:
        raise ValueError(f"amplitude must have one axis, not shape {values.shape}: unwind it onto the helix")
    if values.dtype.kind == "c" or values.min() <= 0:
        raise ValueError("amplitude must be real and positive, to have a logarithm: add a little white noise")
    size = len(values)
    cepstrum = np.fft.ifft(np.log(values, dtype=np.float64))
    cepstrum[1 : (size + 1) // 2] *= 2
    cepstrum[size // 2 + 1 :] = 0
    wavelet = np.fft.ifft(np.exp(np.fft.fft(cepstrum)))
    if np.abs(values[1:] - values[:0:-1]).max(initial=0) <= 100 * np.finfo(values.dtype).eps * values.max():
        return wavelet.real.astype(values.dtype)
    return wavelet.astype(np.result_type(values, np.complex64))


def minimum_phase(signal: ArrayLike) -> Array:
    """Find the minimum-phase wavelet with the amplitude spectrum of a signal, in any dimension.

    This is ``kolmogoroff`` on the flattened signal X. The wavelet's transform B has |B| = |X| and a causal inverse. The
    wavelet wraps around, so pad a short signal with zeros. Sections 4.2.3 and 4.2.4.

    Args:
        signal: finite values, not all zero.

    Returns:
        The wavelet, in the signal's shape and unit. Zero lag is at index 0 of the first axis and in the middle of the
        others, as in a PEF's box.

    >>> minimum_phase(np.pad([[1.0], [2.0]], [(0, 62), (1, 1)]))[:2].round(6) + 0
    array([[0., 2., 0.],
           [0., 1., 0.]])
    """
    values, unit = normalized(as_finite(signal, "signal"))
    return _reshape_to_grid(unit * _factor(_spectrum(values, "signal"), 1, values), values)


def blind_deconvolve(data: ArrayLike, smoothing: int = 1) -> tuple[Array, Array]:
    """Split noise D = B X into an impulse response B and the white sources X that excite it (section 4.2.5).

    The response is taken to be minimum phase on the helix.

    Args:
        data: D, with time on the first axis.
        smoothing: the odd number of frequencies over which the energy spectrum is first averaged. It suits a response
            that is at least so many times shorter than the data.

    Returns:
        The response, in the data's unit and laid out as by ``minimum_phase``, and the sources, of unit variance. Both
        have the data's shape.

    >>> noise = np.random.default_rng(0).standard_normal(100_000)
    >>> response, sources = blind_deconvolve(2 * noise + np.roll(noise, 1), smoothing=99)
    >>> response[:2].round(1)
    array([2., 1.])
    """
    values, unit = normalized(as_finite(data, "data"))
    spectrum = _spectrum(values, "data")
    if as_count(smoothing, "smoothing", 1) % 2 == 0 or smoothing > values.size:
        raise ValueError(f"smoothing must be odd and no more than the {values.size} samples, not {smoothing}")
    response = _factor(spectrum, smoothing, values) / np.sqrt(values.size)
    sources: Array = np.fft.ifft(spectrum / np.fft.fft(response))
    sources = sources if values.dtype.kind == "c" else sources.real
    return _reshape_to_grid(unit * response, values), sources.reshape(values.shape).astype(values.dtype)


def constant_q(size: int, dt: float, *, traveltime: float, q: float) -> Array:
    """Compute the wavelet that an impulse becomes in an absorbing medium of constant Q (section 4.2.2).

    It is the minimum-phase wavelet whose energy spectrum is exp(−|ω| traveltime / q).

    Args:
        size: the number of samples.
        dt: the time between samples, in seconds or any other unit.
        traveltime: the time spent in the medium, in the unit of ``dt``. traveltime / q may be at most 400 samples.
        q: the medium's quality factor, which has no unit.

    Returns:
        The wavelet's first ``size`` samples, from its arrival on.

    >>> constant_q(3, 0.004, traveltime=0.4, q=100).round(2)
    array([0.46, 0.29, 0.09])
    """
    size, dt = as_count(size, "size", 1), as_number(dt, "dt", above=0)
    width = as_number(traveltime, "traveltime", least=0) / as_number(q, "q", above=0) / dt
    if width > WIDEST_PULSE:
        raise ValueError(f"traveltime / q is {width:.0f} samples, and at most {WIDEST_PULSE} can be factored: raise dt")
    # The tail falls only as 1 / t², so it needs a long period not to wrap.
    frequency = 2 * np.pi * np.fft.fftfreq(8 * max(size, 4096))
    return kolmogoroff(np.exp(-np.abs(frequency) * width / 2))[:size].copy()


def _spectrum(values: Array, what: str) -> Array:
    as_shape(values.shape, f"the shape of {what}")
    if not values.any():
        raise ValueError(f"{what} is zero everywhere, so it has no spectrum to factor")
    return np.fft.fft(values.ravel().astype(np.result_type(values, np.float64)))


def _factor(spectrum: Array, smoothing: int, like: Array) -> Array:
    """Return the flat minimum-phase wavelet of a spectrum. It is real unless ``like`` is complex."""
    amplitude = np.abs(spectrum)
    peak = amplitude.max()
    if smoothing > 1:
        energy = np.pad((amplitude / peak) ** 2, smoothing // 2, "wrap")
        amplitude = peak * np.sqrt(np.convolve(energy, np.full(smoothing, 1 / smoothing), "valid"))
    # A zero, as when the mean has been removed, has no logarithm. Estimate a small value from its neighbours.
    zeros = np.flatnonzero(amplitude < SPECTRUM_FLOOR * peak)
    nearby = np.minimum(amplitude[zeros - 1], amplitude[(zeros + 1) % len(amplitude)])
    amplitude[zeros] = np.maximum(nearby / (2 * np.pi), SPECTRUM_FLOOR * peak)
    wavelet = kolmogoroff(amplitude)
    return wavelet if like.dtype.kind == "c" else wavelet.real


def _reshape_to_grid(wavelet: Array, like: Array) -> Array:
    """Give a flat wavelet the shape and dtype of ``like``, with zero lag in the middle of the first slice."""
    middle = np.ravel_multi_index((0, *(size // 2 for size in like.shape[1:])), like.shape)
    return np.roll(wavelet, middle).reshape(like.shape).astype(like.dtype)
