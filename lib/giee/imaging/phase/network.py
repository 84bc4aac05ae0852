"""The cheapest cuts of a 2-D phase, as a minimum-cost flow between its residues (Costantini, 1998).

A residue is a loop of four samples round which the slopes do not sum to zero. The nodes of the network are the loops,
and a unit of flow between two of them adds a cycle to the slope that they share.
"""

import numpy as np

from giee import kernels
from giee._checks import Array

COST_LEVELS = 2**14  # costs are whole numbers, so that the search is exact, and a path's sum fits in 30 bits
MOST_ARCS = 64  # a search stops at a node with more, if it can, since to cross one is slow


class Network:
    """The loops of a grid, joined across the slopes. ``is_linked`` marks the slopes that count, as from ``Gradient``.

    All the loops round a gap are one node, and so is all that is outside the grid.
    """

    def __init__(self, is_linked: Array) -> None:
        from scipy.ndimage import label

        rows, columns = is_linked.shape[1:]
        if 4 * (rows + 1) * (columns + 1) >= 2**31:
            raise ValueError(f"shape {rows, columns} is too large to unwrap robustly: the limit is 2²⁹ samples")
        # Loops are at the even places of this finer grid, and touch each other through the slopes that do not count.
        is_free = np.ones((2 * rows + 1, 2 * columns + 1), bool)
        is_free[1::2, 1::2] = False
        is_free[2::2, 1::2], is_free[1::2, 2::2] = ~is_linked
        labels, self._size = label(is_free)
        nodes = labels[::2, ::2] - 1
        ends = np.empty((2, rows, columns, 2), np.int32)
        ends[0, ..., 0], ends[1, ..., 1] = nodes[1:, :-1], nodes[:-1, 1:]
        ends[0, ..., 1] = ends[1, ..., 0] = nodes[1:, 1:]
        self._ends = ends.ravel()
        self._starts, self._arcs = np.zeros(self._size + 2, np.int32), np.empty(ends.size, np.int32)
        kernels.flows.list_arcs(self._ends, self._starts, self._arcs)

    def residues(self, slopes: Array) -> Array:
        """Return the sum of the slopes round each node, in cycles."""
        inward, outward = (np.bincount(self._ends[side::2], slopes.ravel(), self._size) for side in (1, 0))
        return np.rint((inward - outward) / (2 * np.pi)).astype(np.int32)

    def cheapest_cycles(self, slopes: Array, costs: Array) -> Array:
        """Return the whole cycles to add to each slope so that no residue is left, at the least total cost.

        ``costs`` has the shape of ``slopes`` and a last axis of two: the cost of each cycle added, and of each removed.
        """
        excess = self.residues(slopes)
        levels = (costs * (COST_LEVELS / costs.max()) + 1).astype(np.int16).ravel()
        network = self._ends, self._starts, self._arcs, levels
        potentials, flows = np.zeros(self._size, np.int64), np.zeros(slopes.size, np.int32)
        degrees = np.diff(self._starts[:-1])
        # Large nodes first take any flow. Then they are balanced too, except the largest, which the rest determine.
        for is_open in degrees > min(MOST_ARCS, degrees.max() - 1), np.arange(self._size) == degrees.argmax():
            # In the order of the grid, the unpaired residues would pile up ahead and the searches would grow long.
            origins = np.random.default_rng(0).permutation(np.flatnonzero((excess != 0) & ~is_open))
            kernels.flows.route(network, origins, is_open, excess, potentials, flows)
        return flows.reshape(slopes.shape)
