"""Measuring local dips (section 2.1.4)."""

from __future__ import annotations

from typing import overload

import numpy as np
from numpy.typing import ArrayLike

from giee._checks import Array, ShapeLike, as_count, as_gappy
from giee.grids.axis import Axis
from giee.grids.grid import Grid
from giee.imaging.division import smooth_divide
from giee.imaging.seismic.dip_search import search_dips
from giee.operators.planewave import cell_derivatives, space_axis
from giee.operators.smoothing import per_axis


@overload
def local_dips(data: Grid, radius: ShapeLike, axis: int = ..., niter: int = ...) -> tuple[Grid, Grid]: ...
@overload
def local_dips(data: ArrayLike, radius: ShapeLike, axis: int = ..., niter: int = ...) -> tuple[Array, Array]: ...
def local_dips(
    data: Grid | ArrayLike, radius: ShapeLike, axis: int = -2, niter: int = 5
) -> tuple[Grid | Array, Grid | Array]:
    """Measure the local dip of seismic events, and its coherence.

    The first iteration correlates neighbouring traces at lags of up to 8 samples. Each further one shifts them along
    the dip so far, and adds the dip that remains: −⟨x t⟩ / ⟨t t⟩, where x and t are the derivatives along ``axis`` and
    time, and ⟨ ⟩ is triangle smoothing. Noisy frequencies count less, and noisy dips are averaged over several
    radii. The coherence is the squared correlation of the shifted traces' time derivatives. It is low in noise and
    where dips cross, and is lowered where a dip one cycle away is about as good and as gentle. A wave of a single
    frequency that is aliased looks exactly like a gentler one, and gets that dip.

    ``niter=1`` is instead the book's ``puck2d``, which applies the formula once to the traces as they are. That dip
    minimizes the output of ``PlaneWaveDestructor``, and overstates dips above one sample per trace. Its coherence is
    |⟨x t⟩| / √(⟨x x⟩ ⟨t t⟩), of which flat layers have little.

    Args:
        data: a real section or cube, with time as the last axis. NaN samples are left out.
        radius: the radius of the smoothing in samples, for all axes or for each. In time it should span a period.
        axis: the space axis along which the dip is measured.
        niter: the number of iterations.

    Returns:
        The dip, in samples per trace, and the coherence, from 0 to 1: Grids for a Grid, and otherwise arrays. Both lie
        on the cells of ``PlaneWaveDestructor``, so they are one shorter than the data along ``axis`` and time, and
        both are zero where there is no signal.

    >>> wave = np.sin(0.7 * (np.arange(60) - 3 * np.arange(8)[:, None]))
    >>> [float(np.median(local_dips(wave, (3, 10), niter=niter)[0]).round(2)) for niter in (1, 5)]
    [4.78, 3.0]
    """
    u = as_traces(data)
    axis, radius = space_axis(axis, u.shape), per_axis(radius, u.shape, "radius")
    if as_count(niter, "niter", 1) == 1:
        across, down = derivatives_without_nan(scaled(u)[0], axis)
        dip = smooth_divide(-across, down, radius=radius)
        coherence = np.sqrt(np.clip(dip * smooth_divide(-down, across, radius=radius), 0, 1))
    else:
        dip, coherence = (values.astype(u.dtype) for values in search_dips(u, radius, axis, niter - 1))
    if not isinstance(data, Grid):
        return dip, coherence
    cells = [
        Axis(old.origin + old.step / 2, old.step, old.label, old.unit) if k in (axis, u.ndim - 1) else old
        for k, old in enumerate(data.axes)
    ]
    return Grid(dip, cells, "dip", "samples per trace"), Grid(coherence, cells, "coherence")


def as_traces(data: ArrayLike) -> Array:
    """Check that the data are real, and return a copy with NaN where they are missing."""
    values, known = as_gappy(data, None, "data")
    if values.dtype.kind == "c":
        raise ValueError("data must be real to have a dip")
    if not known.any():
        raise ValueError("every sample of data is NaN, so there is no dip to measure")
    return np.where(known, values, np.nan)


def scaled(u: Array) -> tuple[Array, int]:
    """Return u over a power of two, which is exact and keeps its differences and squares in range, and the exponent."""
    exponent = int(np.frexp(np.nanmax(np.abs(u)))[1])
    return np.ldexp(u, -exponent), exponent


def derivatives_without_nan(u: Array, axis: int) -> tuple[Array, Array]:
    """Return the derivatives along ``axis`` and time, with zero in cells that touch a NaN, so that sums skip them."""
    across, down = cell_derivatives(u, axis)
    dead = np.isnan(across)
    across[dead] = down[dead] = 0
    return across, down
