"""The solver of ``grid``: conjugate directions on a square or hyperbolic penalty, preconditioned by multigrid."""

import math

import numpy as np

from giee import kernels
from giee._checks import Array
from giee.imaging.maps.drift import Drift
from giee.operators.sampling import Interpolation
from giee.solvers.multigrid.bands import Bands
from giee.solvers.multigrid.cycle import Cycle
from giee.solvers.penalties import Hyperbolic

MOST_SEARCH_STEPS = 12
SEARCH_TOLERANCE = 0.05  # a line search ends when the derivative is down to this fraction of its first value
REWEIGHTINGS = (0, 4, 30)  # the iterations at which the preconditioner is built


class SurfaceDescent:
    """Finds the map m that minimizes a misfit of G m + e − values plus the energies of m and the drift e.

    ``places`` are the points' fractional indices, and with no drift e is zero. The unknowns are the flattened map, and
    then the drift if any. Each fit starts from the one before.
    """

    def __init__(self, G: Interpolation, places: Array, values: Array, drift: Drift | None) -> None:
        shape = G.model_shape
        self._shape, self._places, self._drift, self._nodes = shape, places, drift, math.prod(shape)
        self._G = G
        self._unknowns, self.residual = np.zeros(self._nodes + (len(values) if drift else 0)), -values
        self.map = self._unknowns[: self._nodes].reshape(shape)
        self._direction = self._gradient = np.empty(0)
        self._cycle: Cycle | None = None

    def fit(
        self, plate: Bands, misfit: Hyperbolic | Array, tolerance: float, most: int, trend: Array | float = 0
    ) -> bool:
        """Iterate until a step moves no node by ``tolerance``, and return whether that took at most ``most`` steps.

        ``misfit`` is the penalty, or else the weights of the squared residuals. The plate is at rest in the shape
        ``trend``.
        """
        self._plate, self._misfit, self._threshold = plate, misfit, math.inf
        departure = self._unknowns.copy()
        departure[: self._nodes] -= np.ravel(trend)
        self._restoring = self._energy_gradient(departure)
        del departure
        try:
            for iteration in range(most):
                if isinstance(misfit, Hyperbolic):  # a threshold that could rise again might cycle for ever
                    self._threshold = min(self._threshold, misfit.threshold_for(self.residual))
                if iteration in (REWEIGHTINGS if isinstance(misfit, Hyperbolic) else [0]):
                    self._reweight()
                if self.step() <= tolerance:
                    return True
            return False
        finally:
            self._cycle = None
            del self._plate

    def _reweight(self) -> None:
        """Build the preconditioner from the weights that the points now have."""
        self._cycle = None  # frees its memory for the next
        weights = self._misfit
        if isinstance(weights, Hyperbolic):
            weights = 1 / np.hypot(1, self.residual / self._threshold)
        matrix = Bands(self._shape, self._plate.offsets)
        matrix.entries[...] = self._plate.entries
        if self._drift is None:
            _add_points(matrix, self._places, weights)
        else:
            self._weights = weights
            self._drift.factor(weights)
            of_levels, of_slopes, steps = self._drift.effective_weights(weights, max(matrix.shape))
            _add_points(matrix, self._places, of_levels)
            _add_points(matrix, self._places, of_slopes, steps)
            del of_levels, of_slopes, steps
        self._cycle = Cycle(matrix)
        self._slope = 0.0

    def step(self) -> float:
        """Take one step, and return the largest change in the map."""
        dot, combine, nodes, misfit = kernels.vectors.dot, kernels.vectors.combine, self._nodes, self._misfit
        if isinstance(misfit, Hyperbolic):
            bend, pull = self._threshold**-2, np.empty_like(self.residual)
            kernels.hyperbolic.soft_clip(self.residual, bend, pull)
        else:
            pull = misfit * self.residual
        gradient = self._restoring.copy()
        gradient[:nodes] += self._interpolate_adjoint(pull)
        if self._drift:
            gradient[nodes:] += pull
        direction = self._precondition(gradient)
        slope = dot(direction, gradient)
        if slope <= 0:
            return 0.0
        if self._slope:  # the Polak-Ribière update
            combine(direction, 1.0, self._direction, max(slope - dot(direction, self._gradient), 0) / self._slope)
        self._direction, self._gradient, self._slope = direction, gradient, slope

        image, restoring = self._interpolate(direction[:nodes]), self._energy_gradient(direction)
        if self._drift:
            image += direction[nodes:]
        curvature = max(dot(direction, restoring), 0.0)
        if isinstance(misfit, Hyperbolic):
            length = _line_search(self.residual, image, bend, dot(direction, self._restoring), curvature)
        else:
            length = -dot(direction, gradient) / (curvature + dot(image, misfit * image))
        combine(self.residual, 1.0, image, length)
        combine(self._restoring, 1.0, restoring, length)
        combine(self._unknowns, 1.0, direction, length)
        return abs(length) * max(direction[:nodes].max(), -direction[:nodes].min())

    def _energy_gradient(self, unknowns: Array) -> Array:
        gradient = np.empty_like(unknowns)
        self._plate.multiply(unknowns[: self._nodes], gradient[: self._nodes])
        if self._drift:
            gradient[self._nodes :] = self._drift @ unknowns[self._nodes :]
        return gradient

    def _precondition(self, gradient: Array) -> Array:
        """Return a search direction: eliminate the drift's tridiagonal equations, and run one multigrid cycle."""
        assert self._cycle is not None
        direction, nodes = np.empty_like(gradient), self._nodes
        if self._drift is None:
            self._cycle(gradient, direction)
            return direction
        alone = self._drift.solve(gradient[nodes:])
        self._cycle(gradient[:nodes] - self._interpolate_adjoint(self._weights * alone), direction[:nodes])
        direction[nodes:] = alone - self._drift.solve(self._weights * self._interpolate(direction[:nodes]))
        # Raising the map and lowering the drift equally changes no residual and little energy, so solve for it apart.
        lift = (gradient[:nodes].sum() - gradient[nodes:].sum()) / self._drift.energy_of_ones
        direction[:nodes] += lift
        direction[nodes:] -= lift
        return direction

    def _interpolate(self, m: Array) -> Array:
        return self._G @ m.reshape(self._shape)

    def _interpolate_adjoint(self, d: Array) -> Array:
        return (self._G.H @ d).ravel()


