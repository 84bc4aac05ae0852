"""Choosing the smoothing and the tension of ``grid`` by cross-validation.

A plate under tension is kriging with the covariance −ℓ² (K₀(r/ℓ) + ln(r/ℓ)) / 2π, its Green's function. So each
choice is tried by kriging a few hundred points from their neighbours, which costs much less than a map.
"""

import math

import numpy as np

from giee import kernels
from giee._checks import Array
from giee.imaging.maps.outliers import blocks

# Lengths, in units of the spacing of the data.
SMOOTHINGS = (0.12, 0.2, 0.32, 0.5, 0.8)
TENSIONS = (0.7, 2.0, 6.0, 18.0)
USUAL_SMOOTHING, USUAL_TENSION = 0.46, 1.7
MARGIN = (1.25, 1.0)  # the best smoothing is raised, since the plate is softened again wherever the map is curved
CONFIDENCE = 0.65  # the share of the way, on a log scale, from the usual lengths to the best ones
BLOCK = 0.7
WIDEST_GAP = 2.5  # a point is predicted across a gap of a random radius, up to this
TARGETS, NEIGHBOURS, CANDIDATES = 300, 16, 50
TABLE_SIZE = 4096


def choose_lengths(positions: Array, values: Array, weights: Array, density: float, spacing: float) -> Array:
    """Return the smoothing and tension lengths that predict withheld points best, in units of ``spacing``."""
    from scipy.spatial import cKDTree

    usual, is_used = np.array([USUAL_SMOOTHING, USUAL_TENSION]), weights > 0.01
    weights = weights[is_used]
    block, centres = blocks(positions[is_used] / spacing, BLOCK, weights)
    if len(centres) <= NEIGHBOURS:
        return usual
    masses = np.bincount(block, weights)
    means = np.bincount(block, weights * values[is_used]) / masses

    random = np.random.default_rng(0)
    targets = np.resize(random.permutation(len(centres)), min(TARGETS, 2 * len(centres)))
    reach = min(CANDIDATES, len(centres))
    distances, near = cKDTree(centres, balanced_tree=False).query(centres[targets], reach)
    skipped = (distances <= random.uniform(0, WIDEST_GAP, (len(targets), 1))).sum(axis=1, keepdims=True)
    near = np.take_along_axis(near, np.minimum(skipped, reach - NEIGHBOURS) + np.arange(NEIGHBOURS), axis=1)

    places = (centres @ [1, 1j])[np.vstack([near.T, targets])]
    apart = np.abs(places[:, None] - places[None, :])
    noise = np.multiply.outer(np.power(SMOOTHINGS, 4), density * spacing**2 / masses[near.T])
    differences = np.ascontiguousarray(means[near.T] - means[targets])
    farthest = apart.max()
    steps = np.sqrt(apart / farthest) * TABLE_SIZE
    errors = np.empty((len(TENSIONS), len(SMOOTHINGS), len(targets)))
    for tension, row in zip(TENSIONS, errors, strict=True):
        kernels.surface.krige(steps, _variogram(tension, farthest), noise, differences, row)
    choices = np.log([(smoothing, tension) for tension in TENSIONS for smoothing in SMOOTHINGS])
    best = _plausibility(errors.reshape(len(choices), -1) ** 2) @ choices
    return usual * (MARGIN * np.exp(best) / usual) ** CONFIDENCE


def _variogram(tension: float, farthest: float) -> Array:
    """Tabulate the covariance at zero less that at each distance, evenly in the square root of the distance."""
    from scipy.special import k0

    scaled = farthest / tension * (np.arange(1, TABLE_SIZE + 2) / TABLE_SIZE) ** 2
    return np.append(0, tension**2 / (2 * math.pi) * (k0(scaled) + np.log(scaled / 2) + np.euler_gamma))


def _plausibility(losses: Array) -> Array:
    """Weight each row of losses by how few standard errors its mean lies above the best row's. The weights sum to 1."""
    excess = losses - losses[losses.mean(axis=1).argmin()]
    scores = excess.mean(axis=1) * math.sqrt(losses.shape[1]) / (excess.std(axis=1) + 1e-30)
    weights = np.exp(-0.5 * scores**2)
    return weights / weights.sum()
