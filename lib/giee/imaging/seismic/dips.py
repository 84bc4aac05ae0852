"""Measuring local dips, and flattening layers by integrating the dips (sections 2.1.4 and 2.5)."""

from __future__ import annotations

from typing import overload

import numpy as np
from numpy.typing import ArrayLike

from giee._checks import Array, ShapeLike, as_count, as_gappy, as_shape
from giee.grids.axis import Axis
from giee.grids.grid import Grid
from giee.imaging.division import smooth_divide
from giee.imaging.poisson import inverse_root_laplacian
from giee.operators.derivatives import Difference
from giee.operators.planewave import cell_derivatives, space_axis
from giee.operators.smoothing import TriangleSmoothing

DAMPING = 0.1  # of the RMS time derivative: where the signal is weaker, flattening takes shorter steps


@overload
def local_dips(data: Grid, radius: ShapeLike, axis: int = ...) -> tuple[Grid, Grid]: ...
@overload
def local_dips(data: ArrayLike, radius: ShapeLike, axis: int = ...) -> tuple[Array, Array]: ...
def local_dips(data: Grid | ArrayLike, radius: ShapeLike, axis: int = -2) -> tuple[Grid | Array, Grid | Array]:
    """Measure the local dip of seismic events, and its coherence. This is the book's ``puck2d``.

    The dip is p = −⟨x t⟩ / ⟨t t⟩ and the coherence is |⟨x t⟩| / √(⟨x x⟩ ⟨t t⟩), where x and t are the derivatives along
    ``axis`` and time, and ⟨ ⟩ is triangle smoothing. That dip minimizes the output of ``PlaneWaveDestructor``.

    Args:
        data: a real section or cube, with time as the last axis. NaN samples are left out.
        radius: the radius of the smoothing in samples, for all axes or for each.
        axis: the space axis along which the dip is measured.

    Returns:
        The dip, in samples per trace, and the coherence, from 0 to 1: Grids for a Grid, and otherwise arrays. Both lie
        on the cells of ``PlaneWaveDestructor``, so they are one shorter than the data along ``axis`` and time, and
        both are zero where there is no signal. The coherence is the share of x that the dip explains, so flat
        layers have little.

    >>> dip, coherence = local_dips([[1.0, 3.0, 2.0, 0.0], [0.0, 1.0, 3.0, 2.0]], radius=2)
    >>> dip.round(6), coherence.round(6)
    (array([[1., 1., 1.]]), array([[1., 1., 1.]]))
    """
    u = _as_traces(data)
    axis = space_axis(axis, u.shape)
    across, down = _derivatives_without_nan(u, axis)
    dip = smooth_divide(-across, down, radius=radius)
    coherence = np.sqrt(np.clip(dip * smooth_divide(-down, across, radius=radius), 0, 1))
    if not isinstance(data, Grid):
        return dip, coherence
    cells = [
        Axis(old.origin + old.step / 2, old.step, old.label, old.unit) if k in (axis, u.ndim - 1) else old
        for k, old in enumerate(data.axes)
    ]
    return Grid(dip, cells, "dip", "samples per trace"), Grid(coherence, cells, "coherence")


@overload
def flatten(data: Grid, radius: ShapeLike | None = ..., niter: int = ...) -> tuple[Grid, Grid]: ...
@overload
def flatten(data: ArrayLike, radius: ShapeLike | None = ..., niter: int = ...) -> tuple[Array, Array]: ...
def flatten(
    data: Grid | ArrayLike, radius: ShapeLike | None = None, niter: int = 6
) -> tuple[Grid | Array, Grid | Array]:
    """Flatten the layers of a section or cube by shifting its samples in time: w(x, t) = d(x, t + τ).

    Each iteration measures the dips that remain and fits 0 ≈ ∇τ − dips (equation 2.80), so that each layer ends near
    its mean time.

    Args:
        data: a real section or cube, with time as the last axis. NaN samples are left out.
        radius: the smoothing of the dips in samples, as for ``local_dips``. With it, τ varies smoothly with time too.
            By default each trace moves as a whole.
        niter: the number of iterations.

    Returns:
        The flattened data w and the shifts τ, both of the data's shape. For a Grid they are Grids, with τ in the unit
        of the last axis; otherwise they are arrays, with τ in samples. A sample of w that would come from a NaN, or
        from beyond the ends of its trace, is NaN.

    >>> pulses = np.exp(-((np.arange(30.0) - [[14], [15], [16]]) ** 2) / 8)
    >>> flat, shifts = flatten(pulses)
    >>> shifts[:, 0].round(3) + 0
    array([-1.,  0.,  1.])
    """
    u = _as_traces(data)
    axes = [space_axis(axis, u.shape) for axis in range(max(u.ndim - 1, 1))]
    flat, shifts = u, np.zeros_like(u)
    for _ in range(as_count(niter, "niter", 1)):
        shifts += _integrate([_remaining_dip(flat, axis, radius) for axis in axes])
        if radius is not None:
            # Without this, successive iterations would stretch the noise until it too lay flat.
            shifts = TriangleSmoothing(u.shape, (*[1] * len(axes), as_shape(radius)[-1])) @ shifts
        flat = _shift_traces(u, shifts)
    if not isinstance(data, Grid):
        return flat, shifts
    time = data.axes[-1]
    return data.with_values(flat), data.mesh.holding(shifts * time.step, "shift", time.unit)


def _as_traces(data: ArrayLike) -> Array:
    values, known = as_gappy(data, None, "data")
    if values.dtype.kind == "c":
        raise ValueError("data must be real to have a dip")
    if not known.any():
        raise ValueError("every sample of data is NaN, so there is no dip to measure")
    return np.where(known, values, np.nan)


def _derivatives_without_nan(u: Array, axis: int) -> tuple[Array, Array]:
    """Return the derivatives along ``axis`` and time, with zero in cells that touch a NaN, so that sums skip them."""
    across, down = cell_derivatives(u, axis)
    dead = np.isnan(across)
    across[dead] = down[dead] = 0
    return across, down


def _remaining_dip(u: Array, axis: int, radius: ShapeLike | None) -> Array:
    """Measure the dip from each trace to the next, in ``Difference``'s layout: at each time, or once if no radius."""
    across, down = _derivatives_without_nan(u, axis)
    widths = [(0, int(k == axis)) for k in range(u.ndim)]
    if radius is None:
        cross, power = (np.sum(x * down.astype(np.float64), axis=-1, keepdims=True) for x in (across, down))
        return np.pad(smooth_divide(-cross, power).astype(u.dtype), widths)
    dip = smooth_divide(-across, down, DAMPING * float(down.std(dtype=np.float64)), radius)
    dip = np.concatenate([dip[..., :1], (dip[..., :-1] + dip[..., 1:]) / 2, dip[..., -1:]], axis=-1)
    return np.pad(dip, widths)


def _integrate(dips: list[Array]) -> Array:
    """Return the shifts τ, of zero mean at each time, whose differences best fit the dips along each space axis."""
    shape = dips[0].shape
    S = inverse_root_laplacian(shape, len(dips))
    return S @ (S.H @ sum(Difference(shape, axis).H @ dip for axis, dip in enumerate(dips)))


def _shift_traces(u: Array, shifts: Array) -> Array:
    from giee.kernels import shifting

    out, samples = np.empty_like(u), u.shape[-1]
    shifting.advance(u.reshape(-1, samples), shifts.reshape(-1, samples), out.reshape(-1, samples))
    return out
