"""Spraying scatterers onto traces, and summing traces onto scatterers, by tables of time and amplitude.

``tables`` is (times, amplitudes, pairs, spans, clock):

- times and amplitudes are (station, node), and each trace has a pair of stations;
- spans[trace, x] bounds the run of nodes beneath x that the trace can hear;
- clock is (bits, start, samples). Times are integers with ``bits`` binary places of a sample, so that a shift and
  a mask split them, and single and double precision see the same operator. They count from ``start``.

A trace is padded with one sample before it and two after. What misses the record lands there, with no branch.
"""

import numpy as np
from numba import int64, njit, uint32, uint64
from numba.extending import register_jitable
from numpy.typing import NDArray

ONE = np.uint64(1)
RUN = 512  # nodes at a time: enough to fill the vector loops, and few enough for the first-level cache
GROUP = 32  # traces that are gathered together
GAP = 8  # unheard nodes that cost less to include than to skip


@register_jitable
def _arrival(down: int, up: int, clock: tuple) -> tuple[int, float]:
    """The padded sample before the arrival, and the share of the next."""
    bits, start, samples = clock
    # Too early wraps to too late. In 32 bits a vector holds twice as many.
    ticks = min(uint32(down + up - start), uint32((samples + 1) << bits))
    return uint64(ticks >> uint64(bits)), np.int32(ticks & uint64((1 << bits) - 1)) * (1.0 / (1 << bits))


@register_jitable
def _join(spans: NDArray, trace: int, x: int, stop: int) -> tuple[int, int, int]:
    """The first node and the count of the spans from x on that make one run, and the x after them."""
    first, last = spans[trace, x, 0], spans[trace, x, 1]
    x += 1
    while x < stop and spans[trace, x, 0] <= last + GAP and spans[trace, x, 1] <= first + RUN:
        last = spans[trace, x, 1]
        x += 1
    return uint64(first), uint64(last - first), x


@njit(cache=True, nogil=True)
def find_spans(tables: tuple) -> None:
    times, _, pairs, spans, clock = tables
    depth = times.shape[1] // spans.shape[1]
    for trace in range(len(pairs)):
        down, up = times[pairs[trace, 0]], times[pairs[trace, 1]]
        for x in range(spans.shape[1]):
            first, last = x * depth, (x + 1) * depth
            while first < last and _arrival(down[last - 1], up[last - 1], clock)[0] > clock[2]:
                last -= 1
            while first < last and _arrival(down[first], up[first], clock)[0] > clock[2]:
                first += 1
            spans[trace, x, 0], spans[trace, x, 1] = first, last


@njit(cache=True, nogil=True, fastmath={"contract"}, error_model="numpy")
def spray(tables: tuple, image: NDArray, data: NDArray) -> None:
    times, amplitudes, pairs, spans, clock = tables
    room = max(times.shape[1] // spans.shape[1], RUN)
    slots, values = np.empty(room, np.uint32), np.empty((2, room))
    sums = np.empty((2, clock[2] + 3))
    for trace in range(len(pairs)):
        source, receiver = pairs[trace]
        down, up, outward, inward = times[source], times[receiver], amplitudes[source], amplitudes[receiver]
        sums[:] = 0
        x = 0
        while x < spans.shape[1]:
            first, count, x = _join(spans, trace, x, spans.shape[1])
            # Two loops, because the arithmetic can be vectorized and the scattering cannot.
            for k in range(count):
                node = first + k
                slots[k], share = _arrival(down[node], up[node], clock)
                value = image[node] * outward[node] * inward[node]
                values[0, k], values[1, k] = value, value * share
            for k in range(count):
                slot = slots[k]
                sums[0, slot] += values[0, k]
                sums[1, slot] += values[1, k]
        for t in range(clock[2]):
            data[trace, t] = sums[0, t + 1] - sums[1, t + 1] + sums[1, t]


@njit(cache=True, nogil=True, fastmath={"contract"}, error_model="numpy")
def gather(tables: tuple, data: NDArray, order: NDArray, left: int, right: int, image: NDArray) -> None:
    """Add to the nodes beneath each x from ``left`` to before ``right``.

    Neighbours in the ``order`` of traces share stations, so a group of them reads each slab of a table only once.
    """
    times, amplitudes, pairs, spans, clock = tables
    depth = times.shape[1] // spans.shape[1]
    room = max(depth, RUN)
    slots, shares, heard = np.empty(room, np.uint32), np.empty(room), np.empty(room, np.complex128)
    lines = np.empty((min(GROUP, order.size), clock[2] + 2), np.complex128)  # a sample and its slope move as one
    for done in range(0, order.size, GROUP):
        members = min(GROUP, order.size - done)
        for member in range(members):
            trace, last = order[done + member], 0.0
            for t in range(clock[2] + 2):
                following = data[trace, t] if t < clock[2] else 0.0
                lines[member, t], last = complex(last, following - last), following
        for slab in range(left, right, room // depth):
            stop = min(slab + room // depth, right)
            for member in range(members):
                trace, x = order[done + member], slab
                down, up = pairs[trace, 0], pairs[trace, 1]
                while x < stop:
                    first, count, x = _join(spans, trace, x, stop)
                    # The look-up has a loop to itself, so that the arithmetic on either side of it can be vectorized.
                    for k in range(count):
                        slots[k], shares[k] = _arrival(times[down, first + k], times[up, first + k], clock)
                    for k in range(count):
                        heard[k] = lines[member, uint64(slots[k])]
                    for k in range(count):
                        value = heard[k].real + shares[k] * heard[k].imag
                        image[first + k] += value * amplitudes[down, first + k] * amplitudes[up, first + k]


@njit(cache=True, nogil=True, error_model="numpy")
def enter(tables: tuple, gains: NDArray, cursors: NDArray, rows: NDArray, values: NDArray) -> None:
    """Write each column's non-zeros from its cursor, and advance that. With no room for values, only advance."""
    times, amplitudes, pairs, spans, clock = tables
    for x in range(spans.shape[1]):
        for trace in range(len(pairs)):
            source, receiver = pairs[trace]
            for node in range(spans[trace, x, 0], spans[trace, x, 1]):
                slot, share = _arrival(times[source, node], times[receiver, node], clock)
                weight = gains[trace] * amplitudes[source, node] * amplitudes[receiver, node]
                for t, part in (int64(slot) - 1, 1 - share), (int64(slot), share):
                    if part and 0 <= t < clock[2]:
                        if values.size:
                            rows[cursors[node]], values[cursors[node]] = trace * clock[2] + t, weight * part
                        cursors[node] += 1


@njit(cache=True, nogil=True, error_model="numpy")
def gather_slopes(tables: tuple, data: NDArray, traces: NDArray, image: NDArray) -> None:
    """As ``gather``, for some traces, and with their slope per sample in place of their value."""
    times, amplitudes, pairs, spans, clock = tables
    padded = np.zeros(clock[2] + 3)
    for trace in traces:
        source, receiver = pairs[trace]
        for t in range(clock[2]):
            padded[t + 1] = data[trace, t]
        for x in range(spans.shape[1]):
            for node in range(spans[trace, x, 0], spans[trace, x, 1]):
                slot, _ = _arrival(times[source, node], times[receiver, node], clock)
                slope = padded[slot + ONE] - padded[slot]
                image[node] += slope * amplitudes[source, node] * amplitudes[receiver, node]
