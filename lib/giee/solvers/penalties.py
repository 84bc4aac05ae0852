"""Penalties other than the square: the hyperbolic one of chapter 6, and the absolute value."""

from __future__ import annotations

import math
from dataclasses import dataclass
from functools import lru_cache

import numpy as np
from numpy.typing import ArrayLike

from giee._checks import Array, as_floats, as_number

SAFE_SQUARE = 1e-280  # a sum of squares this large has lost nothing by the underflow of its terms
MOST_SAMPLES = 20_011  # a long residual is subsampled to this many for a percentile


@dataclass(frozen=True)
class Hyperbolic:
    """The penalty h(r) = R² (√(1 + |r/R|²) − 1): r²/2 for residuals below the threshold R, and R |r| far above it.

    This is equation 6.12 times R², so ``eps`` means what it does in least squares. If both arguments are given, the
    larger R holds. With neither, R is the median of the non-zero |r|.

    Args:
        threshold: R, in the residual's unit.
        percentile: R as a percentile of the non-zero |r|, above 0 and up to 100. A solver recomputes it at each
            iteration.

    >>> Hyperbolic(threshold=4.0).soft_clip([0.0, 3.0, 1e9])
    array([0. , 2.4, 4. ])
    """

    threshold: float | None = None
    percentile: float | None = None

    def __post_init__(self) -> None:
        if self.threshold is not None:
            as_number(self.threshold, "threshold", above=0)
        if self.percentile is not None and as_number(self.percentile, "percentile", above=0) > 100:
            raise ValueError(f"percentile must be at most 100, not {self.percentile!r}")

    def threshold_for(self, residual: ArrayLike, unit: float = 1.0) -> float:
        """Compute the threshold R for a residual.

        Args:
            residual: r, in multiples of ``unit``.
            unit: the factor by which the residual has been divided.

        Returns:
            R, in multiples of ``unit``. It is infinite if there is no ``threshold`` and the residual is all zero.
        """
        least = 0.0 if self.threshold is None else self.threshold / unit
        if self.threshold is not None and self.percentile is None:
            return least
        samples = np.ravel(residual)
        sizes = np.abs(samples if (places := sample_indices(samples.size)) is None else samples[places])
        sizes = sizes[sizes > 0]
        if not sizes.size:
            return least or math.inf
        return max(float(np.percentile(sizes, self.percentile or 50, overwrite_input=True)), least)

    def soft_clip(self, residual: ArrayLike) -> Array:
        """Compute the slope h′(r) = r / √(1 + |r/R|²), which is r when small and never exceeds R (equation 6.13).

        Args:
            residual: r, of any shape.

        Returns:
            The clipped values, in the residual's shape and unit.
        """
        r = as_floats(residual, "residual")
        return r / np.hypot(1, np.abs(r) / self.threshold_for(r))


@lru_cache(4)
def sample_indices(size: int) -> Array | None:
    """Return the indices of the samples from which a percentile is taken, or None for all of them.

    They advance by the golden ratio, so that they line up with no period in the data.
    """
    if size <= 2 * MOST_SAMPLES:
        return None
    return (np.arange(MOST_SAMPLES) * 0.6180339887498949 % 1 * size).astype(np.int64)


@dataclass(frozen=True)
class Absolute:
    """The ℓ1 norm, as a ``model_penalty``: the solver minimizes ½ ‖W (F m − d)‖² + eps Σ |A m|.

    It makes m sparse, or blocky if A is a difference. A complex sample counts by its modulus. Sacchi's
    ‖d − L m‖² + μ ‖m‖₁ has μ = 2 eps. With no regularizer, the model is zero once eps reaches the largest
    |F* W* W d|, so a fraction of that is an eps for any units.

    The methods "ista" and "fista" give exact zeros. "irls" also takes a regularizer.

    Args:
        floor: a fraction of the largest |A m|, between 0 and 1. Below it, "irls" rounds the corner of |A m| into a
            parabola.

    >>> from giee import solve
    >>> solve(np.eye(3), [3.0, -0.5, -2.0], eps=1, model_penalty=Absolute(), method="fista").model.round(9)
    array([ 2.,  0., -1.])
    """

    floor: float = 1e-4

    def __post_init__(self) -> None:
        if as_number(self.floor, "floor", above=0) >= 1:
            raise ValueError(f"floor is a fraction of the largest value, so it must be below 1, not {self.floor!r}")


def typical_size(residual: Array, threshold: float, counts: list[int] | None = None) -> float:
    """Return the constant residual that has the same penalty (section 6.3.3). For least squares it is the RMS.

    With ``counts``, each value stands for that many samples.
    """
    if threshold == math.inf and counts is None:
        return safe_rms(residual)
    sizes = np.abs(residual).astype(np.float64)
    peak = float(sizes.max())
    if not peak:
        return 0.0
    sizes /= peak
    if not (curvature := (peak / max(threshold, 1e-100 * peak, math.ulp(0))) ** 2):
        return peak * math.sqrt(np.average(np.square(sizes, out=sizes), weights=counts))
    mean = float(np.average(sizes**2 / (1 + np.sqrt(1 + curvature * sizes**2)), weights=counts))
    return peak * math.sqrt(mean * (2 + curvature * mean))


def safe_rms(x: Array) -> float:
    """Return the root mean square without overflow or underflow, or zero if there are no samples."""
    return safe_norm(x) / math.sqrt(x.size) if x.size else 0.0


def normalized(x: Array) -> tuple[Array, float]:
    """Return x divided by a power of two near its peak, and that power. No digit changes, and squares are in range."""
    reals = x.ravel().view(x.real.dtype)
    exponent = math.frexp(float(np.abs(reals).max(initial=0)))[1] - 1
    return np.ldexp(reals, -exponent).view(x.dtype).reshape(x.shape), math.ldexp(1.0, exponent)


def safe_norm(x: Array) -> float:
    """Return the 2-norm without overflow or underflow. Usually that takes one pass and no copy."""
    reals = x.ravel().view(x.real.dtype)
    squared = float(np.einsum("i,i", reals, reals, dtype=np.float64, casting="same_kind"))
    if SAFE_SQUARE < squared < math.inf:
        return math.sqrt(squared)
    peak = float(np.abs(reals).max())
    return peak and peak * math.sqrt(np.sum((reals / peak) ** 2, dtype=np.float64))
