"""Running ``solve`` to convergence, with the tolerance and the limit on iterations that several jobs share."""

import warnings
from typing import Any

import numpy as np

from giee._checks import Array
from giee.solvers.solve import solve

TOLERANCE = 1e-11
MOST_ITERATIONS = 20_000


def converged_model(operator: Any, data: Array, niter: int | None, **goals: Any) -> Array:
    """Return the model of ``solve`` after ``niter`` iterations, or with None at convergence, warning if that fails.

    The model has the precision of the data, but is computed in double precision, since single stalls in wide gaps.
    """
    precise = data.astype(np.result_type(data, np.float64))
    if niter is None:
        fit = solve(operator, precise, MOST_ITERATIONS, tolerance=TOLERANCE, **goals)
        if fit.stop_reason == "niter":
            warnings.warn(f"the solver stopped short of convergence: {fit!r}", RuntimeWarning, stacklevel=3)
    else:
        fit = solve(operator, precise, niter, **goals)
    return fit.model.astype(np.result_type(data, np.complex64) if fit.model.dtype.kind == "c" else data.dtype)
