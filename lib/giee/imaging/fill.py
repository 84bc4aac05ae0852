"""Filling the holes in a grid."""

import math
import warnings
from typing import overload

import numpy as np
from numpy.typing import ArrayLike

from giee._checks import Array, Shape, as_gappy
from giee.helix.filter import HelixFilter
from giee.helix.operators import HelixConvolution
from giee.helix.pef import blank_pef, estimate_pef
from giee.io.grid import Grid
from giee.operators.derivatives import Difference, Laplacian
from giee.operators.diagonal import Diagonal
from giee.operators.stacks import vstack
from giee.solvers.solve import solve
from giee.solvers.stencil import Stencil, can_factor, solve_stencils

TOLERANCE = 1e-11
MOST_ITERATIONS = 20_000
PEF_SIDES = {1: 20, 2: 10, 3: 4}  # of the largest box tried, by dimension
EQUATIONS_PER_COEFFICIENT = 5
LEAST_WEIGHT = 1e-5  # keeps the equations regular when the prediction is perfect


@overload
def fill(data: Grid, roughener: str | HelixFilter = ..., *, niter: int | None = ...) -> Grid: ...
@overload
def fill(data: ArrayLike, roughener: str | HelixFilter = ..., *, niter: int | None = ...) -> Array: ...
def fill(
    data: Grid | ArrayLike, roughener: str | HelixFilter = "laplacian", *, niter: int | None = None
) -> Grid | Array:
    """Replace each NaN so that the roughened grid has the least energy. Known values do not change.

    The book's ``lapfill``, ``grad2fill`` and ``mis2``. It returns a Grid for a Grid, and converges
    unless ``niter`` asks for that many iterations of conjugate directions.

    Args:
        roughener: "laplacian" for a stiff plate; "gradient" for a membrane, which never overshoots;
            "pef" to continue the texture, with a prediction-error filter learnt from the known
            values (section 7.7); or a HelixFilter, applied as ``HelixConvolution`` applies it.

    >>> fill(np.array([1.0, np.nan, np.nan, 4.0]), "gradient")
    array([1., 2., 3., 4.])
    """
    values, known = as_gappy(data, None, "data")
    if not isinstance(roughener, HelixFilter) and roughener not in ("laplacian", "gradient", "pef"):
        raise ValueError(f"roughener must be 'laplacian', 'gradient', 'pef' or a HelixFilter, not {roughener!r}")
    if not known.any():
        raise ValueError("every value is missing (NaN), so there is nothing to fill from")
    if not known.all():
        precise = values.astype(np.result_type(values, np.float64))
        level = 0 if isinstance(roughener, HelixFilter) else precise[known].mean()
        deviation = np.where(known, precise - level, 0)
        filled = level + _least_energy(_stencils(roughener, deviation, known), deviation, known, niter)
        dtype = np.result_type(values, np.complex64) if filled.dtype.kind == "c" else values.dtype
        values = np.where(known, values, filled.astype(dtype))
    return data.with_values(values) if isinstance(data, Grid) else values


def _least_energy(stencils: list[Stencil], start: Array, known: Array, niter: int | None) -> Array:
    if niter is None and can_factor(stencils, known):
        return solve_stencils(stencils, start, known)
    roughener = vstack([stencil.operator for stencil in stencils])
    zero = np.zeros(roughener.data_shape, start.dtype)
    if niter is not None:
        return solve(roughener, zero, niter, known=known, start=start).model
    fit = solve(roughener, zero, MOST_ITERATIONS, known=known, start=start, tolerance=TOLERANCE)
    if fit.stop_reason == "niter":
        warnings.warn(f"fill stopped short of convergence: {fit!r}", RuntimeWarning, stacklevel=3)
    return fit.model


def _stencils(roughener: str | HelixFilter, values: Array, known: Array) -> list[Stencil]:
    shape = values.shape
    steps = np.eye(len(shape), dtype=np.int64)
    if isinstance(roughener, HelixFilter):
        return [Stencil(HelixConvolution(roughener, shape), roughener.offsets)]
    if roughener == "laplacian":
        return [Stencil(Laplacian(shape), np.concatenate([steps, -steps]))]
    if roughener == "gradient":
        return [Stencil(Difference(shape, axis), -steps[[axis]]) for axis in range(len(shape))]
    return _pef_stencils(values, known)


def _pef_stencils(values: Array, known: Array) -> list[Stencil]:
    """Prediction errors from inputs on the grid alone, so that nothing wraps or is pulled to zero."""
    shape = values.shape
    pef = estimate_pef(values, _pef_box(known), known)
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


def _pef_box(known: Array) -> Shape:
    """The largest box that the known values determine well, or else the smallest there is."""
    for side in range(PEF_SIDES.get(known.ndim, 3), 1, -1):
        box = tuple(min(side, max(size // 2, min(size, 2))) for size in known.shape)
        blank = blank_pef(box)
        if blank.outputs(known).sum() >= EQUATIONS_PER_COEFFICIENT * len(blank.offsets):
            break
    return box
