"""Check a solve's fitting goals, and reduce them to the one form that every stepper takes."""

from collections.abc import Callable
from typing import Any

import numpy as np
from numpy.typing import ArrayLike

from giee._checks import MOST_WEIGHT, Array, as_finite, as_floats, as_mask, as_number, require_shape
from giee.operators.base import Operator
from giee.operators.diagonal import Diagonal, Identity
from giee.operators.foreign import as_operator
from giee.operators.stacks import VerticalStack
from giee.solvers.penalties import normalized, safe_norm, typical_size

LEAST_UNSCALED = 1e-20  # a smaller model is rescaled for the preconditioner, since recursions flush denormals to zero


class Goals:
    """The goals 0 ≈ W (F m − d) and 0 ≈ ε A m, written as 0 ≈ operator x + residual, where x starts at zero.

    The model is m = start + J S x, where S is the preconditioner and the mask J zeroes the change at known samples. The
    residual is flat: the data's part, and then the model's.

    Some methods treat the two goals separately. The data's goal is ``fitting`` x + the data's part of the residual, and
    the model's is ``eps`` (``styling`` x + ``style``). ``is_separable`` says that ``styling`` is at most a mask.
    """

    # A subclass whose residual is not a plain array overrides these.
    operator_kind = "this operator"  # for error messages
    refused_methods: tuple[str, ...] = ()
    robust_stepper: Callable[..., Any] | None = None  # takes the place of ``RobustDescent``

    def __init__(
        self,
        operator: Any,
        data: ArrayLike,
        *,
        weight: Any = None,
        regularizer: Any = None,
        preconditioner: Any = None,
        eps: float | None = None,
        known: ArrayLike | None = None,
        start: ArrayLike | None = None,
    ) -> None:
        F, d = weighted(as_operator(operator), data, weight)
        self.data = d

        self.start, self.change = _start_and_change(F, d, start, known, preconditioner)
        blocks = [F if self.change is None else F @ self.change]
        residuals = [-d if start is None else F @ self.start - d]

        if regularizer is not None and preconditioner is not None:
            raise ValueError("give a regularizer or a preconditioner, not both: each stands for the other")
        eps, A = regularization(F, regularizer, eps)
        self.eps, self.is_separable = eps, regularizer is None
        self.fitting = VerticalStack(blocks[:1])
        self._is_preconditioned = preconditioner is not None
        if self._is_preconditioned:
            self.styling: Operator = Identity(self.fitting.model_shape)
        else:
            self.styling = A if self.change is None else A @ self.change
        self._A = A
        if eps:
            blocks.append(eps * self.styling)
            style = self.style
            residuals.append(eps * style if style.any() else style)  # an ℓ1 penalty's eps may be beyond the precision

        self.operator = VerticalStack(blocks)
        self.residual = as_finite(np.concatenate([r.ravel() for r in residuals]), "the starting residual")

    @property
    def style(self) -> Array:
        """A new array of A m, or of the preconditioned model, at the start."""
        if self._is_preconditioned:
            return np.zeros(self.styling.data_shape, self.data.real.dtype)
        return self._A @ self.start

    def model(self, x: Array) -> Array:
        """Return the model m for a stepper's unknown x."""
        if self.change is None:
            return self.start + x
        if safe_norm(x) > LEAST_UNSCALED:
            return self.start + self.change @ x
        x, unit = normalized(x)
        return self.start + unit * (self.change @ x)

    def size_of_data(self, threshold: float) -> float:
        """Return the data's typical size. If they are all zero, as in filling holes, return the first residual's."""
        return typical_size(self.data if self.data.any() else self.residual[: self.data.size], threshold)

    def misfit(self, residual: Array, threshold: float) -> tuple[Array, float]:
        """Return the data's part of a residual, in the data's shape, and its typical size."""
        share = residual[: self.data.size].reshape(self.data.shape)
        return share, typical_size(share, threshold)


class RemoteVector:
    """The interface of a residual that is stored outside this process, and so computes its own sums."""

    def norm(self) -> float:
        raise NotImplementedError

    @staticmethod
    def sum_kernel(kernel: Any, *arguments: Any) -> Any:
        """Run a kernel on each piece, and add up its results. Any change that it makes must be linear."""
        raise NotImplementedError


def weighted(F: Operator, data: ArrayLike, weight: Any) -> tuple[Operator, Array]:
    """Check the data and the weight, and return W F and W d."""
    d = as_floats(data, "data")
    require_shape(d, F.data_shape, f"the data for {F!r}")
    if weight is not None:
        W, d = _weighting(weight, d)
        F, d = W @ F, W @ as_finite(d, "data")
    return F, as_finite(d, "data")


def regularization(F: Operator, regularizer: Any, eps: float | None) -> tuple[float, Operator]:
    """Check and return the ε and the A of 0 ≈ ε A m. They default to zero and the identity."""
    if regularizer is not None and eps is None:
        raise ValueError("a regularizer needs eps, its weight against the data")
    eps = as_number(0 if eps is None else eps, "eps", least=0, most=MOST_WEIGHT)
    A = Identity(F.model_shape) if regularizer is None else as_operator(regularizer)
    if A.model_shape != F.model_shape:
        raise ValueError(f"the regularizer {A!r} must take the model's shape {F.model_shape}")
    return eps, A


def norm(x: Array) -> float:
    """Return the 2-norm of a local or remote vector, without overflow or underflow."""
    return x.norm() if isinstance(x, RemoteVector) else safe_norm(x)


def _weighting(weight: Any, data: Array) -> tuple[Operator, Array]:
    """Return the weight as an operator, and the data with zero where the weight is zero, since they may be NaN."""
    is_array = isinstance(weight, np.ndarray | list | tuple) or hasattr(weight, "axes")
    if is_array and np.shape(weight) == data.shape:
        weight = Diagonal(weight)
    elif is_array and np.ndim(weight) != 2:
        require_shape(np.asarray(weight), data.shape, "weight")
    W = as_operator(weight)
    if W.model_shape != data.shape:
        raise ValueError(f"the weight {W!r} must take the data's shape {data.shape}")
    return W, np.where(W._weights == 0, 0, data) if isinstance(W, Diagonal) else data


def _start_and_change(
    F: Operator, d: Array, start: ArrayLike | None, known: ArrayLike | None, preconditioner: Any
) -> tuple[Array, Operator | None]:
    """Return the first model, in the precision of the data, and the operator J S if there is one."""
    model = np.zeros(F.model_shape, d.real.dtype) if start is None else as_floats(start, "start")
    require_shape(model, F.model_shape, "start")
    change = None if preconditioner is None else as_operator(preconditioner)
    if change is not None and change.data_shape != F.model_shape:
        raise ValueError(f"the preconditioner {change!r} must give the model's shape {F.model_shape}")
    if known is not None:
        free = ~as_mask(known, F.model_shape, "known")
        model = np.where(free & np.isnan(model), 0, model)
        change = Diagonal(free) if change is None else Diagonal(free) @ change
    dtype = np.result_type(d.real.dtype, np.complex64) if model.dtype.kind == "c" else d.real.dtype
    return as_finite(model, "start").astype(dtype), change
