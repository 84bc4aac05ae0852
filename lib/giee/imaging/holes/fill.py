"""Filling the holes in a grid."""

from __future__ import annotations

import warnings
from typing import overload

import numpy as np
from numpy.typing import ArrayLike

from giee._checks import Array, Shape, ShapeLike, as_gappy
from giee.grids.grid import Grid
from giee.helix.deconvolution import simulate
from giee.helix.filter import HelixFilter, VaryingFilter
from giee.helix.operators import HelixConvolution
from giee.helix.pef import require_room
from giee.helix.varying import VaryingConvolution
from giee.imaging.convergence import MOST_ITERATIONS, TOLERANCE
from giee.imaging.holes.plates import smoothest
from giee.imaging.holes.texture import learn_pef, pef_stencils, windows
from giee.operators.derivatives import Difference, Laplacian
from giee.operators.stacks import local_vstack
from giee.solvers.direct.stencil import Stencil, can_factor, is_cheap, solve_stencils
from giee.solvers.multigrid.circulant import iterate_stencils
from giee.solvers.solve import solve

MOST_FACTORED = 50_000  # missing samples: beyond this, "laplacian" and "gradient" use multigrid
TRIAL_ITERATIONS = 300  # if a filter's fill has not converged by then, its equations are factored if they can be

Roughener = str | HelixFilter | VaryingFilter


@overload
def fill(
    data: Grid,
    roughener: Roughener = ...,
    *,
    niter: int | None = ...,
    box: ShapeLike | None = ...,
    seed: int | None = ...,
) -> Grid: ...
@overload
def fill(
    data: ArrayLike,
    roughener: Roughener = ...,
    *,
    niter: int | None = ...,
    box: ShapeLike | None = ...,
    seed: int | None = ...,
) -> Array: ...
def fill(
    data: Grid | ArrayLike,
    roughener: Roughener = "laplacian",
    *,
    niter: int | None = None,
    box: ShapeLike | None = None,
    seed: int | None = None,
) -> Grid | Array:
    """Fill the holes in a grid: replace each NaN so that the roughened grid has the least energy.

    These are the book's ``lapfill``, ``grad2fill`` and ``mis2``.

    Args:
        data: a Grid or array of any dimension, with NaN where a value is missing.
        roughener: "laplacian" for a stiff plate; "gradient" for a membrane, which never overshoots; "pef" to continue
            the texture, with a prediction-error filter learnt from the known values (section 7.7); or a HelixFilter or
            VaryingFilter, applied as ``HelixConvolution`` or ``VaryingConvolution`` applies it.
        niter: run this many iterations of conjugate directions. By default the fill runs to convergence, and warns if
            it stops short.
        box: the shape of the filter for "pef", in samples. By default it is as large as the known values allow, up to
            20, 10 × 10 or 4 × 4 × 4.
        seed: the seed of a random fill, which keeps the data's variance where the plain fill fades. It fits
            0 ≈ A d − n, with noise n as strong as the prediction error (equation 7.36), and needs "pef" or a
            HelixFilter.

    Returns:
        The filled data: a Grid for a Grid, and otherwise an array. Known values are unchanged.

    Raises:
        ValueError: if no value is known, or the grid is smaller than the given filter, or it has too few known
            neighbours to learn a filter from.

    >>> fill(np.array([1.0, np.nan, np.nan, 4.0]), "gradient")
    array([1., 2., 3., 4.])
    """
    values, known = as_gappy(data, None, "data")
    is_filter = isinstance(roughener, HelixFilter | VaryingFilter)
    if not is_filter and not (isinstance(roughener, str) and roughener in ("laplacian", "gradient", "pef")):
        raise ValueError(
            f"roughener must be 'laplacian', 'gradient', 'pef', a HelixFilter or a VaryingFilter, not {roughener!r}"
        )
    if box is not None and roughener != "pef":
        raise ValueError("box is the shape of the filter that roughener='pef' learns, and no other roughener takes it")
    if seed is not None and roughener != "pef" and not isinstance(roughener, HelixFilter):
        raise ValueError("a seed adds noise to a white prediction error, so roughener must be 'pef' or a HelixFilter")
    if not known.any():
        raise ValueError("every value is missing (NaN), so there is nothing to fill from")
    if not known.all():
        precise = values.astype(np.result_type(values, np.float64))
        level = 0 if is_filter else precise[known].mean()
        filled = level + _fill(np.where(known, precise - level, np.nan), roughener, niter, box, seed)
        dtype = np.result_type(values, np.complex64) if filled.dtype.kind == "c" else values.dtype
        values = np.where(known, values, filled.astype(dtype))
    return data.with_values(values) if isinstance(data, Grid) else values


