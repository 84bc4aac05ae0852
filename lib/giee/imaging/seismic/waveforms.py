"""Separating the source waveform from the sea floor's response, by a multiple reflection (section 7.1)."""

from __future__ import annotations

import numpy as np
from numpy.typing import ArrayLike

from giee._checks import MOST_WEIGHT, Array, as_count, as_finite, as_number, in_precision
from giee.operators.convolution import FilterConvolution
from giee.solvers.penalties import normalized
from giee.solvers.solve import solve

ITERATIONS_PER_COEFFICIENT = 20


def separate_waveforms(
    primary: ArrayLike, multiple: ArrayLike, source_size: int, floor_size: int, *, damping: float = 1e-4
) -> tuple[Array, Array]:
    """Estimate the source waveform s and the sea floor's response f from a primary reflection and its multiple.

    The primary is p = s ∗ f and the multiple is m = −s ∗ f ∗ f. It fits 0 ≈ P f + m (equation 7.8), and then
    0 ≈ F s − p. Each recording starts at its own arrival, is corrected for spreading, and may end before it has died
    away.

    Args:
        primary: p, a 1-D array.
        multiple: m, a 1-D array with the same time step and unit.
        source_size: the length of s, in samples.
        floor_size: the length of f, in samples.
        damping: eps² of each fit, as a fraction of the energy of the waveform that is known in that fit.

    Returns:
        The arrays s, in the unit of the recordings, and f, which has no unit.

    >>> source, floor = separate_waveforms([1.0, -0.1, -0.2], [-0.5, -0.15, 0.12], 2, 2, damping=0)
    >>> source.round(6), floor.round(6)
    (array([ 2., -1.]), array([0.5, 0.2]))
    """
    p, m = as_finite(primary, "primary"), as_finite(multiple, "multiple")
    damping = as_number(damping, "damping", least=0, most=MOST_WEIGHT)
    for name, recording in ("primary", p), ("multiple", m):
        if recording.ndim != 1:
            raise ValueError(f"{name} must have one axis, not shape {recording.shape}")
        if not recording.any():
            raise ValueError(f"{name} is zero throughout")
    shared = min(len(p), len(m))
    if as_count(floor_size, "floor_size", 1) > shared or as_count(source_size, "source_size", 1) > len(p):
        raise ValueError(
            f"recordings of {len(p)} and {len(m)} samples are too short for waveforms of {source_size} and {floor_size}"
        )
    floor = _matching_filter(-m[:shared], p, floor_size, damping)
    return _matching_filter(p, floor, source_size, damping), floor


def _matching_filter(product: Array, factor: Array, size: int, damping: float) -> Array:
    """Fit the filter of ``size`` samples that best turns ``factor`` into ``product``, over the product's length."""
    factor, unit = normalized(np.pad(factor, (0, len(product)))[: len(product)])
    F = FilterConvolution(np.pad(factor, (size - 1, 0)), size, "internal")
    precise, peak = normalized(product.astype(np.result_type(product, np.float64)))
    eps = float(np.sqrt(damping * np.sum(np.abs(factor).astype(np.float64) ** 2)))
    model = solve(F, precise, ITERATIONS_PER_COEFFICIENT * size, eps=eps).model
    return in_precision(model, np.result_type(product, factor), "a waveform", peak / unit)
