"""Which points ``grid`` should trust: a point is wild only if its neighbours do not share its residual.

Points are first grouped in small square blocks, so that a burst of bad readings in one place cannot vouch for itself.
"""

import math

import numpy as np

from giee._checks import Array

BLOCK = 0.75  # of the spacing of the data
NEIGHBOURS = 12  # the blocks whose median residual measures the local misfit
NEAREST = 6  # the blocks that can share a residual
AGREEING = (3, 4, 5)  # how many must share it: the fewest that spikes would bring together on under RISK of the maps
RISK = 0.05
LEAST_SCALE = 0.8  # of the 75th percentile of all the residuals
# Residuals, in units of the local scale.
ORDINARY = 2.0  # has full weight
DOUBTFUL = 2.0  # the threshold of a hyperbolic weight
WILD = 14.0  # has no weight, if the noise is Gaussian. Long tails raise it, by up to LONGEST_TAIL times.
LONGEST_TAIL = 2.0
GAUSSIAN_TAIL = 1.43  # the 90th percentile of |noise| over the 75th


def trust(positions: Array, residuals: Array, spacing: float, least: float) -> Array:
    """Return a weight from 0 to 1 for each point, from its residual in a stiff, robust fit.

    Such a fit leaves large residuals at spikes, and also on narrow peaks. But those on a peak have large neighbours.
    ``least`` is the smallest scale of the residuals.
    """
    sizes, weights = np.abs(residuals), np.ones(len(residuals))
    quartile, decile = np.percentile(sizes, [75, 90])
    usual = max(LEAST_SCALE * quartile, least)
    wild = WILD * np.clip(decile / (GAUSSIAN_TAIL * usual / LEAST_SCALE), 1, LONGEST_TAIL)
    suspects = np.flatnonzero(sizes > ORDINARY * usual)
    size = np.minimum(sizes[suspects] / _local_scale(positions, residuals, suspects, spacing, usual), wild)
    excess = np.maximum(size**2 - ORDINARY**2, 0)
    weights[suspects] = np.minimum(2 - 2 * size / wild, 1) ** 2 / np.sqrt(1 + excess / DOUBTFUL**2)
    return weights


def blocks(positions: Array, side: float, weights: Array) -> tuple[Array, Array]:
    """Group points by the square of this side that they lie in. Return each one's group, and the groups' centroids."""
    row, column = (positions / side).astype(np.int64).T
    block = np.unique(row * (column.max() + 1) + column, return_inverse=True)[1]
    sums = np.column_stack([np.bincount(block, weights * along) for along in positions.T])
    return block, sums / np.bincount(block, weights)[:, None]


def _local_scale(positions: Array, residuals: Array, suspects: Array, spacing: float, usual: float) -> Array | float:
    """Return for each suspect the largest of ``usual``, the misfit around it, and the residual that it shares."""
    from scipy.spatial import cKDTree

    block, centres = blocks(positions, BLOCK * spacing, np.ones(len(residuals)))
    if len(centres) < min(AGREEING) or not suspects.size:
        return usual
    homes, home = np.unique(block[suspects], return_inverse=True)
    tree = cKDTree(centres, balanced_tree=False, compact_nodes=False)
    near = tree.query(centres[homes], min(NEIGHBOURS + 1, len(centres)))[1]  # each block is the first of its own
    around = _medians(block, residuals)[near]
    scale = np.maximum(usual, np.median(np.abs(around[:, 1:]), axis=1)[home])

    # The median of a block of several points is shared by two of them, so it counts twice.
    once, is_several = around[:, : NEAREST + 1], (np.bincount(block) > 1)[near[:, : NEAREST + 1]]
    votes, own = np.sort(np.hstack([once, once * is_several]), axis=1), residuals[suspects]
    scales = {k: np.maximum(scale, np.where(own > 0, votes[home, -k], -votes[home, k - 1])) for k in AGREEING}
    chance = max(np.sum(sign * own > WILD / 2 * scales[min(AGREEING)]) for sign in (-1, 1)) / len(residuals)
    safe = (k for k in AGREEING if len(centres) * math.comb(NEAREST, k - 1) * chance**k < RISK)
    return scales[next(safe, max(AGREEING))]


def _medians(block: Array, values: Array) -> Array:
    """Return the median of each group. Between two middle values, it is the number nearest to zero."""
    counts = np.bincount(block)
    order = np.argsort(values)
    ordered, starts = values[order[np.argsort(block[order], kind="stable")]], np.cumsum(counts) - counts
    return np.clip(0, ordered[starts + (counts - 1) // 2], ordered[starts + counts // 2])
