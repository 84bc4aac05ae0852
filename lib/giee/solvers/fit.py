"""The result of a solver."""

import math
from dataclasses import dataclass

from giee._checks import Array


@dataclass(frozen=True, eq=False, repr=False)
class Fit:
    """A fitted model, with measures of how well it fits and how the solver ran.

    Attributes:
        model: m, in the operator's model shape.
        residual: the data's residual W (F m − d), in the unit of the weighted data.
        fitting_success: 1 − ‖residual‖ / ‖W d‖, how well the model fits (section 2.3.9).
        solver_success: 1 − ‖gradient‖ / ‖first gradient‖, how far the solver got.
        history: the norm of the whole residual, regularization included, after each iteration.
        gradient_history: the norm of the gradient after each iteration.
        stop_reason: "niter", "tolerance", "converged" (to roundoff), "estimate" (by ``stop_early``), "diverged" (only
            "cgme" can) or "callback"; "running" until then.
        threshold: the final threshold of the data's hyperbolic penalty, in the residual's unit, or infinity without
            one. With such a penalty h, the history holds √(2 Σ h) in place of a norm, and the fitting success uses the
            size of equation 6.44. With the ``Absolute`` penalty the history is likewise √(2 × objective).
        error_estimates: De Roeck's error estimate after each iteration. It is ξ = √|Π′(0)| ‖gradient‖ for "cgls",
            "lsqr" and "mbtt", and χ = |Π″(0)| ‖gradient‖ for "cr", where Π is the residual polynomial. They are
            indicators, not bounds: ξ levels off when only noise is left to fit. Other methods give None.
        dual: from "mbtt" and "cgme", the w in the data's shape for which m = start + S S* F* W* w. It is in double
            precision. Other methods give None.
    """

    model: Array
    residual: Array
    fitting_success: float
    solver_success: float
    history: Array
    gradient_history: Array
    stop_reason: str
    threshold: float = math.inf
    error_estimates: Array | None = None
    dual: Array | None = None

    @property
    def iterations(self) -> int:
        """The number of iterations that were run."""
        return len(self.history)

    def __repr__(self) -> str:
        return (
            f"<Fit of shape {self.model.shape} after {self.iterations} iterations ({self.stop_reason}): "
            f"fitting success {self.fitting_success:.4f}, solver success {self.solver_success:.6f}>"
        )
