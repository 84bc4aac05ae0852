"""A graph's Laplacian: (A x)[i] = Σ weights[e] (x[i] − x[others[e]]), for e from starts[i] up to starts[i + 1].

Each link is listed at both of its ends. ``groups`` gives each node's node in a coarser graph, or −1 for none.
"""

import numpy as np
from numba import njit, uint64
from numpy.typing import NDArray


@njit(cache=True, nogil=True)
def link_grid(pairs: NDArray, strides: NDArray, starts: NDArray, others: NDArray, weights: NDArray) -> None:
    """List the links from i to i + strides[axis] whose weight, pairs[axis, i], is not zero."""
    e = 0
    for i in range(pairs.shape[1]):
        for axis in range(strides.size):
            if i >= strides[axis] and pairs[axis, i - strides[axis]] > 0:
                others[e], weights[e] = i - strides[axis], pairs[axis, i - strides[axis]]
                e += 1
            if pairs[axis, i] > 0:
                others[e], weights[e] = i + strides[axis], pairs[axis, i]
                e += 1
        starts[i + 1] = e


@njit(cache=True, nogil=True, fastmath={"contract"})
def multiply(starts: NDArray, others: NDArray, weights: NDArray, x: NDArray, y: NDArray) -> None:
    """Compute y = A x."""
    for i in range(x.size):
        total = 0.0
        for e in range(starts[i], starts[i + 1]):
            total += weights[uint64(e)] * (x[i] - x[uint64(others[uint64(e)])])
        y[i] = total


@njit(cache=True, nogil=True, fastmath={"contract"})
def sweep(starts: NDArray, others: NDArray, weights: NDArray, b: NDArray, x: NDArray, is_backward: bool) -> None:
    """Run a Gauss–Seidel sweep on A x = b. A node with no links gets zero."""
    for count in range(x.size):
        i = uint64(x.size - 1 - count if is_backward else count)
        total, degree = b[i], 0.0
        for e in range(starts[i], starts[i + uint64(1)]):
            total += weights[uint64(e)] * x[uint64(others[uint64(e)])]
            degree += weights[uint64(e)]
        x[i] = total * (1 / degree if degree > 0 else 0.0)


@njit(cache=True, nogil=True, fastmath={"contract"})
def gather_residual(
    starts: NDArray, others: NDArray, weights: NDArray, groups: NDArray, b: NDArray, x: NDArray, coarse: NDArray
) -> None:
    """Add each node's residual b − A x to its group's entry in ``coarse``."""
    for i in range(x.size):
        total = b[i]
        for e in range(starts[i], starts[i + 1]):
            total -= weights[uint64(e)] * (x[i] - x[uint64(others[uint64(e)])])
        if groups[i] >= 0:
            coarse[uint64(groups[i])] += total


@njit(cache=True, nogil=True)
def add_from_groups(groups: NDArray, coarse: NDArray, x: NDArray) -> None:
    """Add to each node its group's entry in ``coarse``."""
    for i in range(x.size):
        if groups[i] >= 0:
            x[i] += coarse[uint64(groups[i])]


@njit(cache=True, nogil=True)
def pair_up(
    starts: NDArray, others: NDArray, weights: NDArray, masses: NDArray, least: float, joining: float, groups: NDArray
) -> int:
    """Pair each node with the unpaired neighbour to which it is most strongly linked. Return the number of groups.

    A link's strength is its weight times (1 / mass + 1 / the other mass), and must be above ``least``. A node that is
    left over joins its strongest neighbour's group, if their link's weight is above ``joining`` times its own mass.
    """
    count = 0
    for i in range(groups.size):
        if groups[i] >= 0 or starts[i] == starts[i + 1]:
            continue
        partner, partner_strength, host, host_strength = -1, least, -1, joining
        for e in range(starts[i], starts[i + 1]):
            j = others[e]
            strength = weights[e] * (1 / masses[i] + 1 / masses[j])
            if groups[j] < 0 and strength > partner_strength:
                partner, partner_strength = j, 1.01 * strength  # the first wins a tie, so pairs line up
            if weights[e] > host_strength * masses[i]:
                host, host_strength = j, weights[e] / masses[i]
        if partner < 0:
            partner = i if host < 0 else host
        if groups[partner] < 0:
            groups[partner] = count
            count += 1
        groups[i] = groups[partner]
    return count


@njit(cache=True, nogil=True)
def contract(
    starts: NDArray, others: NDArray, weights: NDArray, groups: NDArray, count: int
) -> tuple[NDArray, NDArray, NDArray]:
    """Return the graph that has one node for each group. The weights of parallel links are added."""
    first, following = np.empty(count, np.int64), np.empty(groups.size, np.int64)
    slots = np.empty(count, np.int64)  # where the latest link to each group is listed
    new_starts = np.empty(count + 1, np.int64)
    new_others, new_weights = np.empty(others.size, np.int32), np.empty(others.size)
    for group in range(count):
        first[group] = slots[group] = -1
    for i in range(groups.size - 1, -1, -1):
        if groups[i] >= 0:
            following[i], first[groups[i]] = first[groups[i]], i
    new_starts[0] = links = 0
    for group in range(count):
        i = first[group]
        while i >= 0:
            for e in range(starts[i], starts[i + 1]):
                other = groups[others[e]]
                if other == group:
                    continue
                if slots[other] < new_starts[group]:
                    slots[other], new_others[links], new_weights[links] = links, other, 0
                    links += 1
                new_weights[slots[other]] += weights[e]
            i = following[i]
        new_starts[group + 1] = links
    return new_starts, new_others, new_weights
