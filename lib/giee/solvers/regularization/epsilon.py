"""Choose epsilon, the weight of the regularizer against the data (sections 3.5 and 5.3.1)."""

from __future__ import annotations

import math
from typing import Any

import numpy as np
from numpy.typing import ArrayLike

from giee._checks import Array, as_count, as_finite, as_floats, as_shape, require_shape
from giee.operators.foreign import as_operator
from giee.solvers.goals import norm
from giee.solvers.solve import solve


def epsilon_unit(data_residual: ArrayLike, model_residual: ArrayLike, *, intrinsic: bool = False) -> float:
    """Compute the eps that makes the two goals' residuals equally large: u = ‖r_d‖ / ‖r_m‖ (equations 3.22, 5.13).

    Multiply it by a unitless number near 1, and the answer no longer depends on the units of the data or the model.
    Given the two goals' gradients in place of their residuals, it is equation 3.25.

    Args:
        data_residual: r_d, which is ``fit.residual`` of a trial fit.
        model_residual: r_m, which is A m or p of the same fit, without its eps.
        intrinsic: balance the residuals sample for sample, u / v with v = √(n_d / n_m) (equation 5.14).

    Returns:
        The eps, in the unit of r_d per unit of r_m.

    >>> epsilon_unit([6.0], [1.0, 1.0, 1.0, 1.0]), epsilon_unit([6.0], [1.0, 1.0, 1.0, 1.0], intrinsic=True)
    (3.0, 6.0)
    """
    sizes = []
    for what, values in ("data_residual", data_residual), ("model_residual", model_residual):
        residual = as_finite(values, what)
        as_shape(residual.shape, f"the shape of {what}")
        sizes.append(norm(residual) / (math.sqrt(residual.size) if intrinsic else 1))
    if not sizes[1]:
        raise ValueError("model_residual is zero, so no eps can balance it: take it from a fit with a smaller eps")
    if sizes[0] / sizes[1] == math.inf:
        raise ValueError("model_residual is too small beside data_residual for any eps: give them in other units")
    return sizes[0] / sizes[1]


def cross_validate(
    operator: Any,
    data: ArrayLike,
    epsilons: ArrayLike,
    niter: int = 100,
    *,
    folds: int = 10,
    seed: int = 0,
    weight: ArrayLike | None = None,
    **goals: Any,
) -> Array:
    """Measure how well each eps predicts data that were withheld from the fit.

    The data are split at random into ``folds`` parts, and each is predicted from the others. With as many
    folds as data, or more, this is section 3.5's leave-one-out. It costs a ``solve`` for each fold and eps.

    Args:
        operator: F, as anything that ``as_operator`` takes.
        data: d.
        epsilons: a list of the values of eps to try.
        niter: the iterations of each ``solve``.
        folds: the number of parts, at least 2.
        seed: the seed of the random split.
        weight: an array of the data's shape. Data of zero weight take no part, and may be NaN.
        **goals: passed to ``solve``, such as ``regularizer`` or ``preconditioner``.

    Returns:
        For each eps, the RMS of W (F m − d) at the withheld data, in the unit of W d. Choose the eps with the least.

    >>> cross_validate(np.ones((2, 1)), [2.0, 2.0], [0.0, 1.0]).round(6)
    array([0., 1.])
    """
    F, d, candidates = as_operator(operator), as_floats(data, "data"), as_finite(epsilons, "epsilons")
    require_shape(d, F.data_shape, f"the data for {F!r}")
    if candidates.ndim != 1 or not candidates.size:
        raise ValueError(f"epsilons must be a list of one or more numbers, not of shape {candidates.shape}")
    if "eps" in goals:
        raise ValueError("cross validation tries each of epsilons, so it takes no eps")
    weights = np.ones(d.shape) if weight is None else as_finite(weight, "weight")
    require_shape(weights, d.shape, "weight")
    used = weights != 0
    count = int(used.sum())
    if count < 2:
        raise ValueError(f"cross validation needs at least two data of non-zero weight, not {count}")
    fold = np.full(d.shape, -1)
    fold[used] = np.random.default_rng(seed).permutation(count) % min(as_count(folds, "folds", 2), count)

    def misses(eps: float, withheld: Array) -> Array:
        model = solve(F, d, niter, weight=np.where(withheld, 0, weights), eps=eps, **goals).model
        return np.asarray(weights[withheld] * (F @ model - d)[withheld])

    parts = [fold == number for number in range(fold.max() + 1)]
    errors = [norm(np.concatenate([misses(eps, part) for part in parts])) for eps in candidates.tolist()]
    return np.array(errors) / math.sqrt(count)
