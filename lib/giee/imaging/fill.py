"""Filling the holes in a grid."""

import math
import warnings
from typing import overload

import numpy as np
from numpy.typing import ArrayLike

from giee._checks import Array, Shape, ShapeLike, as_gappy
from giee.helix.deconvolution import simulate
from giee.helix.filter import HelixFilter, VaryingFilter
from giee.helix.operators import HelixConvolution
from giee.helix.pef import blank_pef, estimate_pef, require_room
from giee.helix.varying import VaryingConvolution
from giee.imaging.plates import smoothest
from giee.io.grid import Grid
from giee.operators.derivatives import Difference, Laplacian
from giee.operators.diagonal import Diagonal
from giee.operators.stacks import vstack
from giee.solvers.solve import solve
from giee.solvers.stencil import Stencil, can_factor, solve_stencils

TOLERANCE = 1e-11
MOST_ITERATIONS = 20_000
MOST_FACTORED = 50_000  # missing samples of a plate or membrane
PEF_SIDES = {1: 20, 2: 10, 3: 4}  # of the largest box tried, by dimension
EQUATIONS_PER_COEFFICIENT = 5
EQUATIONS_PER_KNOWN = 0.05  # or the filter would learn from one corner of the data, such as a few long traces
LEAST_WEIGHT = 1e-5  # keeps the equations regular when the prediction is perfect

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
    """Replace each NaN so that the roughened grid has the least energy. Known values do not change.

    The book's ``lapfill``, ``grad2fill`` and ``mis2``. It returns a Grid for a Grid, and converges
    unless ``niter`` asks for that many iterations of conjugate directions. A grid with no known value is
    refused, and so is one that is smaller than a given filter, or has too few known neighbours to learn one from.

    Args:
        roughener: "laplacian" for a stiff plate; "gradient" for a membrane, which never overshoots;
            "pef" to continue the texture, with a prediction-error filter learnt from the known
            values (section 7.7); or a HelixFilter or VaryingFilter, applied as ``HelixConvolution``
            or ``VaryingConvolution`` applies it.
        box: the shape of the filter for "pef". By default it is as large as the known values allow,
            up to 20, 10 × 10 or 4 × 4 × 4.
        seed: makes a random fill, which keeps the data's variance where the plain one fades. It fits
            0 ≈ A d − n, with noise n as strong as the prediction error (equation 7.36), and needs
            "pef" or a HelixFilter.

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
    if isinstance(roughener, str) and roughener == "pef":
        roughener = _largest_pef(gapped) if box is None else estimate_pef(gapped, box)
        stencils = _pef_stencils(roughener, np.nan_to_num(gapped), known)
    else:
        stencils = _stencils(roughener, gapped.shape)
        if isinstance(roughener, str) and niter is None and not _is_small(stencils, known):
            return smoothest(np.where(known, gapped, 0), known, is_stiff=roughener == "laplacian")
    field = simulate(gapped, roughener, seed) if seed is not None and isinstance(roughener, HelixFilter) else 0.0
    # 0 ≈ A d − n is 0 ≈ A (d − u) with u = A⁻¹ n: the plain fit, about a field of simulated data.
    return field + _least_energy(stencils, np.where(known, gapped - field, 0), known, niter)


def _is_small(stencils: list[Stencil], known: Array) -> bool:
    """Whether to factor the equations of a plate or membrane. A line has a closed form."""
    return known.size not in known.shape and (~known).sum() <= MOST_FACTORED and can_factor(stencils, known)


def _least_energy(stencils: list[Stencil], start: Array, known: Array, niter: int | None) -> Array:
    if niter is None and can_factor(stencils, known):
        return solve_stencils(stencils, start, known)
    roughener = vstack([stencil.operator for stencil in stencils])
    zero = np.zeros(roughener.data_shape, start.dtype)
    if niter is not None:
        return solve(roughener, zero, niter, known=known, start=start).model
    fit = solve(roughener, zero, MOST_ITERATIONS, known=known, start=start, tolerance=TOLERANCE)
    if fit.stop_reason == "niter":
        warnings.warn(f"fill stopped short of convergence: {fit!r}", RuntimeWarning, stacklevel=4)
    return fit.model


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


def _pef_stencils(pef: HelixFilter, values: Array, known: Array) -> list[Stencil]:
    """Prediction errors from inputs on the grid alone, so that nothing wraps or is pulled to zero."""
    shape = values.shape
    inside = pef.outputs(np.ones(shape, bool))
    forward = HelixConvolution(pef, shape, inside)
    # Turned end for end, the PEF predicts as well, and its 1 reaches the first rows too.
    backward = Diagonal(np.flip(inside)) @ HelixConvolution(pef, shape).H
    stencils = [Stencil(forward, pef.offsets), Stencil(backward, -pef.offsets)]

    # Along the sides it reaches neither way. There we ask for values and slopes of the data's own size.
    sides = ~inside & ~np.flip(inside)
    error = _rms((forward @ values)[pef.outputs(known)])

    def weight(samples: Array) -> float:
        return max(error / size, LEAST_WEIGHT) if (size := _rms(samples)) else 1.0

    steps = np.eye(len(shape), dtype=np.int64)
    stencils.append(Stencil(Diagonal(sides * weight(values[known])), steps[:0]))
    for axis in range(len(shape)):
        slope = Difference(shape, axis)
        typical = (slope @ values)[known & np.roll(known, -1, axis)]
        touching = sides | np.roll(sides, -1, axis)
        stencils.append(Stencil(Diagonal(touching * weight(typical)) @ slope, -steps[[axis]]))
    return stencils


def _rms(x: Array) -> float:
    return float(np.linalg.norm(x)) / math.sqrt(max(x.size, 1))


def _largest_pef(gapped: Array) -> HelixFilter:
    """The PEF in the largest box that the known values determine well, or else in the smallest there is."""
    known, sides = ~np.isnan(gapped), range(PEF_SIDES.get(gapped.ndim, 3), 2, -1)
    for first, others in [*zip(sides, sides, strict=True), (2, 3), (2, 2)]:
        wanted = first, *[others] * (gapped.ndim - 1)
        box = tuple(min(side, max(size // 2, min(size, 2))) for side, size in zip(wanted, gapped.shape, strict=True))
        # At the far end of a side of two, the 1 would have no neighbour along that axis.
        center = 0, *(side // 2 if side > 2 else 0 for side in box[1:])
        blank = blank_pef(box, center)
        enough = max(EQUATIONS_PER_COEFFICIENT * len(blank.offsets), EQUATIONS_PER_KNOWN * known.sum())
        if blank.outputs(known).sum() >= enough:
            break
    return estimate_pef(gapped, box, center=center)
