"""The method of ``grid``: a stiff, robust pilot map, and then a refit with weights and a plate that suit the data."""

import warnings

import numpy as np

from giee._checks import Array, Shape
from giee.grids.grid import Mesh
from giee.imaging.maps.drift import Drift
from giee.imaging.maps.lengths import choose_lengths
from giee.imaging.maps.outliers import trust
from giee.imaging.maps.plate import Plate, blur, relative_stiffness, strike_tensor
from giee.imaging.maps.surface import SurfaceDescent
from giee.operators.sampling import Interpolation
from giee.solvers.multigrid.bands import Bands
from giee.solvers.penalties import Hyperbolic

# Lengths, in units of the spacing of the data or of the nodes, whichever is larger.
SMOOTHING = 0.4  # the length over which the data are averaged
TENSION = 10  # the length beyond which the map levels off, and does not continue its slope
LEAST_SMOOTHING_IN_SPACINGS, LEAST_SMOOTHING_IN_CELLS = 0.1, 0.27
FINEST = 0.18  # cells: with less smoothing than this, whatever was asked, the nodes would zigzag to fit each point
# The pilot's threshold is this percentile of the residuals, but at least this fraction of the data's range.
PERCENTILE = 60
LEAST_THRESHOLD = 0.003
NEIGHBOURS = 15
WIDEST_TAILS = 10  # times the range of the groups' medians, beyond which the tails are taken to be spikes
LARGEST = 1e100  # in units of the data's range
PILOT_ITERATIONS, MOST_ITERATIONS = 12, 1000
TOLERANCE, LINEAR_TOLERANCE = 2e-3, 2e-5  # on a step at any node, as a fraction of the data's range
NARROWEST = 0.03  # of the mesh: along a direction in which the points spread less than this, the trend fades out


def fit_map(
    shape: Shape, sides: Array, places: Array, values: Array, robust: bool, drift: bool, smoothing: float
) -> tuple[Array, int]:
    """Map ``values`` at the fractional indices ``places``, on cells of unit area with these ``sides``.

    Returns the map, and the number of spikes, which are the points that were given no weight.
    """
    unit = np.abs(values).max() or 1.0  # so that no difference overflows
    values = values / unit
    level, relief = np.median(values), _robust_range(places, values)
    if not relief:
        return np.full(shape, unit * level), 0
    if not drift:  # sorted by row, the points reuse the part of the map that is in the CPU's cache
        order = np.argsort(places[:, 0].astype(np.int64), kind="stable")
        places, values = places[order], values[order]
    values -= level
    if robust:  # a marker such as 1e300 is no wilder than this, and its square would overflow
        np.clip(values, -LARGEST * relief, LARGEST * relief, out=values)
    else:
        relief = np.ptp(values)
    values /= relief

    survey = _Survey(shape, sides, places, drift)
    descent = SurfaceDescent(survey.G, places, values, Drift(places, survey.spacing) if drift else None)
    if robust:
        plate, weights, trend = _learn_from_pilot(descent, survey, smoothing)
    else:
        plate, weights, trend = survey.uniform_plate(smoothing).bands(), np.ones(len(values)), np.zeros(1)
    tolerance = TOLERANCE * max(1, np.ptp(values[weights > 0]) / WIDEST_TAILS) if robust else LINEAR_TOLERANCE
    if not descent.fit(plate, weights, tolerance, MOST_ITERATIONS, trend):
        warnings.warn(f"grid stopped short of convergence, after {MOST_ITERATIONS} iterations", RuntimeWarning, 4)
    with np.errstate(over="ignore"):
        return unit * (level + relief * descent.map), int(np.count_nonzero(weights == 0))


