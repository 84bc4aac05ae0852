"""Spraying scatterers onto traces, and summing traces onto scatterers, by tables of time and amplitude.

A station is the position of a source or receiver. Image nodes are grouped into tiles, which fill a SIMD vector, and
tiles into slabs, which fit in the cache. ``tables`` is (times, amplitudes, pairs, active, timing):

- times and amplitudes are (station, node), with whole slabs of nodes, and each trace has a pair of stations;
- active[trace, slab] has a bit for each tile in the slab, which is set if any of its arrivals falls within the trace;
- timing is (bits, start, samples). Times are integer ticks with ``bits`` binary places of a sample, so that a shift
  and a mask split them, and single and double precision see the same operator. They count from ``start``.

A trace is padded with a sample at each end. An arrival outside the record goes to the last one, which needs no branch.
"""

from typing import Any

import numpy as np
from llvmlite import ir
from numba import njit, types, uint32, uint64
from numba.extending import intrinsic, register_jitable
from numpy.typing import NDArray

TILE = 16  # nodes in a vector
SLAB = 32 * TILE  # few enough for the first-level cache
GROUP = 32  # traces that are gathered together


@register_jitable
def _ticks(down: int, up: int, timing: tuple) -> int:
    """Return the arrival time in ticks from the first padded sample. An early one wraps round to a late one."""
    bits, start, samples = timing
    return min(uint32(down + up - start), uint32((samples + 1) << bits))


@intrinsic
def _trailing_zeros(typing: Any, bits: Any) -> tuple:
    """Return the position of the lowest bit that is set."""

    def write(context: Any, builder: Any, signature: Any, arguments: Any) -> Any:
        return builder.cttz(arguments[0], ir.IntType(1)(0))

    return types.int64(types.int64), write


