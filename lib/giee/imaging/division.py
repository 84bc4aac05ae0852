"""Division that survives a zero (sections 2.1.1 and 2.1.2)."""

from __future__ import annotations

from typing import overload

import numpy as np
from numpy.typing import ArrayLike

from giee._checks import Array, ShapeLike, as_finite, as_number, require_shape
from giee.grids.grid import Grid
from giee.operators.smoothing import TriangleSmoothing


@overload
def smooth_divide(y: Grid, f: ArrayLike, eps: float = ..., radius: ShapeLike = ...) -> Grid: ...
@overload
def smooth_divide(y: ArrayLike, f: ArrayLike, eps: float = ..., radius: ShapeLike = ...) -> Array: ...
def smooth_divide(y: Grid | ArrayLike, f: ArrayLike, eps: float = 0.0, radius: ShapeLike = 1) -> Grid | Array:
    """y / f as x = ⟨f̄ y⟩ / (⟨f̄ f⟩ + eps²), the x that best fits 0 ≈ f x − y and 0 ≈ eps x (equation 2.1).

    ⟨ ⟩ is a ``TriangleSmoothing`` of this ``radius``, so that one x serves a whole neighbourhood;
    a radius of 1 smooths nothing. ``eps`` has the unit of f. Where the denominator is zero, so is x.

    >>> smooth_divide([4.0, 1.0, 3.0], [2.0, 1.0, 0.0], eps=1.0)
    array([1.6, 0.5, 0. ])
    """
    top, bottom = as_finite(y, "y"), as_finite(f, "f")
    require_shape(bottom, top.shape, "f")
    smooth = TriangleSmoothing(top.shape, radius)
    unit = max(as_number(eps, "eps", least=0), float(np.abs(bottom).max())) or 1.0  # squares could overflow
    bottom = bottom / unit
    cross, power = bottom.conj() * top, np.abs(bottom) ** 2
    floor = 0.0
    if np.any(np.asarray(radius) != 1):
        cross, power = smooth @ cross, smooth @ power
        floor = 1e3 * np.finfo(np.float64).eps * power.max()  # what running sums leave of a zero
    power += (float(eps) / unit) ** 2
    x = np.divide(cross, power, out=np.zeros_like(cross), where=power > floor) / unit
    return y.mesh.holding(x) if isinstance(y, Grid) else x
