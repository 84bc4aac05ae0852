"""Penalties other than the square: the hyperbolic one of chapter 6, and the absolute value."""

from __future__ import annotations

import math
from dataclasses import dataclass
from functools import lru_cache

import numpy as np
from numpy.typing import ArrayLike

from giee._checks import Array, as_floats, as_number

SAFE_SQUARE = 1e-280  # a sum of squares this large has lost nothing by the underflow of its terms
MOST_SAMPLES = 20_011  # that a percentile is taken from


@dataclass(frozen=True)
class Hyperbolic:
    """h(r) = R² (√(1 + |r/R|²) − 1): r²/2 for residuals below the threshold R, and R |r| far above it.

    This is equation 6.12 times R², so ``eps`` means what it does in least squares. Give R as a
    ``threshold`` in the residual's units, or as a ``percentile`` of the non-zero |r|, which a solver
    takes afresh at each iteration. With both, the larger holds; with neither, R is the median.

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
        """R for this residual, both in multiples of ``unit``. It is infinite if nothing sets it."""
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
        """The slope h′(r) = r / √(1 + |r/R|²), which is r when small and never exceeds R (equation 6.13)."""
        r = as_floats(residual, "residual")
        return r / np.hypot(1, np.abs(r) / self.threshold_for(r))


@lru_cache(4)
def sample_indices(size: int) -> Array | None:
    """Steps of the golden ratio, which fall in with no period of the data. None means every sample."""
    if size <= 2 * MOST_SAMPLES:
        return None
    return (np.arange(MOST_SAMPLES) * 0.6180339887498949 % 1 * size).astype(np.int64)


@dataclass(frozen=True)
class Absolute:
    """The ℓ1 norm, as a ``model_penalty``: the solver minimizes ½ ‖W (F m − d)‖² + eps Σ |A m|.

    It makes m sparse, or blocky if A is a difference. A complex sample counts by its modulus. Sacchi's
    ‖d − L m‖² + μ ‖m‖₁ has μ = 2 eps. With no regularizer, the model is zero once eps reaches the largest
    |F* W* W d|, so a fraction of that is an eps for any units.

    The methods "ista" and "fista" give exact zeros. "irls" also takes a regularizer, and rounds the corner of
    |A m| into a parabola below ``floor`` times its largest value.

    >>> from giee import solve
    >>> solve(np.eye(3), [3.0, -0.5, -2.0], eps=1, model_penalty=Absolute(), method="fista").model.round(9)
    array([ 2.,  0., -1.])
    """

    floor: float = 1e-4

    def __post_init__(self) -> None:
        if as_number(self.floor, "floor", above=0) >= 1:
            raise ValueError(f"floor is a fraction of the largest value, so it must be below 1, not {self.floor!r}")


def typical_size(residual: Array, threshold: float, counts: list[int] | None = None) -> float:
    """The constant residual that has the same penalty (section 6.3.3). For least squares it is the RMS.

    With ``counts``, each value stands for that many samples.
    """
    if threshold == math.inf and counts is None:
        return safe_norm(residual) / math.sqrt(residual.size)
    sizes = np.abs(residual).astype(np.float64)
    peak = float(sizes.max())
    if not peak:
        return 0.0
    sizes /= peak
    if not (curvature := (peak / threshold) ** 2):
        return peak * math.sqrt(np.average(np.square(sizes, out=sizes), weights=counts))
    mean = float(np.average(sizes**2 / (1 + np.sqrt(1 + curvature * sizes**2)), weights=counts))
    return peak * math.sqrt(mean * (2 + curvature * mean))


def safe_norm(x: Array) -> float:
    """The 2-norm, whatever the units. It takes one pass and no copy, unless the squares leave double's range."""
    reals = x.ravel().view(x.real.dtype)
    squared = float(np.einsum("i,i", reals, reals, dtype=np.float64, casting="same_kind"))
    if SAFE_SQUARE < squared < math.inf:
        return math.sqrt(squared)
    peak = float(np.abs(reals).max())
    return peak and peak * math.sqrt(np.sum((reals / peak) ** 2, dtype=np.float64))
