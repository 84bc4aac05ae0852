"""The resolution matrices of a linear inversion."""

from __future__ import annotations

import math
from typing import Any, NamedTuple

import numpy as np

from giee._checks import Array
from giee.operators.base import Operator
from giee.operators.foreign import as_operator
from giee.solvers.goals import regularization
from giee.solvers.penalties import normalized

MOST_SAMPLES = 5000  # of the model or the data: each matrix is dense, and the work goes as the cube


class Resolution(NamedTuple):
    """The two square resolution matrices, which act on flattened arrays.

    Attributes:
        model: takes the true model to its estimate from exact data. A column is the blur of one sample.
        data: takes the data to their prediction. Its trace is the number of parameters that the data determine.
    """

    model: Array
    data: Array


def resolution(
    operator: Any, *, regularizer: Any = None, preconditioner: Any = None, eps: float | None = None
) -> Resolution:
    """Compute the resolution matrices G F and F G, where m = G d is the model to which ``solve`` converges.

    With ``eps``, G = (F* F + eps² A* A)⁻¹ F*. Without, G is the pseudoinverse, which gives the solution of minimum
    norm: F* (F F*)⁻¹ for independent data. For weighted data pass W @ F. In a problem too large for dense matrices,
    ``solve`` for the data of one spike gives one column of the model's resolution.

    Args:
        operator: F, as anything that ``as_operator`` takes. The model and the data may have up to 5,000 samples each.
        regularizer: A, which needs ``eps``. With ``eps`` alone, A is the identity.
        preconditioner: S, in place of A. Then m = S p and 0 ≈ eps p.
        eps: the weight of the model's goal, in the data's unit per unit of A m.

    Returns:
        A named pair of dense matrices on flattened arrays: ``model``, which is G F, and ``data``, which is F G.

    >>> resolution(np.array([[1.0, 1.0]])).model
    array([[0.5, 0.5],
           [0.5, 0.5]])
    """
    F = as_operator(operator)
    if regularizer is not None and preconditioner is not None:
        raise ValueError("give a regularizer or a preconditioner, not both: each stands for the other")
    S = None if preconditioner is None else as_operator(preconditioner)
    if S is not None and S.data_shape != F.model_shape:
        raise ValueError(f"the preconditioner {S!r} must give the model's shape {F.model_shape}")
    eps, A = regularization(S or F, regularizer, eps)
    if (size := max(map(math.prod, (F.model_shape, F.data_shape, A.model_shape)))) > MOST_SAMPLES:
        raise ValueError(
            f"resolution matrices are dense, and {size} samples are more than {MOST_SAMPLES}: "
            "solve for the data of one spike, which gives one column"
        )

    forward = _dense(F)
    fitted = forward if S is None else forward @ (shaping := _dense(S))
    # Inverting the stack, and not the normal equations, keeps the condition number from being squared.
    stack = np.vstack([fitted, eps * _dense(A)]) if eps else fitted
    stack, unit = normalized(stack)
    forward, peak = normalized(forward)
    inverse = peak / unit * np.linalg.pinv(stack, max(stack.shape) * np.finfo(float).eps)[:, : len(forward)]
    if S is not None:
        inverse = shaping @ inverse
    return Resolution(inverse @ forward, forward @ inverse)


def _dense(operator: Operator) -> Array:
    size = math.prod(operator.model_shape)
    spikes = (np.eye(1, size, index).reshape(operator.model_shape) for index in range(size))
    return np.column_stack([(operator @ spike).ravel() for spike in spikes])
