"""Synthetic layers whose dips are known exactly."""

from collections.abc import Callable

import numpy as np
from numpy.typing import NDArray

Age = Callable[..., NDArray]  # from the coordinates of a sample, time last, to the time of its layer when level
FINE = 16  # values of the layers' trace in each sample


def ricker_layers(age: NDArray, frequency: float, seed: int = 0) -> NDArray:
    """Return random reflectors, of RMS 1, seen through a Ricker wavelet whose peak is at ``frequency`` per sample."""
    times = np.arange(age.min() - 1, age.max() + 1, 1 / FINE)
    ratio = np.fft.rfftfreq(times.size, 1 / FINE) / frequency
    spectrum = np.fft.rfft(np.random.default_rng(seed).standard_normal(times.size))
    trace = np.fft.irfft(spectrum * ratio**2 * np.exp(-(ratio**2)), times.size)
    return np.interp(age, times, trace / trace.std())


def true_dips(age: Age, shape: tuple[int, ...], axis: int, delay: float = 0.5) -> NDArray:
    """Return the dips midway between traces, ``delay`` after each sample but the last."""
    place = np.indices(shape).astype(float)
    place[axis] += 0.5
    place[-1] += delay
    steps = 1e-4 * np.eye(len(shape)).reshape(len(shape), len(shape), *[1] * len(shape))
    across, down = (age(*(place + steps[k])) - age(*(place - steps[k])) for k in (axis, -1))
    return np.delete(-across / down, -1, axis)[..., :-1]