def _line_search(residual: Array, image: Array, bend: float, slope: float, curvature: float) -> float:
    """Find the α that minimizes Σ h(residual + α image) + slope α + curvature α² / 2, by bracketed Newton steps.

    h is the hyperbolic penalty, and ``bend`` is 1 / threshold².
    """
    alpha, low, high, first = 0.0, -math.inf, math.inf, None
    for _ in range(MOST_SEARCH_STEPS):
        sums = kernels.hyperbolic.plane(residual, image, image, alpha, 0.0, bend)
        derivative = sums[1] + slope + curvature * alpha
        first = first or abs(derivative)
        if abs(derivative) <= SEARCH_TOLERANCE * first:
            return alpha
        # A step downhill can only leave the bracket at an end that has been found, so the midpoint is finite.
        low, high = (low, alpha) if derivative > 0 else (alpha, high)
        newton = alpha - derivative / (max(sums[6], 1e-3 * sums[3]) + curvature)
        alpha = newton if low <= newton <= high else (low + high) / 2
    return min(low, high, key=abs)  # the end on the side of zero, where the objective is lower than at the start


def _add_points(matrix: Bands, places: Array, weights: Array, steps: Array | None = None) -> None:
    """Add each point's weighted interpolation to the matrix: of the map's value, or of its slope along ``steps``."""
    corners = [(0, 0), (0, 1), (1, 0), (1, 1)]
    slots = [[matrix.offsets.index(max((v - y, u - x), (0, 0))) for v, u in corners] for y, x in corners]
    kernels.surface.add_points(places, weights, steps, matrix.shape, np.array(slots), matrix.entries)
