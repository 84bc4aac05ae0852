"""Tying a dense map to a few exact measurements."""

from __future__ import annotations

from typing import overload

import numpy as np
from numpy.typing import ArrayLike

from giee._checks import Array, as_finite, as_gappy, require_shape
from giee.grids.grid import Grid
from giee.helix.filter import HelixFilter
from giee.imaging.holes.fill import fill


@overload
def tie_to_wells(seismic: Grid, wells: ArrayLike, roughener: str | HelixFilter = ...) -> Grid: ...
@overload
def tie_to_wells(seismic: ArrayLike, wells: ArrayLike, roughener: str | HelixFilter = ...) -> Array: ...
def tie_to_wells(
    seismic: Grid | ArrayLike, wells: ArrayLike, roughener: str | HelixFilter = "laplacian"
) -> Grid | Array:
    """Adjust a dense map so that it passes through a few exact measurements, such as depths in wells.

    The result m equals the wells, and keeps the detail of the seismic map s: 0 ≈ A (m − s), equation 3.12. This is the
    book's second use of ``lapfill2``.

    Args:
        seismic: a map with no holes; ``fill`` it first if it has any.
        wells: a map on the same mesh and in the same unit that is NaN except at the wells, as ``Binning.mean`` makes.
        roughener: A, as for ``fill``. "gradient" leaves a sharp peak at each well, and "laplacian" may overshoot.

    Returns:
        The adjusted map, with the precision of ``seismic``: a Grid if that is one, and otherwise an array.

    >>> tie_to_wells([0.0, 5.0, 0.0, 0.0], [1.0, np.nan, np.nan, 4.0], "gradient")
    array([1., 7., 3., 4.])
    """
    dense = as_finite(seismic, "the seismic map")
    exact, drilled = as_gappy(wells, None, "wells")
    require_shape(exact, dense.shape, "the map of wells")
    if isinstance(seismic, Grid) and isinstance(wells, Grid):
        for axis in range(dense.ndim):
            apart = np.abs(seismic.coordinates(axis) - wells.coordinates(axis)).max()
            if apart > 1e-3 * abs(seismic.axes[axis].step):
                raise ValueError(f"the two maps lie on different meshes: {seismic.axes[axis]} and {wells.axes[axis]}")
    if not drilled.any():
        raise ValueError("the map of wells is all NaN, so there is nothing to tie to")
    tied = np.where(drilled, exact, dense + fill(np.where(drilled, exact - dense, np.nan), roughener))
    tied = tied.astype(np.result_type(dense, np.complex64) if tied.dtype.kind == "c" else dense.dtype)
    return seismic.with_values(tied) if isinstance(seismic, Grid) else tied
