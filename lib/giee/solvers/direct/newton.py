"""The hyperbolic penalty by Newton's method, for equations sparse enough to factor."""

import warnings
from typing import Any

import numpy as np

from giee._checks import Array

MOST_STEPS = 200
MOST_HALVINGS = 50
TOLERANCE = 1e-12  # stop when a step's predicted decrease is less than this fraction of the penalty


def hyperbolic_change(matrix: Any, residual: Array, thresholds: Array) -> Array:
    """Find the real x that minimizes Σ h(A x + r), for a sparse A of full rank and a threshold for each row.

    An infinite threshold means least squares. Far above its threshold the penalty is almost linear, so conjugate
    directions converge slowly and plain Newton steps overshoot. Here each row's slope is an unknown of its own, which
    keeps the curvature large until the row has converged: the primal-dual method of Chan, Golub and Mulet.

    >>> from scipy.sparse import csr_array
    >>> hyperbolic_change(csr_array(np.ones((3, 1))), -np.array([1.0, 2.0, 90.0]), np.full(3, 1e-6)).round(4)
    array([2.])
    """
    from scipy import sparse
    from scipy.sparse.linalg import splu

    def penalty(r: Array) -> float:
        return float(np.sum(r**2 / (1 + np.hypot(1, r / thresholds))))

    rows = residual.size
    x, r, slope = np.zeros(matrix.shape[1]), residual, np.zeros(rows)
    for _ in range(MOST_STEPS):
        root = np.hypot(1, r / thresholds)
        clipped = r / root
        curvature = np.maximum(1 - slope * clipped / thresholds, 1e-12) / root
        # The augmented system, because the normal equations would square the condition number.
        system = sparse.bmat([[sparse.diags(-1 / curvature), matrix], [matrix.T, None]], format="csc")
        dx = splu(system).solve(np.append(np.zeros(rows), -matrix.T @ clipped))[rows:]
        dr, here = matrix @ dx, penalty(r)
        predicted_decrease = -clipped @ dr
        if abs(predicted_decrease) <= TOLERANCE * here:
            return x + dx
        lengths = 0.5 ** np.arange(MOST_HALVINGS)
        length = next((t for t in lengths if penalty(r + t * dr) < here - 1e-4 * t * predicted_decrease), 0)
        if not length:
            break
        slope = np.clip((clipped + curvature * dr) / thresholds, -1, 1)
        x, r = x + length * dx, r + length * dr
    warnings.warn("Newton's method stopped short of convergence: raise the thresholds", RuntimeWarning, stacklevel=4)
    return x
