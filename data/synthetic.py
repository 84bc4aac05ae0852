"""Random fields for the stand-ins."""

from __future__ import annotations

import numpy as np
from numpy.typing import NDArray


def smooth_noise(random: np.random.Generator, shape: tuple[int, ...], scale: float | tuple[float, ...]) -> NDArray:
    """Noise of zero mean and unit deviation, smoothed by a Gaussian of ``scale`` samples."""
    from scipy.ndimage import gaussian_filter

    field = gaussian_filter(random.standard_normal(shape), scale, mode="wrap")
    return (field - field.mean()) / field.std()


def smooth_step(x: NDArray) -> NDArray:
    """From 0 to 1 as x goes from about −1 to 1."""
    return 0.5 + 0.5 * np.tanh(2 * x)


def bump(x: NDArray, y: NDArray, width: float) -> NDArray:
    return np.exp(-(x**2 + y**2) / width**2)
