"""Conjugate directions for the hyperbolic penalty (section 6.3)."""

import math
from collections.abc import Callable, Sequence
from typing import Any

import numpy as np

from giee import kernels
from giee._checks import Array
from giee.operators.stacks import VerticalStack
from giee.operators.threads import run_in_threads
from giee.solvers.iterative.descent import Descent, plane_minimum
from giee.solvers.penalties import Hyperbolic
from giee.solvers.vectors import vector_norm

PIECE = 1 << 16  # samples in a partial sum, however many threads share the pieces
MOST_TRIALS = 12
TOLERANCE = 1e-3  # the search ends when a Newton step would add less than this fraction to the decrease so far


class RobustDescent(Descent):
    """Conjugate directions with hyperbolic penalties: the book's HYCD.

    Each block of the operator has its own penalty, or None for least squares.

    Newton's step in the plane overshoots when many residuals are large. Where it fails to lower the
    penalty, the search takes the step of reweighted least squares, which cannot fail.
    """

    def __init__(
        self, operator: VerticalStack, residual: Array, penalties: Sequence[Hyperbolic | None], method: str, seed: int
    ) -> None:
        self._blocks = list(zip(operator.spans, penalties, strict=False))
        self._pieces = [
            (slice(first, min(first + PIECE, span.stop)), block)
            for block, (span, _) in enumerate(self._blocks)
            for first in range(span.start, span.stop, PIECE)
        ]
        self._clipped = np.empty(0)
        super().__init__(operator, residual, method, seed)

    @property
    def threshold(self) -> float:
        return self._thresholds[0] * self._unit

    def _penalty_slope(self) -> tuple[Array, float]:
        if self._clipped.shape != self._r.shape or self._clipped.dtype != self._r.dtype:
            self._clipped = np.empty_like(self._r)
        self._thresholds = [self._threshold(penalty, self._r[span]) for span, penalty in self._blocks]
        total = self._total(lambda span, bend: kernels.hyperbolic.soft_clip(self._r[span], bend, self._clipped[span]))
        self._r_norm = math.sqrt(2 * total)
        return self._clipped, vector_norm(self._clipped)

    def _threshold(self, penalty: Hyperbolic | None, residual: Array) -> float:
        least = self._roundoff**2  # keeps 1 / R² finite when a fit becomes exact
        return math.inf if penalty is None else max(penalty.threshold_for(residual, self._unit), least)

    def _step_lengths(self, GG: float, GS: float, SS: float, Gr: float, Sr: float) -> tuple[float, float]:
        place = np.zeros(2)
        here = self._sums_at(place)
        gained = 0.0
        for _ in range(MOST_TRIALS):
            penalty, slopes = here[0], here[1:3]
            safe = np.array(plane_minimum(*here[3:6], *slopes, conjugate=self._conjugate))
            newton = np.array(plane_minimum(*here[6:], *slopes, conjugate=self._conjugate)) if here[6] > 0 else safe
            if -newton @ slopes <= 2 * TOLERANCE * gained:
                break
            step, there = newton, self._sums_at(place + newton)
            if not there[0] <= penalty + slopes @ safe / 2:  # the decrease that the safe step guarantees
                step, there = safe, self._sums_at(place + safe)
            gained += max(penalty - there[0], -slopes @ safe / 2)
            place, here = place + step, there
        return float(place[0]), float(place[1])

    def _sums_at(self, place: Array) -> Array:
        """Return the sums of ``kernels.hyperbolic.plane`` at the step lengths ``place`` = (α, β)."""
        r, G, S = self._r, self._G, self._S
        return self._total(lambda span, bend: kernels.hyperbolic.plane(r[span], G[span], S[span], *place, bend))

    def _total(self, term: Callable[[slice, float], Any]) -> Any:
        """Sum ``term(span, 1 / threshold²)`` over the pieces of the residual, in a fixed order."""
        terms: list[Any] = [None] * len(self._pieces)

        def job(some: slice) -> None:
            terms[some] = [term(span, self._thresholds[block] ** -2) for span, block in self._pieces[some]]

        run_in_threads(job, len(terms), seconds=1e-9 * self._r.size)
        return sum(terms)
