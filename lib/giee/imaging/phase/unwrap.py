"""Phase unwrapping by least squares, with weights, and robustly by ``fringes`` for a map or ``cuts`` otherwise."""

from __future__ import annotations

from typing import overload

import numpy as np
from numpy.typing import ArrayLike

from giee import kernels
from giee._checks import Array, as_gappy, require_shape
from giee.grids.grid import Grid
from giee.imaging.phase.cuts import minimize_cuts, round_to_cycles, wrap
from giee.imaging.phase.fringes import follow_fringes, relative_amplitude
from giee.imaging.poisson import inverse_laplacian
from giee.operators.derivatives import Gradient
from giee.solvers.multigrid.cycle import solve_level
from giee.solvers.multigrid.graphs import Graph

TOLERANCE = 1e-7
NARROW_GAP = 9  # samples: about as far as the fringe rate reaches from both sides
LEAST_STIFFNESS = 1e-3  # of the membrane in a wider gap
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
        robust: confine the errors to cuts, so that φ differs from arg z by whole cycles only. On a map the cuts are a
            minimum-cost flow about the local fringe rate, which follows steep fringes even where some are aliased, and
            they prefer samples that are dimmer than their neighbours. In more dimensions they are an ℓ1 fit of the
            wrapped differences.
        weight: how far each sample is trusted, such as its coherence, in any unit, as an array of z's shape. Each
            difference gets the smaller weight of its two samples (equation 2.93). A sample of weight zero is ignored,
            and its phase is interpolated from the others. In least squares, any other weight counts as at least 10⁻⁵ of
            the largest. In the robust fit of a map, none counts as more than 7 times the mean.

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
    trust = known if weight is None else _normalized_weights(weight, known)
    if robust and len(plane := np.squeeze(known).shape) == 2:
        reliability = trust.reshape(plane) * relative_amplitude(values.reshape(plane))
        del values
        phase = _unwrap_map(wrapped.reshape(plane), reliability, known.reshape(plane)).reshape(known.shape)
    else:
        del values
        phase = _fit_slopes(wrapped, trust, known, robust)

    phase -= phase[known].mean()
    wrapped -= phase
    phase += np.arctan2(np.sum(trust * np.sin(wrapped)), np.sum(trust * np.cos(wrapped)))
    phase = np.where(known, phase, np.nan).astype(precision, copy=False)
    return z.mesh.holding(phase, "phase", "rad") if isinstance(z, Grid) else phase


def _fit_slopes(wrapped: Array, trust: Array, known: Array, robust: bool) -> Array:
    """Fit the wrapped differences by least squares, and then if ``robust`` in the ℓ1 norm."""
    G, trusted = Gradient(known.shape), trust > 0
    slopes, pairs = _wrapped_slopes(wrapped, trust)
    phase = inverse_laplacian(known.shape)(G.H @ slopes)  # Poisson's equation, section 2.6.2
    if (trust != 1).any():
        squares = pairs if pairs.dtype == bool else (pairs > 0) * np.maximum(pairs, LEAST_WEIGHT) ** 2
        change = solve_level(Graph.of_grid(squares), G.H @ (squares * slopes), TOLERANCE) - phase
        phase += _bridge_gaps(change, trusted, known)
    return minimize_cuts(phase, wrapped, slopes, pairs, trusted) if robust else phase


def _unwrap_map(wrapped: Array, trust: Array, known: Array) -> Array:
    """Unwrap each island of trusted samples robustly, and give it the cycle that best continues the fringes to it."""
    from scipy.ndimage import label

    slopes, pairs = _wrapped_slopes(wrapped, trust)
    slopes, rate = follow_fringes(slopes, pairs) if pairs.any() else (slopes, slopes)
    phase, strides = wrapped.copy(), np.array([wrapped.shape[1], 1])
    kernels.flows.integrate(slopes.reshape(2, -1), (pairs > 0).reshape(2, -1), strides, phase.ravel())
    bridged = _bridge_gaps(phase, trust > 0, known, rate)
    return phase if bridged is phase else round_to_cycles(bridged, wrapped, label(trust > 0)[0])


def _wrapped_slopes(wrapped: Array, trust: Array) -> tuple[Array, Array]:
    """Return the wrapped differences, and their weights. A difference of weight zero is zero."""
    slopes, pairs = wrap(Gradient(wrapped.shape) @ wrapped), _pair_weights(trust)
    slopes *= pairs > 0
    return slopes, pairs


def _pair_weights(trust: Array) -> Array:
    """Return the smaller weight of each two neighbours, in the shape of the output of ``Gradient``."""
    pairs = np.zeros((trust.ndim, *trust.shape), trust.dtype)
    for axis, part in enumerate(pairs):
        along = np.moveaxis(trust, axis, 0)
        np.minimum(along[:-1], along[1:], out=np.moveaxis(part, axis, 0)[:-1])
    return pairs


def _bridge_gaps(phase: Array, trusted: Array, known: Array, rate: Array | None = None) -> Array:
    """Choose what the trusted differences leave undetermined, so that the phase is as smooth as a membrane.

    That is a constant on each connected island of trusted samples, and each sample between islands. If nothing that is
    known is undetermined, ``phase`` itself is returned. With a fringe ``rate``, ∇φ ≈ rate across the gaps,
    and narrow gaps count for most.
    """
    from scipy.ndimage import label, uniform_filter

    islands, count = label(trusted)
    if count == 1 and (trusted == known).all():
        return phase

    G = Gradient(phase.shape)
    groups, size = islands.astype(np.int32).ravel() - 1, count + np.count_nonzero(~trusted)
    groups[groups < 0] = np.arange(count, size)
    between = _pair_weights(np.ones_like(trusted)) & ~_pair_weights(trusted)
    misfits = G @ phase
    if rate is not None:
        misfits -= rate
        between = between * (uniform_filter(trusted, NARROW_GAP, np.float64) + LEAST_STIFFNESS)
    right_side = np.bincount(groups, (G.H @ (between * misfits)).ravel())
    shifts = solve_level(Graph.of_grid(between).contracted(groups, size), right_side, TOLERANCE)
    return phase - shifts[groups].reshape(phase.shape)


def _normalized_weights(weight: ArrayLike, known: Array) -> Array:
    """Return the weights as fractions of the largest, and zero where there is no phase."""
    require_shape(np.asarray(weight), known.shape, "weight")
    trust, _ = as_gappy(weight, known, "weight")
    if trust.dtype.kind == "c" or (trust < 0).any():
        raise ValueError("weight must be real and not negative")
    if not trust.any():
        raise ValueError("weight is zero wherever z has a phase, so there is nothing to fit")
    return trust.astype(np.float64) / trust.max()