def _fill(gapped: Array, roughener: Roughener, niter: int | None, box: ShapeLike | None, seed: int | None) -> Array:
    known = ~np.isnan(gapped)
    start = np.where(known, gapped, 0)
    if isinstance(roughener, str) and roughener == "pef":
        pef = learn_pef(gapped, box)
        stencils_on, field = pef_stencils(pef, start, known), _simulated_field(gapped, pef, seed)
        model = known * (start - field)
        if niter is not None:
            return field + _least_energy(stencils_on(known.shape), pef, model, known, niter)
        for window, own in windows(pef, known):
            model[window] = _least_energy(stencils_on(own.shape), pef, model[window].copy(), ~own, None)
        return field + model
    stencils = _stencils(roughener, gapped.shape)
    if isinstance(roughener, str) and niter is None and not _should_factor(stencils, known):
        return smoothest(start, known, is_stiff=roughener == "laplacian")
    field = _simulated_field(gapped, roughener, seed)
    return field + _least_energy(stencils, roughener, known * (start - field), known, niter)


def _simulated_field(gapped: Array, roughener: Roughener, seed: int | None) -> Array | float:
    """Return simulated data u = A⁻¹ n for a random fill, or 0 if there is no seed.

    The goal 0 ≈ A d − n equals 0 ≈ A (d − u), so a random fill is the plain fill of d − u, plus u.
    """
    return simulate(gapped, roughener, seed) if seed is not None and isinstance(roughener, HelixFilter) else 0.0


def _should_factor(stencils: list[Stencil], known: Array) -> bool:
    """Tell whether to factor the equations of a plate or membrane. A 1-D grid has a closed form instead."""
    return known.size not in known.shape and (~known).sum() <= MOST_FACTORED and can_factor(stencils, known)


def _least_energy(
    stencils: list[Stencil], roughener: Roughener, start: Array, known: Array, niter: int | None
) -> Array:
    """Solve for the unknown samples that minimize the stencils' output, by factoring or by iteration."""
    if niter is None:
        is_factorable = can_factor(stencils, known)
        if isinstance(roughener, HelixFilter) and not is_cheap(stencils, known):
            most = TRIAL_ITERATIONS if is_factorable else MOST_ITERATIONS
            model, is_done = iterate_stencils(stencils, start, known, roughener.offsets, roughener.coefficients, most)
            if is_done or not is_factorable:
                return _warn_unless_converged(model, is_done)
        if is_factorable:
            return solve_stencils(stencils, start, known)
    A = local_vstack([stencil.operator for stencil in stencils])
    zero = np.zeros(A.data_shape, start.dtype)
    if niter is not None:
        return solve(A, zero, niter, known=known, start=start).model
    fit = solve(A, zero, MOST_ITERATIONS, known=known, start=start, tolerance=TOLERANCE)
    return _warn_unless_converged(fit.model, fit.stop_reason != "niter")


def _warn_unless_converged(model: Array, has_converged: bool) -> Array:
    if not has_converged:
        warnings.warn(f"fill stopped short of convergence, after {MOST_ITERATIONS} iterations", RuntimeWarning, 5)
    return model


def _stencils(roughener: Roughener, shape: Shape) -> list[Stencil]:
    steps = np.eye(len(shape), dtype=np.int64)
    if isinstance(roughener, HelixFilter):
        require_room(roughener.offsets, shape)
        return [Stencil(HelixConvolution(roughener, shape), roughener.offsets)]
    if isinstance(roughener, VaryingFilter):
        return [Stencil(VaryingConvolution(roughener, shape), roughener.offsets)]
    if roughener == "laplacian":
        return [Stencil(Laplacian(shape), np.concatenate([steps, -steps]))]
    return [Stencil(Difference(shape, axis), -steps[[axis]]) for axis in range(len(shape))]
