"""Wavelets and arrivals for the seismic stand-ins. Times are in samples, and frequencies in cycles a sample."""

import numpy as np
from numpy.typing import ArrayLike, NDArray


def band_limited(traces: NDArray, peak: float) -> NDArray:
    """Convolved with a Ricker wavelet whose spectrum has its ``peak`` at that frequency."""
    size = traces.shape[-1]
    ratio = (np.fft.rfftfreq(2 * size) / peak) ** 2
    return np.fft.irfft(np.fft.rfft(traces, 2 * size) * ratio * np.exp(1 - ratio))[..., :size]


def arrivals(times: ArrayLike, strengths: ArrayLike, size: int) -> NDArray:
    """Traces of ``size`` samples with a narrow pulse at each of the (events, traces) ``times``."""
    times, strengths = np.broadcast_arrays(times, strengths)
    traces = np.zeros((times.shape[1], size))
    for shift in range(-3, 5):
        sample = np.floor(times).astype(int) + shift
        pulse = strengths * np.exp(-(((sample - times) / 1.1) ** 2)) * ((sample >= 0) & (sample < size))
        np.add.at(traces, (np.arange(len(traces)), sample.clip(0, size - 1)), pulse)
    return traces


def air_gun(traces: NDArray) -> NDArray:
    """Convolved with a ringing pulse of minimum phase, and the echo of its bubble."""
    from scipy.signal import lfilter

    bubble = np.r_[1, np.zeros(21), -0.3]
    return lfilter([1, -0.95], np.convolve([1, -1.4, 0.62], bubble), traces)
