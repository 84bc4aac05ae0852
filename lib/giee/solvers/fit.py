"""What a solver gives back."""

import math
from dataclasses import dataclass

from giee._checks import Array


@dataclass(frozen=True, eq=False, repr=False)
class Fit:
    """A model, and how well it was found.

    Attributes:
        model: m, in the operator's model shape.
        residual: the data's residual W (F m − d).
        fitting_success: 1 − ‖residual‖ / ‖W d‖, how well the model fits (section 2.3.9).
        solver_success: 1 − ‖gradient‖ / ‖first gradient‖, how far the solver got.
        history: the norm of the whole residual, regularization included, after each iteration.
        gradient_history: the norm of the gradient after each iteration.
        stop_reason: "niter", "tolerance", "converged" (to roundoff), "estimate" (by ``stop_early``), "diverged"
            (only "cgme" can) or "callback"; "running" until then.
        threshold: that of the data's hyperbolic penalty, at the end. With such a penalty h, a "norm" above
            is √(2 Σ h) in the history, and the size of equation 6.44 in the fitting success. With the
            ``Absolute`` penalty the history is likewise √(2 × objective).
        error_estimates: De Roeck's, after each iteration: ξ = √|Π′(0)| ‖gradient‖ for "cgls", "lsqr" and "mbtt", and
            χ = |Π″(0)| ‖gradient‖ for "cr", where Π is the residual polynomial. They are signs, not bounds:
            ξ levels off when only noise is left to fit.
        dual: from "mbtt" and "cgme", the w in the data's shape for which m = start + S S* F* W* w.
            It is in double precision.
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
        return len(self.history)

    def __repr__(self) -> str:
        return (
            f"<Fit of shape {self.model.shape} after {self.iterations} iterations ({self.stop_reason}): "
            f"fitting success {self.fitting_success:.4f}, solver success {self.solver_success:.6f}>"
        )
