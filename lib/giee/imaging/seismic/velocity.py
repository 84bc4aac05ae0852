"""Interval velocity from RMS velocity, and back (sections 5.6 and 6.5)."""

from __future__ import annotations

from typing import overload

import numpy as np
from numpy.typing import ArrayLike

from giee._checks import MOST_WEIGHT, Array, as_finite, as_floats, as_gappy, require_shape
from giee.grids.grid import Grid
from giee.imaging.convergence import converged_model
from giee.operators.diagonal import Diagonal
from giee.operators.integration import CausalIntegration
from giee.solvers.direct.newton import hyperbolic_change
from giee.solvers.penalties import Hyperbolic


@overload
def rms_velocity(interval: Grid) -> Grid: ...
@overload
def rms_velocity(interval: ArrayLike) -> Array: ...
def rms_velocity(interval: Grid | ArrayLike) -> Grid | Array:
    """Convert the velocities of layers of equal vertical time to RMS velocities.

    The RMS velocity V is given by k V[k]² = v[1]² + … + v[k]² (equation 6.48).

    Args:
        interval: v, the positive velocity of each layer from the surface down, in any unit, as a 1-D Grid or array.

    Returns:
        V at the base of each layer, in the same unit: a Grid for a Grid, and otherwise an array.

    >>> rms_velocity([1.0, 7.0])
    array([1., 5.])
    """
    velocity = as_finite(interval, "interval")
    _require_velocities(velocity, np.ones(velocity.shape, bool), "interval")
    _require_start_at_surface(interval, "interval")
    roots = np.hypot.accumulate(velocity, dtype=np.float64)
    rms = (roots / np.sqrt(np.arange(1, velocity.size + 1))).astype(velocity.dtype)
    return interval.mesh.holding(rms, "RMS velocity", interval.unit) if isinstance(interval, Grid) else rms


@overload
def interval_velocity(
    rms: Grid,
    weight: ArrayLike | None = ...,
    *,
    eps: float = ...,
    penalty: Hyperbolic | None = ...,
    model_penalty: Hyperbolic | None = ...,
) -> Grid: ...
@overload
def interval_velocity(
    rms: ArrayLike,
    weight: ArrayLike | None = ...,
    *,
    eps: float = ...,
    penalty: Hyperbolic | None = ...,
    model_penalty: Hyperbolic | None = ...,
) -> Array: ...
def interval_velocity(
    rms: Grid | ArrayLike,
    weight: ArrayLike | None = None,
    *,
    eps: float = 1.0,
    penalty: Hyperbolic | None = None,
    model_penalty: Hyperbolic | None = None,
) -> Grid | Array:
    """Estimate the velocity of each layer from noisy RMS velocities V. This is the book's ``vrms2int``.

    It fits 0 ≈ W (C² p − d) and 0 ≈ eps p to convergence (equation 5.34). Here d[k] = k V[k]², C is causal integration,
    and C p is the squared interval velocity. W is ``weight`` / k, so the misfit is that of V². The first layer keeps
    the first RMS velocity.

    Args:
        rms: V at equal steps of vertical time from the surface, in any unit, as a 1-D Grid or array. NaN means not
            measured, but the first is needed.
        weight: the quality of each measurement, such as its semblance. It is ignored where ``rms`` is NaN. By default
            it is 1.
        eps: large for a stiff model, and small for a flexible one. It has no unit, but double it when the time step is
            halved.
        penalty: ``Hyperbolic`` on the misfit, so that bad picks have little effect. Its threshold is a squared
            velocity.
        model_penalty: ``Hyperbolic`` on eps p, which makes the model blocky (equation 6.50). The lower its threshold,
            the sharper the blocks; the higher eps times its threshold, the fewer. Percentiles are then taken once, from
            the smooth model.

    Returns:
        The interval velocities, in the unit of ``rms``: a Grid for a Grid, and otherwise an array.

    Raises:
        ValueError: if the RMS velocity falls so fast that a squared interval velocity is not positive.

    >>> interval_velocity([1.0, 5.0], eps=0.0)
    array([1., 7.])
    """
    velocity, measured = as_gappy(rms, None, "rms")
    _require_velocities(velocity, measured, "rms")
    _require_start_at_surface(rms, "rms")
    if not measured[0]:
        raise ValueError("the first RMS velocity is NaN, but the model starts from it: give that of the surface")
    if not 1 / MOST_WEIGHT < float(velocity.max()) < MOST_WEIGHT:
        raise ValueError("rms is too small or too large to square: give it in other units")
    quality = _checked_weights(weight, measured)
    k, squares = np.arange(1, velocity.size + 1), velocity.astype(np.float64) ** 2
    C = CausalIntegration(velocity.shape)
    S, W = C @ Diagonal(k > 1), quality / k
    u = squares[0] + converged_model(
        C, k * (squares - squares[0]), None, weight=W, preconditioner=S, eps=eps, penalty=penalty
    )
    if model_penalty is not None:
        u = _make_blocky(u, k * squares, W, eps, penalty, model_penalty)
    if u.min() <= 0:
        raise ValueError(
            f"the RMS velocity falls so fast near sample {u.argmin()} that the interval velocity is imaginary: "
            f"raise eps above {eps:g}, or lower the weight there"
        )
    interval = np.sqrt(u).astype(velocity.dtype)
    return rms.mesh.holding(interval, "interval velocity", rms.unit) if isinstance(rms, Grid) else interval


