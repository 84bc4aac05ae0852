"""Convolution and polynomial division on flat arrays. Terms that fall off either end are dropped."""

from typing import Any

from llvmlite import ir
from numba import njit, types, uint64
from numba.core import cgutils
from numba.extending import intrinsic
from numpy.typing import NDArray

TILE = 256  # bytes of output that stay in vector registers while all the taps are added to them
VECTOR = 32  # bytes: a load as wide as a cache line would straddle two at nearly every tap
CACHE_LINE = 64  # bytes
BLOCK = 1024  # samples at a time, to stay in the first-level cache
GROUP_BYTES = 64  # of output that a division computes at once, as one vector
MARGIN = 64  # samples: more than a group and the outputs that it depends on, and a whole number of tiles
FAR = 24  # a shorter lag would make the blocks of a division too short to vectorize


@intrinsic
def _tile(typing: Any, x: Any, start: Any, shifts: Any, taps: Any, count: Any, out: Any, at: Any) -> tuple:
    """Compute out[at + i] = Σ taps[k] x[start + i + shifts[k]] over k < count, for one tile of i.

    It is written in LLVM's portable vectors, since numba's own loops would load and store the sums at each tap.
    """

    def write(context: Any, builder: Any, signature: Any, arguments: Any) -> None:
        is_complex = isinstance(out.dtype, types.Complex)
        real = out.dtype.underlying_float if is_complex else out.dtype
        lanes = range(VECTOR * 8 // real.bitwidth)
        vector = ir.VectorType(context.get_value_type(real), len(lanes))

        def element(argument: int, index: Any) -> Any:
            array = context.make_array(signature.args[argument])(context, builder, arguments[argument])
            return builder.gep(array.data, [index])

        def tile(argument: int, index: Any) -> list[Any]:
            first = builder.bitcast(element(argument, index), vector.as_pointer())
            return [builder.gep(first, [index.type(k)]) for k in range(TILE // VECTOR)]

        def shuffle(a: Any, b: Any, order: list[int]) -> Any:
            return builder.shuffle_vector(a, b, ir.VectorType(ir.IntType(32), len(lanes))(order))

        def broadcast(factor: Any) -> Any:
            factor = builder.insert_element(vector(None), factor, ir.IntType(32)(0))
            return shuffle(factor, factor, [0] * len(lanes))

        def add(total: Any, factor: Any, values: Any) -> None:
            product = builder.fmul(factor, values, flags=["contract"])
            builder.store(builder.fadd(builder.load(total), product, flags=["contract"]), total)

        totals = [cgutils.alloca_once_value(builder, vector(None)) for _ in range(TILE // VECTOR)]
        times_i = [i - 1 if i % 2 else len(lanes) + i + 1 for i in lanes]
        with cgutils.for_range(builder, arguments[4]) as loop:
            shift, tap = builder.load(element(2, loop.index)), builder.load(element(3, loop.index))
            factors = [broadcast(builder.extract_value(tap, k)) for k in (0, 1)] if is_complex else [broadcast(tap)]
            for total, place in zip(totals, tile(0, builder.add(arguments[1], shift)), strict=True):
                values = builder.load(place, align=1)
                add(total, factors[0], values)
                if is_complex:
                    add(total, factors[1], shuffle(values, builder.fneg(values), times_i))
        for total, place in zip(totals, tile(5, arguments[6]), strict=True):
            builder.store(builder.load(total), place, align=1)

    return types.void(x, types.int64, shifts, taps, types.int64, out, types.int64), write


@intrinsic
def _prefetch(typing: Any, array: Any, first: Any) -> tuple:
    """Prefetch a tile into the cache. An address outside the array is harmless."""

    def write(context: Any, builder: Any, signature: Any, arguments: Any) -> None:
        word, data = ir.IntType(32), context.make_array(array)(context, builder, arguments[0]).data
        start = builder.bitcast(builder.gep(data, [arguments[1]]), cgutils.voidptr_t)
        kind = ir.FunctionType(ir.VoidType(), [start.type, word, word, word])
        prefetch = cgutils.get_or_insert_function(builder.module, kind, "llvm.prefetch.p0")
        for offset in range(0, TILE, CACHE_LINE):
            builder.call(prefetch, [builder.gep(start, [word(offset)]), word(0), word(3), word(1)])

    return types.void(array, types.int64), write


@njit(cache=True, nogil=True, fastmath={"contract"}, error_model="numpy")
def convolve(
    x: NDArray, first: int, count: int, shifts: NDArray, taps: NDArray, out: NDArray, partner: NDArray, lead: int
) -> None:
    """Compute out[i] = Σ taps[k] x[first + i + shifts[k]] for i < count.

    The shifts grow in size and have one sign: they are −lags forward, and +lags in the adjoint. If ``out`` is long
    enough, the last tile is written whole. Each tile prefetches the samples that are ``lead`` beyond it, both in x and
    in ``partner``, an array with the same indices that the caller is about to use.
    """
    width = TILE // x.itemsize
    for at in range(0, count, width):
        start, whole = first + at, 0
        size = min(width, count - at)
        _prefetch(x, start + lead)
        _prefetch(partner, start + lead)
        if at + width <= out.size:
            whole = shifts.size if shifts.size and start + shifts[0] + width <= x.size else 0
            while whole and not 0 <= start + shifts[whole - 1] <= x.size - width:
                whole -= 1
            _tile(x, start, shifts, taps, whole, out, at)
        else:
            for i in range(size):
                out[uint64(at + i)] = 0
        for k in range(whole, shifts.size):  # the taps that reach past an end of x
            place = start + shifts[k]
            for i in range(max(0, -place), min(size, x.size - place)):
                out[uint64(at + i)] += taps[uint64(k)] * x[uint64(place + i)]


@intrinsic
def _recurse_groups(typing: Any, responses: Any, past: Any, count: Any, work: Any, first: Any, direction: Any) -> tuple:
    """Run a recursion on ``count`` samples of ``work`` from ``first``, a group of samples at a time.

    Each group becomes (the ``past`` samples before it, and the group itself) @ responses. ``past`` is a multiple of
    four. Those samples are added last, in four separate sums, since only they wait for the previous group.
    """

    def write(context: Any, builder: Any, signature: Any, arguments: Any) -> None:
        width, index = GROUP_BYTES * 8 // work.dtype.bitwidth, ir.IntType(64)
        vector = ir.VectorType(context.get_value_type(work.dtype), width)
        table, samples = (context.make_array(signature.args[k])(context, builder, arguments[k]).data for k in (0, 3))
        table, known, step = builder.bitcast(table, vector.as_pointer()), arguments[1], arguments[5]

        def response(row: Any) -> Any:
            return builder.load(builder.gep(table, [row]), align=1)

        def onward(sample: Any, steps: Any) -> Any:
            return builder.gep(sample, [builder.mul(steps, step)])

        def add(total: Any, sample: Any, row: Any) -> None:
            factor = builder.insert_element(vector(None), builder.load(sample), index(0))
            factor = builder.shuffle_vector(factor, factor, ir.VectorType(ir.IntType(32), width)(None))
            product = builder.fmul(factor, row, flags=["contract"])
            builder.store(builder.fadd(builder.load(total), product, flags=["contract"]), total)

        rows = [response(builder.add(known, index(k))) for k in range(width)]
        to_lowest = builder.select(builder.icmp_signed("<", step, index(0)), index(1 - width), index(0))
        with cgutils.for_range_slice(builder, index(0), arguments[2], index(width)) as (done, _):
            totals = [cgutils.alloca_once_value(builder, vector(None)) for _ in range(4)]
            group = onward(builder.gep(samples, [arguments[4]]), done)
            lowest = builder.gep(group, [to_lowest])
            for k, row in enumerate(rows):
                add(totals[k % 4], builder.gep(lowest, [index(k)]), row)
            with cgutils.for_range_slice(builder, index(0), known, index(4)) as (four, _):
                for k, total in enumerate(totals):
                    row = builder.add(four, index(k))
                    add(total, onward(group, builder.sub(row, known)), response(row))
            a, b, c, d = map(builder.load, totals)
            result = builder.fadd(builder.fadd(a, b), builder.fadd(c, d))
            builder.store(result, builder.bitcast(lowest, vector.as_pointer()), align=1)

    return types.void(responses, types.int64, types.int64, work, types.int64, types.int64), write


@njit(cache=True, nogil=True, fastmath={"contract"}, error_model="numpy")
def divide_in_groups(
    x: NDArray, responses: NDArray, shifts: NDArray, taps: NDArray, direction: int, buffer: NDArray, y: NDArray
) -> None:
    """Divide real samples as ``divide`` does, but run the recursion on a whole group of samples at once.

    ``shifts`` and ``taps`` hold only the far taps. The near taps are given as ``responses``: a group's response to each
    past sample, oldest first, and then to each of its own samples in memory order. ``buffer`` holds a block with a
    margin on either side, and is fastest if it is aligned to a cache line.
    """
    width = responses.shape[1]
    past, block = len(responses) - width, buffer[MARGIN:]
    length = min(BLOCK, abs(shifts[0])) if shifts.size else BLOCK
    length -= length % MARGIN if length > MARGIN else 0
    for done in range(0, x.size, length):
        count = min(length, x.size - done)
        start, first = (done, 0) if direction > 0 else (x.size - done - count, count - 1)
        convolve(y, start, count, shifts, taps, block, x, direction * length)
        for i in range(count):
            block[i] += x[uint64(start + i)]
        for k in range(1, past + 1):
            i = first - direction * k
            buffer[uint64(MARGIN + i)] = y[uint64(start + i)] if k <= done else 0
        for k in range(count, count + -count % width):  # the part of the last group past the block's end
            buffer[uint64(MARGIN + first + direction * k)] = 0
        _recurse_groups(responses, past, count, buffer, MARGIN + first, direction)
        for i in range(count):
            y[uint64(start + i)] = block[i]


@njit(cache=True, nogil=True, fastmath={"contract"}, error_model="numpy")
def divide(
    x: NDArray, nearest: NDArray, shifts: NDArray, taps: NDArray, far: int, direction: int, block: NDArray, y: NDArray
) -> None:
    """Compute y[i] = x[i] + Σ nearest[k] y[i − direction (k + 1)] + Σ taps[k] y[i + shifts[k]]. ``direction`` is ±1.

    In a block no longer than shifts[far], the taps from there on see only finished outputs, so they are a
    convolution. Only the others recurse, and the four ``nearest`` do so in registers.
    """
    far_shifts, far_taps = shifts[far:], taps[far:]
    length = min(block.size, abs(shifts[far])) if far < shifts.size else block.size
    a1, a2, a3, a4 = nearest[0], nearest[1], nearest[2], nearest[3]
    y1 = y2 = y3 = y4 = a1 - a1
    near = 0
    for done in range(0, x.size, length):
        count = min(length, x.size - done)
        start = done if direction > 0 else x.size - done - count
        convolve(y, start, count, far_shifts, far_taps, block, x, direction * length)
        i = 0 if direction > 0 else count - 1
        # The newest output comes last, so that each sample waits for one multiply-add only.
        if not far:
            for _ in range(count):
                value = x[uint64(start + i)] + block[uint64(i)]
                y1, y2, y3, y4 = value + a4 * y4 + a3 * y3 + a2 * y2 + a1 * y1, y1, y2, y3
                y[uint64(start + i)] = y1
                i += direction
            continue
        for t in range(done, done + count):
            while near < far and abs(shifts[uint64(near)]) <= t:
                near += 1
            value = x[uint64(start + i)] + block[uint64(i)]
            for k in range(near - 1, -1, -1):
                value += taps[uint64(k)] * y[uint64(start + i + shifts[uint64(k)])]
            y1, y2, y3, y4 = value + a4 * y4 + a3 * y3 + a2 * y2 + a1 * y1, y1, y2, y3
            y[uint64(start + i)] = y1
            i += direction


@njit(cache=True, nogil=True, fastmath={"contract"})
def gather(x: NDArray, outputs: NDArray, lags: NDArray, columns: NDArray) -> None:
    """Set columns[k, j] = x[outputs[j] − lags[k]], copying each run of consecutive outputs as a whole."""
    first = 0
    while first < outputs.size:
        count = 1
        while first + count < outputs.size and outputs[first + count] == outputs[first] + count:
            count += 1
        for k in range(lags.size):
            start = outputs[first] - lags[k]
            for j in range(count):
                columns[k, uint64(first + j)] = x[uint64(start + j)]
        first += count


@njit(cache=True, nogil=True, fastmath={"reassoc", "contract"})
def add_products(x: NDArray, runs: NDArray, left: NDArray, right: NDArray, sums: NDArray, carried: NDArray) -> None:
    """Add Σ conj(x[i − left[k, m]]) x[i − right[k, j]] to sums[k, m, j], over the i of each run (first, stop).

    Two left lags are combined with four right lags, so eight sums share six loads. The summation is compensated:
    ``carried`` keeps each rounding error for the next addition, so long data lose no digits.
    """
    for run in range(len(runs)):
        for first in range(runs[run, 0], runs[run, 1], BLOCK):
            for k in range(len(left)):
                s0 = s1 = s2 = s3 = t0 = t1 = t2 = t3 = x.dtype.type(0)
                l0, l1, r0, r1, r2, r3 = left[k, 0], left[k, 1], right[k, 0], right[k, 1], right[k, 2], right[k, 3]
                for i in range(first, min(first + BLOCK, runs[run, 1])):
                    a, b = x[uint64(i - l0)].conjugate(), x[uint64(i - l1)].conjugate()
                    x0, x1, x2, x3 = x[uint64(i - r0)], x[uint64(i - r1)], x[uint64(i - r2)], x[uint64(i - r3)]
                    s0, s1, s2, s3 = s0 + a * x0, s1 + a * x1, s2 + a * x2, s3 + a * x3
                    t0, t1, t2, t3 = t0 + b * x0, t1 + b * x1, t2 + b * x2, t3 + b * x3
                for n, part in enumerate((s0, s1, s2, s3, t0, t1, t2, t3)):
                    at = k, n >> 2, n & 3
                    sums[at], carried[at] = _two_sum(sums[at], carried[at] + part)


@njit(cache=True, nogil=True, fastmath=False)
def _two_sum(large: complex, small: complex) -> tuple[complex, complex]:
    """Return the rounded sum and its rounding error."""
    total = large + small
    return total, small - (total - large)