class _Survey:
    """Where the points lie on the mesh, and how densely. ``spacing`` is in cells, and at least 1."""

    def __init__(self, shape: Shape, sides: Array, places: Array, has_drift: bool) -> None:
        self.shape, self.sides, self.places, self.has_drift = shape, sides, places, has_drift
        self.G = Interpolation(Mesh(shape), places[:, ::-1])
        self.counts = self.G.H @ np.ones(len(places))
        self.density = _points_per_cell(self.counts)
        self.spacing = max(1, self.density**-0.5)

    def uniform_plate(self, smoothing: float) -> Plate:
        bending = self.density * max(smoothing * SMOOTHING * self.spacing, FINEST) ** 4
        return Plate(self.shape, self.sides, bending, TENSION * self.spacing)

    def suited_plate(self, pilot: Array, length: float, tension: float) -> Plate:
        """Return a plate that is soft where the pilot is curved, and stiff along its contours. Lengths are in cells."""
        least = max(LEAST_SMOOTHING_IN_CELLS, LEAST_SMOOTHING_IN_SPACINGS * self.spacing)
        stiffness = relative_stiffness(pilot, self.sides, self.spacing, tuple(np.rint(self.places).astype(np.int64).T))
        bending = self.density * np.maximum(stiffness * max(length, least) ** 4, least**4)
        return Plate(self.shape, self.sides, bending, tension, *strike_tensor(pilot, self.sides, self.spacing))


def _learn_from_pilot(descent: SurfaceDescent, survey: _Survey, smoothing: float) -> tuple[Bands, Array, Array]:
    """Fit the pilot. Return the plate, the points' weights and the trend for the final fit."""
    stiff, penalty = survey.uniform_plate(1), Hyperbolic(LEAST_THRESHOLD, percentile=PERCENTILE)
    descent.fit(stiff.bands(), penalty, TOLERANCE / 10, PILOT_ITERATIONS)
    positions, spacing = survey.places * survey.sides, survey.spacing
    values = survey.G @ descent.map - descent.residual  # less any drift
    weights = trusted = trust(positions, descent.residual, spacing, LEAST_THRESHOLD)
    if survey.has_drift:
        lengths = np.array([SMOOTHING, TENSION])
    else:  # the errors of points that crowd together are seldom independent
        crowding = survey.G @ blur(survey.counts, spacing / survey.sides)
        weights = trusted * np.sqrt(np.median(crowding) / crowding)
        lengths = choose_lengths(positions, values, weights, survey.density, spacing)
    plate = survey.suited_plate(descent.map, *(spacing * lengths))
    # A softer plate would follow even a point of little weight, so there the odds in favour of each point are cut.
    softening = np.sqrt(np.minimum(survey.G @ plate.bending / stiff.bending, 1))
    weights = weights * softening / (1 - trusted * (1 - softening))
    plate = plate._replace(bending=np.maximum(plate.bending * smoothing**4, survey.density * FINEST**4))
    return plate.bands(), weights, _trend(survey.shape, survey.places, values, weights)


def _trend(shape: Shape, places: Array, values: Array, weights: Array) -> Array:
    """Return the slope of the best plane on the mesh, scaled by the share of the variance that it explains."""
    shares = weights / weights.sum()
    offsets, anomalies = (places - shares @ places) / shape, values - shares @ values
    covariance = (shares * anomalies) @ offsets
    spreads, directions = np.linalg.eigh((shares * offsets.T) @ offsets)
    slopes = directions @ (covariance @ directions * spreads / (spreads**2 + NARROWEST**4))
    slopes *= slopes @ covariance / (shares @ anomalies**2 or 1)
    return np.add.outer(*(slope * np.arange(size) / size for slope, size in zip(slopes, shape, strict=True)))


def _robust_range(points: Array, values: Array) -> float:
    """Estimate the range of the values without lone spikes.

    It spans the medians of groups of neighbours, and within reason the 5th and 95th percentiles of all the values.
    """
    from scipy.spatial import cKDTree

    # A k-d tree's order keeps neighbours together.
    ordered = values[cKDTree(points, balanced_tree=False).indices]
    size = min(NEIGHBOURS, len(values))
    medians = np.median(ordered[: len(values) // size * size].reshape(-1, size), axis=1)
    core, whole = (np.ptp([*medians, *np.percentile(values, [p, 100 - p])]) for p in (25, 5))
    return float(min(whole, WIDEST_TAILS * core) or whole or np.ptp(values))


def _points_per_cell(counts: Array) -> float:
    """Estimate the number of points per cell in the surveyed area, from the count at each node.

    Cells are merged into blocks until most occupied blocks hold several points. Those blocks are the surveyed area.
    """
    total, area = counts.sum(), 1.0
    while counts.size > 1 and np.median(counts[counts > 0]) < 4:
        for axis, size in enumerate(counts.shape):
            counts = np.add.reduceat(counts, np.arange(0, size, 2), axis)
            area *= size / counts.shape[axis]
    return float(total / (area * np.count_nonzero(counts)))
