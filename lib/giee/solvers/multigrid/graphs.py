"""Poisson's equation with any weights, as a level of multigrid that merges nodes along their strongest links.

Unlike the cells of a coarser mesh, such groups never span a thin gap in a mask. This follows Notay's
aggregation by double pairing.
"""

from __future__ import annotations

import math

import numpy as np

from giee import kernels
from giee._checks import Array

LEAST_STRENGTH = 0.2  # neighbours on a uniform plane have 1/2, and in a cube 1/3


class Graph:
    """A graph's Laplacian: the matrix of Σ weight (x[i] − x[j])² over the links.

    It is singular: a constant on any connected part gives zero.
    """

    def __init__(self, starts: Array, others: Array, weights: Array) -> None:
        self.size = len(starts) - 1
        self._links = starts, others, weights

    @classmethod
    def of_grid(cls, pairs: Array) -> Graph:
        """Build ∇* diag(pairs) ∇. ``pairs`` has the shape of a gradient, and is zero at each axis's last sample."""
        shape, count = pairs.shape[1:], 2 * np.count_nonzero(pairs)
        if math.prod(shape) >= 2**31:
            raise ValueError(f"shape {shape} is too large for weights or gaps: the limit is 2³¹ samples")
        strides = np.array([math.prod(shape[axis + 1 :]) for axis in range(len(shape))])
        links = np.zeros(math.prod(shape) + 1, np.int64), np.empty(count, np.int32), np.empty(count)
        kernels.graphs.link_grid(pairs.reshape(len(shape), -1), strides, *links)
        return cls(*links)

    def contracted(self, groups: Array, count: int) -> Graph:
        """Return the graph with one node for each group."""
        starts, others, weights = kernels.graphs.contract(*self._links, groups, count)
        return Graph(starts, others[: starts[-1]].copy(), weights[: starts[-1]].copy())

    def multiply(self, x: Array, out: Array) -> None:
        kernels.graphs.multiply(*self._links, x, out)

    def coarsen(self) -> Graph:
        starts, _, weights = self._links
        is_linked = np.diff(starts) > 0
        degrees = np.zeros(self.size)
        degrees[is_linked] = np.add.reduceat(weights, starts[:-1][is_linked])
        pairs, halved = self._paired(degrees, joining=0.0)
        # A pair keeps the mass of its nodes. Otherwise two strongly linked pairs could merge across a link
        # that is too weak for a sweep to smooth the error along it.
        fours, coarse = halved._paired(np.bincount(pairs + 1, degrees)[1:], joining=LEAST_STRENGTH)
        self._groups = np.append(fours, np.int32(-1))[pairs]
        return coarse

    def smooth_and_restrict(self, b: Array, x: Array, coarse: Array) -> None:
        x[:] = coarse[:] = 0
        kernels.graphs.sweep(*self._links, b, x, False)
        kernels.graphs.gather_residual(*self._links, self._groups, b, x, coarse)

    def interpolate_and_smooth(self, b: Array, x: Array, coarse: Array) -> None:
        kernels.graphs.add_from_groups(self._groups, coarse, x)
        kernels.graphs.sweep(*self._links, b, x, True)

    def _paired(self, masses: Array, joining: float) -> tuple[Array, Graph]:
        groups = np.full(self.size, -1, np.int32)
        count = kernels.graphs.pair_up(*self._links, masses.astype(np.float64), LEAST_STRENGTH, joining, groups)
        return groups, self.contracted(groups, count)
