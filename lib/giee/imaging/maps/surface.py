"""The solver of ``grid``: conjugate directions on a square or hyperbolic penalty, preconditioned by multigrid."""

import math
import warnings

import numpy as np

from giee import kernels
from giee._checks import Array, Shape
from giee.grids.grid import Mesh
from giee.imaging.maps.drift import Drift
from giee.operators.sampling import Interpolation
from giee.solvers.multigrid.bands import Bands, difference_squared
from giee.solvers.multigrid.cycle import Cycle
from giee.solvers.penalties import Hyperbolic

TOLERANCE = 3e-6  # on the norm of a step, as a fraction of the norm of the map
MOST_ITERATIONS = 1000
MOST_SEARCH_STEPS = 12
SEARCH_TOLERANCE = 0.05  # a line search ends when the derivative is down to this fraction of its first value
REWEIGHTINGS = (0, 3, 10, 30, 100, 300)  # the iterations at which the preconditioner is built


class Plate:
    """The energy of a thin plate under tension: bending (m_yy² + 2 m_xy² + m_xx²) + stretching |∇m|².

    ``plate @ m`` applies its matrix. The differences stay inside the mesh, so a plane has no bending even at the edges.
    """

    def __init__(self, shape: Shape, bending: float, stretching: float) -> None:
        slopes, bends = ([difference_squared(size, order) for size in shape] for order in (1, 2))
        bent = Bands.separable(shape, [(1, {0: bends[0]}), (2, dict(enumerate(slopes))), (1, {1: bends[1]})], np.int16)
        stretched = Bands.separable(shape, [(1, {0: slopes[0]}), (1, {1: slopes[1]})], np.int16)
        self.shape, self._parts = shape, [(bending, bent), (stretching, stretched)]

    def __matmul__(self, m: Array) -> Array:
        total, term = np.zeros(m.size), np.empty(m.size)
        for weight, part in self._parts:
            part.multiply(m, term)
            kernels.vectors.combine(total, 1.0, term, weight)
        return total

    def bands(self) -> Bands:
        """Return the energy's matrix in banded form."""
        matrix = Bands(self.shape, self._parts[0][1].offsets)
        for weight, part in self._parts:
            for offset in part.offsets:
                matrix[offset][...] += weight * part[offset]
        return matrix


def fit_surface(places: Array, values: Array, plate: Plate, penalty: Hyperbolic | None, drift: Drift | None) -> Array:
    """Return the map m that minimizes Σ penalty(G m + e − values) plus the energies of the plate m and the drift e.

    ``places`` are the points' fractional indices. With no penalty the misfit is squared, and with no drift e is zero.
    """
    descent = SurfaceDescent(places, values, plate, penalty, drift)
    for iteration in range(MOST_ITERATIONS):
        if iteration in (REWEIGHTINGS if penalty else [0]):
            descent.reweight()
        if descent.step() <= TOLERANCE:
            break
    else:
        warnings.warn(f"grid stopped short of convergence, after {MOST_ITERATIONS} iterations", RuntimeWarning, 3)
    return descent.map.reshape(plate.shape)


class SurfaceDescent:
    """The state of the iterations of ``fit_surface``. The unknowns are the flattened map, and then the drift if any."""

    def __init__(
        self, places: Array, values: Array, plate: Plate, penalty: Hyperbolic | None, drift: Drift | None
    ) -> None:
        self._places, self._plate, self._penalty, self._drift = places, plate, penalty, drift
        self._G = Interpolation(Mesh(plate.shape), places[:, ::-1])
        self._nodes = math.prod(plate.shape)
        self.map, self._residual = np.zeros(self._nodes), -values
        size = self._nodes + (len(values) if drift else 0)
        self._restoring, self._direction, self._gradient = np.zeros((3, size))  # the first is the energies' gradient
        self._slope = 0.0

    def reweight(self) -> None:
        """Build the preconditioner from the weights that the penalty now gives to the points."""
        self._cycle: Cycle | None = None  # frees its memory for the next
        weights = 1 / np.sqrt(1 + self._inverse_squared_threshold() * self._residual**2)
        matrix = self._plate.bands()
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
        """Take one step, and return the norm of the change in the map as a fraction of the norm of the map."""
        dot, combine, nodes = kernels.vectors.dot, kernels.vectors.combine, self._nodes
        bend, clipped = self._inverse_squared_threshold(), np.empty_like(self._residual)
        kernels.hyperbolic.soft_clip(self._residual, bend, clipped)
        gradient = self._restoring.copy()
        gradient[:nodes] += self._interpolate_adjoint(clipped)
        if self._drift:
            gradient[nodes:] += clipped
        direction = self._precondition(gradient)
        slope = dot(direction, gradient)
        if slope <= 0:
            return 0.0
        if self._slope:  # the Polak-Ribière update
            combine(direction, 1.0, self._direction, max(slope - dot(direction, self._gradient), 0) / self._slope)
        self._direction, self._gradient, self._slope = direction, gradient, slope

        image, restoring = self._interpolate(direction[:nodes]), self._plate @ direction[:nodes]
        if self._drift:
            image += direction[nodes:]
            restoring = np.concatenate([restoring, self._drift @ direction[nodes:]])
        length = _line_search(self._residual, image, bend, dot(direction, self._restoring), dot(direction, restoring))
        combine(self._residual, 1.0, image, length)
        combine(self._restoring, 1.0, restoring, length)
        whole = combine(self.map, 1.0, direction[:nodes], length)
        return abs(length) * math.sqrt(dot(direction[:nodes], direction[:nodes]) / whole) if whole else 0.0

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

    def _inverse_squared_threshold(self) -> float:
        return self._penalty.threshold_for(self._residual) ** -2 if self._penalty else 0.0

    def _interpolate(self, m: Array) -> Array:
        return self._G @ m.reshape(self._plate.shape)

    def _interpolate_adjoint(self, d: Array) -> Array:
        return (self._G.H @ d).ravel()


def _line_search(residual: Array, image: Array, bend: float, slope: float, curvature: float) -> float:
    """Find the α that minimizes Σ h(residual + α image) + slope α + curvature α² / 2, by bracketed Newton steps.

    h is the hyperbolic penalty, and ``bend`` is 1 / threshold², or 0 for least squares.
    """
    alpha, low, high, first = 0.0, -math.inf, math.inf, None
    for _ in range(MOST_SEARCH_STEPS):
        sums = kernels.hyperbolic.plane(residual, image, image, alpha, 0.0, bend)
        derivative = sums[1] + slope + curvature * alpha
        first = first or abs(derivative)
        if not derivative:
            break
        low, high = (low, alpha) if derivative > 0 else (alpha, high)
        newton = alpha - derivative / (max(sums[6], 1e-3 * sums[3]) + curvature)
        alpha = newton if low <= newton <= high else (low + high) / 2
        if not bend or abs(derivative) <= SEARCH_TOLERANCE * first:
            break
    return alpha


def _add_points(matrix: Bands, places: Array, weights: Array, steps: Array | None = None) -> None:
    """Add each point's weighted interpolation to the matrix: of the map's value, or of its slope along ``steps``."""
    corners = [(0, 0), (0, 1), (1, 0), (1, 1)]
    slots = [[matrix.offsets.index(max((v - y, u - x), (0, 0))) for v, u in corners] for y, x in corners]
    kernels.surface.add_points(places, weights, steps, matrix.shape, np.array(slots), matrix.entries)
