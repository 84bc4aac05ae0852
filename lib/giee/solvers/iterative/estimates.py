"""Error estimates from a Krylov method's residual polynomial, and when they say to stop (De Roeck, section 5.2)."""

import numpy as np

FIRST_STOP = 10  # fewer iterations show no trend
LEVEL = 0.5  # an estimate has levelled off when its slope is below this fraction of its steepest


class ResidualPolynomial:
    """Tracks Π′(0) and Π″(0), where Π is the polynomial for which the gradient is Π(A* A) times the first gradient.

    The model is a polynomial Q in A* A applied to the first downhill direction, and Π(λ) = 1 − λ Q(λ). So the
    first two coefficients of Q follow the model's own recurrence. This replaces step 17 of algorithm 2.
    """

    def __init__(self) -> None:
        self.model, self._direction = np.zeros(2), np.zeros(2)

    def advance(self, alpha: float, beta: float) -> None:
        """Update the coefficients for the step s ← β s − g and x ← x + α s."""
        self._direction = beta * self._direction + [1, -self.model[0]]
        self.model += alpha * self._direction

    @property
    def slope(self) -> float:
        """|Π′(0)|, which is the most that the iterations so far magnify any part of the first gradient."""
        return abs(float(self.model[0]))

    @property
    def curvature(self) -> float:
        """|Π″(0)|."""
        return 2 * abs(float(self.model[1]))


class Levelling:
    """Detects when an error estimate stops falling, which De Roeck's report judges by eye.

    The rate of fall is the slope, on logarithmic axes, of the least estimate so far, over the latter half of the
    iterations. So neither units nor spikes matter. The fall has ended once that slope is half of the steepest seen.
    """

    def __init__(self) -> None:
        self._least: list[float] = []
        self._steepest = 0.0

    def has_ended(self, estimate: float) -> bool:
        """Record the estimate of one more iteration, and tell whether the fall has ended."""
        self._least.append(min([estimate, *self._least[-1:]]))
        count = len(self._least)
        if count < FIRST_STOP or not self._least[-1]:
            return False
        latter = np.arange(count // 2, count)
        times = np.log(latter + 1) - np.log(latter + 1).mean()
        fall = float(-times @ np.log(np.divide(self._least[count // 2 :], self._least[-1])) / (times @ times))
        self._steepest = max(self._steepest, fall)
        return fall < LEVEL * self._steepest