def _make_blocky(
    u: Array, d: Array, W: Array, eps: float, penalty: Hyperbolic | None, model_penalty: Hyperbolic
) -> Array:
    """Minimize equation 6.50, starting from the smooth squared velocity u. In the unknown C u it is banded."""
    from scipy import sparse

    if not isinstance(model_penalty, Hyperbolic) or not eps:
        raise ValueError("a model_penalty must be an object such as Hyperbolic(), and needs an eps greater than zero")
    misfit, jumps = (W * (np.cumsum(u) - d))[1:], eps * np.diff(u)
    if not jumps.any():
        return u
    D = sparse.eye(jumps.size) - sparse.eye(jumps.size, k=-1)
    thresholds = [np.inf if penalty is None else penalty.threshold_for(misfit), model_penalty.threshold_for(jumps)]
    matrix = sparse.vstack([sparse.diags(W[1:]), eps * D @ D], format="csr")
    change = hyperbolic_change(matrix, np.append(misfit, jumps), np.repeat(thresholds, jumps.size))
    return u + np.append(0, D @ change)


def _checked_weights(weight: ArrayLike | None, measured: Array) -> Array:
    given = np.ones(measured.shape) if weight is None else as_floats(weight, "weight")
    require_shape(given, measured.shape, "weight")
    quality = as_finite(np.where(measured, given, 0), "weight")
    if quality.dtype.kind == "c" or quality.min() < 0:
        raise ValueError("weight must be real and not negative")
    if quality.size > 1 and not quality[1:].any():
        raise ValueError("there is nothing to fit: below the first, every RMS velocity is NaN or has zero weight")
    return quality


def _require_start_at_surface(velocity: Grid | ArrayLike, what: str) -> None:
    """Refuse a Grid whose first sample is not timed between the top and the base of the first layer."""
    if isinstance(velocity, Grid):
        time = velocity.axes[0]
        if not (time.step > 0 and -0.001 <= time.origin / time.step <= 1.001):
            raise ValueError(f"{what} must start at the surface and run down, but its axis is {time}")


def _require_velocities(values: Array, measured: Array, what: str) -> None:
    if values.ndim != 1 or not values.size:
        raise ValueError(f"{what} must have one axis and at least one sample, not shape {values.shape}")
    if values.dtype.kind == "c" or (values[measured] <= 0).any():
        raise ValueError(f"{what} must be positive velocities")