class _TileBuilder:
    """Emits the LLVM vector instructions that spraying and gathering a tile have in common.

    Numba's own loops over so few nodes spend most of their time on loop overhead, and cannot load a pair as one vector.
    """

    def __init__(self, context: Any, builder: Any, signature: Any, arguments: Any) -> None:
        self.context, self.builder, self.kinds, self.arguments = context, builder, signature.args, arguments

    def pointer(self, array: int, index: Any, lanes: int = TILE) -> Any:
        """Return a pointer to the vector at a flat ``index`` of the argument whose position is ``array``."""
        data = self.context.make_array(self.kinds[array])(self.context, self.builder, self.arguments[array]).data
        vector = ir.VectorType(self.context.get_value_type(self.kinds[array].dtype), lanes)
        return self.builder.bitcast(self.builder.gep(data, [index]), vector.as_pointer())

    def load(self, array: int, index: Any, lanes: int = TILE) -> Any:
        return self.builder.load(self.pointer(array, index, lanes), align=1)

    def shuffle(self, a: Any, b: Any, order: Any) -> Any:
        return self.builder.shuffle_vector(a, b, ir.VectorType(ir.IntType(32), len(order))(list(order)))

    def broadcast(self, value: Any) -> Any:
        word = ir.IntType(32)
        one = self.builder.insert_element(ir.VectorType(word, 1)(None), self.builder.trunc(value, word), word(0))
        return self.shuffle(one, one, [0] * TILE)

    def arrivals(self, real: Any) -> tuple[list, Any, Any]:
        """Return each node's index in a padded trace, its fraction towards the next sample, and its amplitude.

        They are computed from the intrinsic's first five arguments.
        """
        b, (down, up, timing) = self.builder, self.arguments[2:5]
        bits, start, samples = (self.broadcast(b.extract_value(timing, k)) for k in range(3))
        ticks = b.sub(b.add(self.load(0, down), self.load(0, up)), start)
        end = b.shl(b.add(samples, samples.type(1)), bits)
        ticks = b.select(b.icmp_unsigned("<", ticks, end), ticks, end)
        slots = b.lshr(ticks, bits)
        tick = b.fdiv(real(1.0), b.sitofp(b.shl(bits.type(1), bits), real))
        shares = b.fmul(b.sitofp(b.sub(ticks, b.shl(slots, bits)), real), tick)
        # Extract the indices two at a time, as the halves of a 64-bit word.
        words = b.bitcast(b.add(slots, slots), ir.VectorType(down.type, TILE // 2))
        words = [b.extract_element(words, down.type(k)) for k in range(TILE // 2)]
        places = [half for w in words for half in (b.and_(w, w.type(2**32 - 1)), b.lshr(w, w.type(32)))]
        return places, shares, b.fmul(b.fpext(self.load(1, down), real), b.fpext(self.load(1, up), real))


@intrinsic
def _spray_tile(
    typing: Any, times: Any, amplitudes: Any, down: Any, up: Any, timing: Any, image: Any, node: Any, sums: Any
) -> tuple:
    """Add (value, value × share) to the pair of sums at each arrival."""

    def write(context: Any, builder: Any, signature: Any, arguments: Any) -> None:
        tile = _TileBuilder(context, builder, signature, arguments)
        values = tile.load(5, arguments[6])
        places, shares, weights = tile.arrivals(values.type)
        values = builder.fmul(values, weights)
        moments = builder.fmul(values, shares)
        for k, place in enumerate(places):
            total = builder.fadd(tile.load(7, place, 2), tile.shuffle(values, moments, [k, TILE + k]))
            builder.store(total, tile.pointer(7, place, 2), align=1)

    return types.void(times, amplitudes, types.int64, types.int64, timing, image, types.int64, sums), write


@intrinsic
def _gather_tile(
    typing: Any, times: Any, amplitudes: Any, down: Any, up: Any, timing: Any, line: Any, sums: Any, at: Any
) -> tuple:
    """Add weight × (value + slope × share) to the sums, from the line's pair (value, slope) at each arrival."""

    def write(context: Any, builder: Any, signature: Any, arguments: Any) -> None:
        tile = _TileBuilder(context, builder, signature, arguments)
        total = tile.load(6, arguments[7])
        places, shares, weights = tile.arrivals(total.type)
        pairs = [tile.load(5, place, 2) for place in places]
        while len(pairs) > 2:
            pairs = [tile.shuffle(a, b, range(2 * a.type.count)) for a, b in zip(pairs[::2], pairs[1::2], strict=True)]
        values, slopes = (tile.shuffle(pairs[0], pairs[1], range(k, 2 * TILE, 2)) for k in (0, 1))
        values = builder.fadd(values, builder.fmul(slopes, shares, flags=["contract"]), flags=["contract"])
        total = builder.fadd(total, builder.fmul(values, weights, flags=["contract"]), flags=["contract"])
        builder.store(total, tile.pointer(6, arguments[7]), align=1)

    return types.void(times, amplitudes, types.int64, types.int64, timing, line, sums, types.int64), write


@njit(cache=True, nogil=True)
def find_active_tiles(tables: tuple) -> None:
    """Fill the table ``active``."""
    times, _, pairs, active, timing = tables
    end = (timing[2] + 1) << timing[0]
    for trace in range(len(pairs)):
        down, up = pairs[trace, 0], pairs[trace, 1]
        for slab in range(active.shape[1]):
            tiles = 0
            for tile in range(SLAB // TILE):
                first = slab * SLAB + tile * TILE
                for node in range(first, first + TILE):
                    if _ticks(times[down, node], times[up, node], timing) < end:
                        tiles |= 1 << tile
                        break
            active[trace, slab] = tiles


@njit(cache=True, nogil=True, fastmath={"contract"}, error_model="numpy")
def spray(tables: tuple, image: NDArray, gains: NDArray, data: NDArray) -> None:
    """Model the traces: spread each node of the image onto its arrival time in each trace."""
    times, amplitudes, pairs, active, timing = tables
    sums = np.empty(2 * timing[2] + 4)
    for trace in range(len(pairs)):
        down, up = pairs[trace, 0] * times.shape[1], pairs[trace, 1] * times.shape[1]
        for t in range(sums.size):
            sums[t] = 0
        for slab in range(active.shape[1]):
            tiles = np.int64(active[trace, slab])
            while tiles:
                node = slab * SLAB + _trailing_zeros(tiles) * TILE
                _spray_tile(times, amplitudes, down + node, up + node, timing, image, node, sums)
                tiles &= tiles - 1
        for t in range(timing[2]):
            data[trace, t] = gains[trace] * (sums[2 * t + 2] - sums[2 * t + 3] + sums[2 * t + 1])


@njit(cache=True, nogil=True, fastmath={"contract"}, error_model="numpy")
def gather(tables: tuple, data: NDArray, gains: NDArray, order: NDArray, left: int, right: int, image: NDArray) -> None:
    """Migrate the traces: add their samples to the nodes of the slabs from ``left`` up to ``right``.

    Neighbours in the ``order`` of traces share stations, so a group of them reads each slab of a table only once.
    A group's few terms are summed in the precision of the data, and the groups in that of the image.
    """
    times, amplitudes, pairs, active, timing = tables
    samples, real = timing[2], data.dtype.type
    lines, sums = np.empty((min(GROUP, order.size), 2 * samples + 4), data.dtype), np.empty(SLAB, data.dtype)
    for done in range(0, order.size, GROUP):
        members = min(GROUP, order.size - done)
        for member in range(members):
            trace, line = order[done + member], lines[member]
            line[0] = line[-2] = line[-1] = 0
            for t in range(samples):
                line[2 * t + 2] = real(gains[trace]) * data[trace, t]
            for t in range(samples + 1):
                line[2 * t + 1] = line[2 * t + 2] - line[2 * t]
        for slab in range(left, right):
            for k in range(SLAB):
                sums[k] = 0
            for member in range(members):
                trace, line = order[done + member], lines[member]
                down = pairs[trace, 0] * times.shape[1] + slab * SLAB
                up = pairs[trace, 1] * times.shape[1] + slab * SLAB
                tiles = np.int64(active[trace, slab])
                while tiles:
                    k = _trailing_zeros(tiles) * TILE
                    _gather_tile(times, amplitudes, down + k, up + k, timing, line, sums, k)
                    tiles &= tiles - 1
            for k in range(SLAB):
                image[uint64(slab * SLAB + k)] += sums[k]


@njit(cache=True, nogil=True, error_model="numpy")
def fill_columns(tables: tuple, gains: NDArray, cursors: NDArray, rows: NDArray, values: NDArray) -> None:
    """Write the non-zeros of each matrix column at its cursor, and advance it. If ``values`` is empty, only count."""
    times, amplitudes, pairs, active, timing = tables
    for first in range(0, cursors.size, TILE):
        slab, bit = first // SLAB, 1 << first % SLAB // TILE
        for trace in range(len(pairs)):
            if not active[trace, slab] & bit:
                continue
            down, up = pairs[trace, 0], pairs[trace, 1]
            for node in range(first, min(first + TILE, cursors.size)):
                ticks = np.int64(_ticks(times[down, node], times[up, node], timing))
                slot = ticks >> timing[0]
                share = ticks / (1 << timing[0]) - slot
                weight = gains[trace] * amplitudes[down, node] * amplitudes[up, node]
                for t, part in (slot - 1, 1 - share), (slot, share):
                    if part and 0 <= t < timing[2]:
                        if values.size:
                            rows[cursors[node]], values[cursors[node]] = trace * timing[2] + t, weight * part
                        cursors[node] += 1


@njit(cache=True, nogil=True, error_model="numpy")
def gather_slopes(tables: tuple, data: NDArray, traces: NDArray, image: NDArray) -> None:
    """Migrate as ``gather`` does, but only the given ``traces``, and their slope per sample in place of their value."""
    times, amplitudes, pairs, active, timing = tables
    padded = np.zeros(timing[2] + 3)
    for trace in traces:
        down, up = pairs[trace, 0], pairs[trace, 1]
        for t in range(timing[2]):
            padded[t + 1] = data[trace, t]
        for first in range(0, image.size, TILE):
            if active[trace, first // SLAB] & 1 << first % SLAB // TILE:
                for node in range(first, min(first + TILE, image.size)):
                    slot = np.int64(_ticks(times[down, node], times[up, node], timing)) >> timing[0]
                    image[node] += (padded[slot + 1] - padded[slot]) * amplitudes[down, node] * amplitudes[up, node]
