"""Damped, smoothed division, which stays finite where the divisor is zero (sections 2.1.1 and 2.1.2)."""

from __future__ import annotations

from typing import overload

import numpy as np
from numpy.typing import ArrayLike

from giee._checks import Array, ShapeLike, as_finite, as_number, in_precision, require_shape
from giee.grids.grid import Grid
from giee.operators.smoothing import TriangleSmoothing
from giee.solvers.penalties import normalized


@overload
def smooth_divide(y: Grid, f: ArrayLike, eps: float = ..., radius: ShapeLike = ...) -> Grid: ...
@overload
def smooth_divide(y: ArrayLike, f: ArrayLike, eps: float = ..., radius: ShapeLike = ...) -> Array: ...
def smooth_divide(y: Grid | ArrayLike, f: ArrayLike, eps: float = 0.0, radius: ShapeLike = 1) -> Grid | Array:
    """Divide y by f with damping and smoothing, so that zeros in f do no harm.

    The result is x = ⟨f̄ y⟩ / (⟨f̄ f⟩ + eps²), which best fits 0 ≈ f x − y and 0 ≈ eps x (equation 2.1). ⟨ ⟩ is a
    ``TriangleSmoothing``, so that each x fits a whole neighbourhood.

    Args:
        y: the numerator, real or complex, with no NaN.
        f: the divisor, of the same shape.
        eps: the damping, in the unit of f.
        radius: the radius of the smoothing in samples, for all axes or for each. 1 smooths nothing.

    Returns:
        x, in the unit of y over that of f: a Grid if y is one, and otherwise an array. Where the denominator is zero,
        so is x.

    >>> smooth_divide([4.0, 1.0, 3.0], [2.0, 1.0, 0.0], eps=1.0)
    array([1.6, 0.5, 0. ])
    """
    top, bottom = as_finite(y, "y"), as_finite(f, "f")
    require_shape(bottom, top.shape, "f")
    smooth = TriangleSmoothing(top.shape, radius)
    (top, top_unit), (bottom, peak) = normalized(top), normalized(bottom)  # or their products could overflow
    unit = max(as_number(eps, "eps", least=0), peak)
    bottom *= peak / unit
    cross, power = bottom.conj() * top, np.abs(bottom) ** 2
    floor = 0.0
    if np.any(np.asarray(radius) != 1):
        cross, power = smooth @ cross, smooth @ power
        floor = 1e3 * np.finfo(np.float64).eps * power.max()  # the roundoff that running sums leave in a zero
    power += (float(eps) / unit) ** 2
    x = np.divide(cross, power, out=np.zeros_like(cross), where=power > floor)
    x = in_precision(
        x.astype(np.result_type(x, np.float64)), x.dtype, "the quotient", top_unit / unit if x.any() else 1.0
    )
    return y.mesh.holding(x) if isinstance(y, Grid) else x
