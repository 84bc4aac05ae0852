"""Source pulses to convolve with."""

from __future__ import annotations

import math

import numpy as np
from numpy.typing import ArrayLike

from giee._checks import Array, as_finite, as_number


def ricker(frequency: float, step: float | None = None, *, times: ArrayLike | None = None) -> Array:
    """Sample the Ricker wavelet (1 − 2 u²) exp(−u²), where u = π f t, at a regular ``step`` or at given ``times``.

    Args:
        frequency: f, at which the spectrum peaks, in cycles per unit of time: Hz if time is in seconds.
        step: the time between samples.
        times: in place of ``step``, the times t from the wavelet's peak, in an array of any shape.

    Returns:
        With ``step``, the samples out to 1.5 periods on either side of the peak, which is the middle sample.
        With ``times``, an array of their shape and precision. The peak's height is 1.

    >>> ricker(25, 0.01).round(2)[4:9]
    array([-0.33, -0.13,  1.  , -0.13, -0.33])
    >>> ricker(25, times=[0.0, 0.02]).round(2)
    array([ 1.  , -0.33])
    """
    frequency = as_number(frequency, "frequency", above=0)
    if (step is None) == (times is None):
        raise ValueError("give either a step or times, at which to sample the wavelet")
    if times is None:
        cycles = frequency * as_number(step, "step", above=0)
        if cycles > 0.5:
            raise ValueError(f"a frequency of {frequency:g} is beyond the Nyquist frequency for a step of {step:g}")
        half = math.ceil(round(1.5 / cycles, 6))
        u = np.pi * cycles * np.arange(-half, half + 1)
    else:
        u = np.pi * frequency * as_finite(times, "times")
        if u.dtype.kind == "c":
            raise ValueError("times must be real")
    square = u**2
    return (1 - 2 * square) * np.exp(-square)
