"""Source pulses to convolve with."""

from __future__ import annotations

import math

import numpy as np

from giee._checks import Array, as_number


def ricker(frequency: float, step: float) -> Array:
    """The pulse (1 − 2 u²) exp(−u²), with u = π f t, whose spectrum peaks at the ``frequency`` f.

    It is sampled every ``step`` out to 1.5 periods on either side of its peak, which is the middle sample.

    >>> ricker(25, 0.01).round(2)[4:9]
    array([-0.33, -0.13,  1.  , -0.13, -0.33])
    """
    cycles = as_number(frequency, "frequency", above=0) * as_number(step, "step", above=0)
    if cycles > 0.5:
        raise ValueError(f"a frequency of {frequency:g} is beyond the Nyquist frequency for a step of {step:g}")
    half = math.ceil(round(1.5 / cycles, 6))
    u = np.pi * cycles * np.arange(-half, half + 1)
    return (1 - 2 * u**2) * np.exp(-(u**2))
