"""Phase unwrapping by least squares, with weights, and as the start of the robust fit in ``cuts``."""

from __future__ import annotations

from typing import overload

import numpy as np
from numpy.typing import ArrayLike

from giee._checks import Array, as_gappy, require_shape
from giee.grids.grid import Grid
from giee.imaging.phase.cuts import minimize_cuts, wrap
from giee.imaging.poisson import inverse_laplacian
from giee.operators.derivatives import Gradient
from giee.solvers.multigrid.cycle import solve_level
from giee.solvers.multigrid.graphs import Graph

TOLERANCE = 1e-7
LEAST_WEIGHT = 1e-5  # as a fraction of the largest weight: roundoff would swamp the square of a smaller one


@overload
def unwrap(z: Grid, robust: bool = ..., *, weight: ArrayLike | None = ...) -> Grid: ...
@overload
def unwrap(z: ArrayLike, robust: bool = ..., *, weight: ArrayLike | None = ...) -> Array: ...
def unwrap(z: Grid | ArrayLike, robust: bool = False, *, weight: ArrayLike | None = None) -> Grid | Array:
    """Unwrap the phase of complex values: remove its jumps of 2π, by fitting ∇φ ≈ Δ arg z (section 2.6).

    Plain least squares is solved by cosine transforms (equation 2.92). It spreads the error of each undersampled fringe
    over the whole grid.

    Args:
        z: a complex Grid or array, of any dimension. A sample that is NaN or zero has no phase.
        robust: fit in the ℓ1 norm, which confines the errors to cuts. Then φ differs from arg z by whole cycles only.
        weight: how far each sample is trusted, in any unit, as an array of z's shape. Each difference gets the smaller
            weight of its two samples (equation 2.93). A sample of weight zero is ignored, and its phase is interpolated
            from the others. In least squares, any other weight counts as at least 10⁻⁵ of the largest.

    Returns:
        The phase φ in radians, NaN where z has none: a Grid for a Grid, and otherwise an array. Its free constant is
        the one that best matches arg z when wrapped again, and leaves the mean nearest zero.

    >>> unwrap(np.exp(2j * np.arange(-2.0, 3.0))).round(6) + 0
    array([-4., -2.,  0.,  2.,  4.])
    """
    values, known = as_gappy(z, None, "z")
    if values.dtype.kind != "c":
        raise ValueError("z must be complex; to unwrap an array of angles, pass np.exp(1j * angles)")
    known &= values != 0
    if not known.any():
        raise ValueError("every sample of z is NaN or zero, so there is no phase to unwrap")

    wrapped = np.arctan2(values.imag, values.real, dtype=np.float64)
    precision = values.real.dtype
    del values
    trust = known if weight is None else _normalized_weights(weight, known)
    G, pairs = Gradient(known.shape), _pair_weights(trust)
    slopes = wrap(G @ wrapped)
    slopes *= pairs > 0
    phase = inverse_laplacian(known.shape)(G.H @ slopes)  # Poisson's equation, section 2.6.2
    if (trust != 1).any():
        phase += _weighted_change(phase, slopes, pairs, trust > 0, known)
    if robust:
        phase = minimize_cuts(phase, wrapped, slopes, pairs, trust > 0)
    del slopes, pairs

    phase -= phase[known].mean()
    wrapped -= phase
    phase += np.arctan2(np.sum(trust * np.sin(wrapped)), np.sum(trust * np.cos(wrapped)))
    phase = np.where(known, phase, np.nan).astype(precision, copy=False)
    return z.mesh.holding(phase, "phase", "rad") if isinstance(z, Grid) else phase


def _pair_weights(trust: Array) -> Array:
    """Return the smaller weight of each two neighbours, in the shape of the output of ``Gradient``."""
    pairs = np.zeros((trust.ndim, *trust.shape), trust.dtype)
    for axis, part in enumerate(pairs):
        along = np.moveaxis(trust, axis, 0)
        np.minimum(along[:-1], along[1:], out=np.moveaxis(part, axis, 0)[:-1])
    return pairs


def _weighted_change(phase: Array, slopes: Array, pairs: Array, trusted: Array, known: Array) -> Array:
    """Return the change to ``phase`` that minimizes Σ pairs² (∇φ − slopes)².

    Whatever that sum leaves undetermined is chosen to make the change as smooth as a membrane.
    """
    from scipy.ndimage import label

    G = Gradient(phase.shape)
    squares = pairs if pairs.dtype == bool else (pairs > 0) * np.maximum(pairs, LEAST_WEIGHT) ** 2
    change = solve_level(Graph.of_grid(squares), G.H @ (squares * slopes), TOLERANCE) - phase
    islands, count = label(trusted)
    if count == 1 and (trusted == known).all():
        return change

    # Still undetermined are a constant on each connected island of trusted samples, and each sample between islands.
    groups, size = islands.astype(np.int32).ravel() - 1, count + np.count_nonzero(~trusted)
    groups[groups < 0] = np.arange(count, size)
    between = _pair_weights(np.ones_like(trusted)) & (pairs == 0)
    right_side = np.bincount(groups, (G.H @ (between * (G @ change))).ravel())
    shifts = solve_level(Graph.of_grid(between).contracted(groups, size), right_side, TOLERANCE)
    return change - shifts[groups].reshape(phase.shape)


def _normalized_weights(weight: ArrayLike, known: Array) -> Array:
    """Return the weights as fractions of the largest, and zero where there is no phase."""
    require_shape(np.asarray(weight), known.shape, "weight")
    trust, _ = as_gappy(weight, known, "weight")
    if trust.dtype.kind == "c" or (trust < 0).any():
        raise ValueError("weight must be real and not negative")
    if not trust.any():
        raise ValueError("weight is zero wherever z has a phase, so there is nothing to fit")
    return trust.astype(np.float64) / trust.max()
