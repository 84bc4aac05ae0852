"""The error e that wanders along a survey, which ``grid`` can fit beside the map (equations 6.58 to 6.60)."""

import numpy as np

from giee._checks import Array

MEMORY = 0.99  # ρ
STEP = 0.3  # λ, from one sounding to the next, in units of the noise
# These set only how fast the fit converges.
TRACK_STIFFNESS = 6.0
FAR = 0.2  # of the map: points this far apart tell as much as if there were no drift between them


class Drift:
    """The energy e* Q e = |(1 − ρZ) e|² / λ², for points at these places, which sample the map at this spacing."""

    def __init__(self, places: Array, spacing: float) -> None:
        self._places, self._spacing = places, spacing
        self.energy_of_ones = (1 + (len(places) - 1) * (1 - MEMORY) ** 2) / STEP**2

    def __matmul__(self, e: Array) -> Array:
        innovation = e / STEP**2
        innovation[1:] -= MEMORY * innovation[:-1]
        innovation[:-1] -= MEMORY * innovation[1:]
        return innovation

    def factor(self, weights: Array) -> None:
        from scipy.linalg.lapack import dpttrf

        diagonal = weights + (1 + MEMORY**2) / STEP**2
        diagonal[-1] -= (MEMORY / STEP) ** 2
        self._factors = dpttrf(diagonal, np.full(len(weights) - 1, -MEMORY / STEP**2))[:2]

    def solve(self, pull: Array) -> Array:
        """(Q + weights)⁻¹ pull, with the weights last factored."""
        from scipy.linalg.lapack import dpttrs

        return dpttrs(*self._factors, pull)[0]

    def remaining(self, weights: Array, extent: int) -> tuple[Array, Array, Array]:
        """Roughly what the points still say about a map this many cells across, once the drift has taken its share.

        It is little about the level, and much about the slope along a track. Returns the weights of the levels,
        those of the slopes, and the steps along which the slopes are taken.
        """
        steps = np.diff(self._places, axis=0, append=self._places[-1:])
        lengths = np.hypot(*steps.T)
        apart = np.minimum(lengths / (FAR * extent), 1) ** 2
        of_slopes = TRACK_STIFFNESS * (1 - apart) * np.sqrt(weights) / (1 + (2 * lengths / self._spacing) ** 2)
        return apart * weights + ((1 - MEMORY) / STEP) ** 2, of_slopes, steps
