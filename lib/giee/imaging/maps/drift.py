"""The drift e, an error that varies slowly along a survey, which ``grid`` can fit (equations 6.58 to 6.60)."""

import numpy as np

from giee._checks import Array

CORRELATION = 0.99  # ρ, between the drift at one sounding and at the next
STEP = 0.3  # λ, the drift's change from one sounding to the next, in units of the noise
# These tune only the preconditioner, and so the speed of convergence.
TRACK_STIFFNESS = 6.0
FAR = 0.2  # of the map's width: successive points this far apart get full weight, as if there were no drift


class Drift:
    """The matrix Q of the drift's energy, e* Q e = |(1 − ρZ) e|² / λ².

    ``places`` are the points' fractional indices in the map, in the order of the survey, and ``spacing`` is the typical
    distance between points, in cells.
    """

    def __init__(self, places: Array, spacing: float) -> None:
        self._places, self._spacing = places, spacing
        self.energy_of_ones = (1 + (len(places) - 1) * (1 - CORRELATION) ** 2) / STEP**2

    def __matmul__(self, e: Array) -> Array:
        innovation = e / STEP**2
        innovation[1:] -= CORRELATION * innovation[:-1]
        innovation[:-1] -= CORRELATION * innovation[1:]
        return innovation

    def factor(self, weights: Array) -> None:
        """Factor the tridiagonal matrix Q + diag(weights), for ``solve``."""
        from scipy.linalg.lapack import dpttrf

        diagonal = weights + (1 + CORRELATION**2) / STEP**2
        diagonal[-1] -= (CORRELATION / STEP) ** 2
        self._factors = dpttrf(diagonal, np.full(len(weights) - 1, -CORRELATION / STEP**2))[:2]

    def solve(self, right_side: Array) -> Array:
        """Return (Q + diag(weights))⁻¹ right_side, with the weights that were last factored."""
        from scipy.linalg.lapack import dpttrs

        return dpttrs(*self._factors, right_side)[0]

    def effective_weights(self, weights: Array, extent: int) -> tuple[Array, Array, Array]:
        """Approximate the points' weights on a map ``extent`` cells across, after the drift has been eliminated.

        With drift, a point constrains the map's level weakly, and its slope along the track strongly. Returns the
        weights of the levels, the weights of the slopes, and the steps along which the slopes are taken.
        """
        steps = np.diff(self._places, axis=0, append=self._places[-1:])
        lengths = np.hypot(*steps.T)
        apart = np.minimum(lengths / (FAR * extent), 1) ** 2
        of_slopes = TRACK_STIFFNESS * (1 - apart) * np.sqrt(weights) / (1 + (2 * lengths / self._spacing) ** 2)
        return apart * weights + ((1 - CORRELATION) / STEP) ** 2, of_slopes, steps
