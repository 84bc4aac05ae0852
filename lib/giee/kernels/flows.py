"""Minimum-cost flow by successive shortest paths, and the sum of a grid's differences along a spanning tree.

Edge e has two arcs: 2 e from ``ends[2 e]`` to ``ends[2 e + 1]``, and 2 e + 1 back. So arc a ends at ``ends[a ^ 1]``.
"""

import numpy as np
from numba import njit
from numba.extending import register_jitable
from numpy.typing import NDArray


@njit(cache=True, nogil=True)
def list_arcs(ends: NDArray, starts: NDArray, arcs: NDArray) -> None:
    """Put the arcs that leave node n in ``arcs[starts[n] : starts[n + 1]]``.

    ``starts`` is given as zeros, and is longer by two than the number of nodes.
    """
    for arc in range(ends.size):
        if ends[arc] != ends[arc ^ 1]:
            starts[ends[arc] + 2] += 1
    for node in range(2, starts.size):
        starts[node] += starts[node - 1]
    for arc in range(ends.size):
        if ends[arc] != ends[arc ^ 1]:
            arcs[starts[ends[arc] + 1]] = arc
            starts[ends[arc] + 1] += 1


@register_jitable
def _push(heap: NDArray, size: int, key: int) -> None:
    while size and heap[(size - 1) >> 1] > key:
        heap[size] = heap[(size - 1) >> 1]
        size = (size - 1) >> 1
    heap[size] = key


@register_jitable
def _pop(heap: NDArray, size: int) -> int:
    """Remove and return the least key, which leaves ``size`` keys."""
    least, key, at = heap[0], heap[size], 0
    while 2 * at + 1 < size:
        child = 2 * at + 1
        child += heap[child + 1] < heap[child]
        if heap[child] >= key:
            break
        heap[at], at = heap[child], child
    heap[at] = key
    return least


@njit(cache=True, nogil=True)
def route(
    network: tuple, origins: NDArray, is_open: NDArray, excess: NDArray, potentials: NDArray, flows: NDArray
) -> None:
    """Empty each of ``origins``, a unit at a time, by the cheapest path to a node that is open or has the other sign.

    The ``network`` is (ends, starts, arcs, costs), with a whole cost for a unit along each arc. The ``potentials`` keep
    every reduced cost from being negative, so Dijkstra's search can stop at the first such node, and stays local.
    """
    ends, starts, arcs, costs = network
    far = 1 << 30
    distances, arrivals = np.empty(excess.size, np.int32), np.empty(excess.size, np.int32)
    reached, heap = np.empty(excess.size, np.int32), np.empty(arcs.size + 2, np.int64)
    distances[:] = far
    for origin in origins:
        while excess[origin]:
            sign = 1 if excess[origin] > 0 else -1
            backward = int(sign < 0)  # a deficit is filled by searching against the arcs
            distances[origin], reached[0], count, size = 0, origin, 1, 0
            node, distance = np.int64(origin), 0
            while not is_open[node] and excess[node] * sign >= 0:
                for place in range(starts[node], starts[node + 1]):
                    arc = arcs[place]
                    ahead, used = ends[arc ^ 1], arc ^ backward
                    cancels = flows[used >> 1] > 0 if used & 1 else flows[used >> 1] < 0
                    cost = -costs[used ^ 1] if cancels else costs[used]
                    total = distance + cost + sign * (potentials[node] - potentials[ahead])
                    if total < distances[ahead]:
                        if distances[ahead] == far:
                            reached[count] = ahead
                            count += 1
                        distances[ahead], arrivals[ahead] = total, arc
                        _push(heap, size, total << 32 | ahead)
                        size += 1
                distance = far
                while distance > distances[node]:
                    size -= 1
                    key = _pop(heap, size)
                    node, distance = key & 0xFFFFFFFF, key >> 32
            for place in range(count):
                potentials[reached[place]] -= sign * max(distance - distances[reached[place]], 0)
                distances[reached[place]] = far
            excess[origin] -= sign
            excess[node] += sign
            while node != origin:
                arc = arrivals[node]
                flows[arc >> 1] += -sign if arc & 1 else sign
                node = ends[arc]


@njit(cache=True, nogil=True)
def integrate(slopes: NDArray, is_linked: NDArray, strides: NDArray, phase: NDArray) -> None:
    """Sum the slopes outward from the first sample of each connected region, whose ``phase`` is kept.

    All is flattened. Along each axis, ``slopes[axis, i]`` leads to sample i + ``strides[axis]``, if ``is_linked``.
    """
    is_done, stack = np.zeros(phase.size, np.bool_), np.empty(phase.size, np.int64)
    for first in range(phase.size):
        if is_done[first]:
            continue
        is_done[first], stack[0], size = True, first, 1
        while size:
            size -= 1
            at = stack[size]
            for axis in range(strides.size):
                ahead, behind = at + strides[axis], at - strides[axis]
                if is_linked[axis, at] and not is_done[ahead]:
                    phase[ahead], is_done[ahead], stack[size] = phase[at] + slopes[axis, at], True, ahead
                    size += 1
                if behind >= 0 and is_linked[axis, behind] and not is_done[behind]:
                    phase[behind], is_done[behind], stack[size] = phase[at] - slopes[axis, behind], True, behind
                    size += 1
