"""Moving irregularly spaced signals to a regular mesh (section 8.2)."""

from __future__ import annotations

import warnings

import numpy as np
from numpy.typing import ArrayLike

from giee._capacity import require_mesh
from giee._checks import MOST_WEIGHT, Array, as_count, as_finite, as_number
from giee.grids.axis import Axis
from giee.grids.grid import Grid, Mesh
from giee.operators.derivatives import Laplacian
from giee.operators.sampling import Interpolation
from giee.solvers.penalties import normalized
from giee.solvers.solve import solve

TOLERANCE = 1e-8
MOST_ITERATIONS = 20_000
DAMPING = 1e-4  # of the signals' power: neighbouring signals are nearly alike, so undamped weights would be huge


def grid_signals(
    mesh: Mesh, points: ArrayLike, signals: Grid | ArrayLike, *, levels: int = 40, sources: int = 12, eps: float = 0.1
) -> Grid:
    """Interpolate signals from scattered points to the nodes of a mesh, solving at only a few times.

    This is the book's method for irregularly spaced signals (section 8.2). At a few times it fits 0 ≈ L m − d and
    0 ≈ eps ∇² m. Each node then picks the signals that correlate best with it at those times, and the combination of
    them that fits it best serves for all times.

    Args:
        mesh: the mesh to interpolate onto.
        points: a row (x, y, …) for each signal, in the units of the mesh's axes, as for ``Interpolation``. Points
            outside the mesh are left out.
        signals: a Grid or array of shape (points, times), with no NaN.
        levels: the number of times at which to solve. They are spread evenly over the running sum of the signals'
            absolute amplitude, so that none is wasted where the signals are zero.
        sources: the number of signals that each node combines.
        eps: the weight of the Laplacian, with no unit. A larger one gives smoother maps.

    Returns:
        A Grid with the mesh's axes and then time, in the unit of the signals.

    >>> signals = np.outer([1.0, 1.0], [3.0, -1.0, 2.0])
    >>> grid_signals(Mesh((3,)), [0.5, 1.5], signals).values[1].round(2)
    array([ 3., -1.,  2.])
    """
    L, values = Interpolation(mesh, points), as_finite(signals, "signals")
    if values.ndim != 2 or values.shape[:1] != L.data_shape or not values.size:
        raise ValueError(f"signals has shape {values.shape}, but shape ({L.data_shape[0]}, times) is needed")
    inside = np.asarray(L.inside)
    if not inside.any():
        raise ValueError("every point is outside the mesh")
    levels, sources = as_count(levels, "levels", 1), as_count(sources, "sources", 1)
    eps = as_number(eps, "eps", above=0, most=MOST_WEIGHT)
    require_mesh(mesh.shape, values[0].nbytes + 16)

    data = np.where(inside[:, None], values, 0).astype(np.result_type(values, np.float64))
    scaled, _ = normalized(data)
    training = scaled[:, training_levels(scaled, levels)] / (np.abs(scaled).max() or 1)
    del scaled
    A = Laplacian(mesh.shape)
    fits = [solve(L, level, MOST_ITERATIONS, regularizer=A, eps=eps, tolerance=TOLERANCE) for level in training.T]
    if any(fit.stop_reason == "niter" for fit in fits):
        warnings.warn("grid_signals stopped short of convergence: use a coarser mesh", RuntimeWarning, stacklevel=2)
    maps = [fit.model for fit in fits]
    data, training = data[inside], training[inside]
    directions = training / np.maximum(np.linalg.norm(training, axis=1, keepdims=True), np.finfo(np.float64).tiny)

    result = np.empty((*mesh.shape, data.shape[1]), values.dtype)
    for node, target in zip(np.ndindex(mesh.shape), np.reshape(maps, (len(maps), -1)).T, strict=True):
        chosen = np.argsort(-np.abs(directions @ target.conj()), kind="stable")[:sources]
        result[node] = _combination_weights(training[chosen], target) @ data[chosen]
    if isinstance(signals, Grid):
        return Grid(result, (*mesh.axes, signals.axes[1]), signals.label, signals.unit)
    return Grid(result, (*mesh.axes, Axis()))


def training_levels(signals: Array, levels: int) -> Array:
    """Choose up to ``levels`` distinct time indices, between which the signals have about equal sums of amplitude."""
    if levels >= signals.shape[1]:
        return np.arange(signals.shape[1])
    running = np.cumsum(np.abs(signals).sum(axis=0))
    times = np.searchsorted(running, (np.arange(levels) + 0.5) / levels * running[-1])
    # Where a burst of amplitude puts several levels at one time, move them on to the following times.
    order = np.arange(levels)
    return order + np.minimum(np.maximum.accumulate(times - order), signals.shape[1] - levels)


def _combination_weights(sources: Array, target: Array) -> Array:
    """Return the weights of the combination of ``sources`` that best fits ``target``, by damped least squares."""
    gram = sources.conj() @ sources.T
    gram[np.diag_indices_from(gram)] += DAMPING * gram.diagonal().real.mean() or 1
    return np.linalg.solve(gram, sources.conj() @ target)
