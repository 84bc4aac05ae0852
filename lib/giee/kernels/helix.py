"""Convolution and polynomial division on flat arrays. Terms that fall off either end are dropped."""

from typing import Any

from llvmlite import ir
from numba import njit, types, uint64
from numba.core import cgutils
from numba.extending import intrinsic
from numpy.typing import NDArray

TILE = 256  # bytes of output that stay in vector registers while all the taps are added to them
BLOCK = 1024  # samples at a time, to stay in the first-level cache
FAR = 24  # a shorter lag would make the blocks of a division too short to vectorize


@intrinsic
def _tile(typing: Any, x: Any, start: Any, shifts: Any, taps: Any, count: Any, out: Any, at: Any) -> tuple:
    """out[at + i] = Σ taps[k] x[start + i + shifts[k]] over k < count, for a tile of i.

    It is written in LLVM's portable vectors, since numba's own loops would load and store the sums at each tap.
    """

    def write(context: Any, builder: Any, signature: Any, arguments: Any) -> None:
        is_complex = isinstance(out.dtype, types.Complex)
        real = out.dtype.underlying_float if is_complex else out.dtype
        lanes = range(TILE * 8 // real.bitwidth)
        vector = ir.VectorType(context.get_value_type(real), len(lanes))

        def element(argument: int, index: Any) -> Any:
            array = context.make_array(signature.args[argument])(context, builder, arguments[argument])
            return builder.gep(array.data, [index])

        def tile(argument: int, index: Any) -> Any:
            return builder.bitcast(element(argument, index), vector.as_pointer())

        def shuffle(a: Any, b: Any, order: list[int]) -> Any:
            return builder.shuffle_vector(a, b, ir.VectorType(ir.IntType(32), len(lanes))(order))

        def add(factor: Any, values: Any) -> None:
            factor = builder.insert_element(vector(None), factor, ir.IntType(32)(0))
            product = builder.fmul(shuffle(factor, factor, [0] * len(lanes)), values, flags=["contract"])
            builder.store(builder.fadd(builder.load(total), product, flags=["contract"]), total)

        total = cgutils.alloca_once_value(builder, vector(None))
        with cgutils.for_range(builder, arguments[4]) as loop:
            shift, tap = builder.load(element(2, loop.index)), builder.load(element(3, loop.index))
            values = builder.load(tile(0, builder.add(arguments[1], shift)), align=1)
            if is_complex:
                times_i = shuffle(values, builder.fneg(values), [i - 1 if i % 2 else len(lanes) + i + 1 for i in lanes])
                add(builder.extract_value(tap, 0), values)
                add(builder.extract_value(tap, 1), times_i)
            else:
                add(tap, values)
        builder.store(builder.load(total), tile(5, arguments[6]), align=1)

    return types.void(x, types.int64, shifts, taps, types.int64, out, types.int64), write


@njit(cache=True, nogil=True, fastmath={"contract"})
def convolve(x: NDArray, first: int, count: int, shifts: NDArray, taps: NDArray, out: NDArray) -> None:
    """out[i] = Σ taps[k] x[first + i + shifts[k]] for i < count.

    The shifts grow in size and have one sign: they are −lags forward, and +lags in the adjoint. If ``out`` has
    room, the last tile is written whole.
    """
    width = TILE // x.itemsize
    for at in range(0, count, width):
        start, whole = first + at, 0
        size = min(width, count - at)
        if at + width <= out.size:
            whole = shifts.size if shifts.size and start + shifts[0] + width <= x.size else 0
            while whole and not 0 <= start + shifts[whole - 1] <= x.size - width:
                whole -= 1
            _tile(x, start, shifts, taps, whole, out, at)
        else:
            for i in range(size):
                out[uint64(at + i)] = 0
        for k in range(whole, shifts.size):  # the taps that hang over an end
            place = start + shifts[k]
            for i in range(max(0, -place), min(size, x.size - place)):
                out[uint64(at + i)] += taps[uint64(k)] * x[uint64(place + i)]


@njit(cache=True, nogil=True, fastmath={"contract"})
def divide(
    x: NDArray, nearest: NDArray, shifts: NDArray, taps: NDArray, far: int, direction: int, block: NDArray, y: NDArray
) -> None:
    """y[i] = x[i] + Σ nearest[k] y[i − direction (k + 1)] + Σ taps[k] y[i + shifts[k]], in a direction of ±1.

    In a block no longer than shifts[far], the taps from there on see only finished outputs, so they are a
    convolution. Only the others recurse, and the four ``nearest`` do so in registers. The recursion waits on its
    own results, so x is read from memory there, at no cost.
    """
    far_shifts, far_taps = shifts[far:], taps[far:]
    length = min(block.size, abs(shifts[far])) if far < shifts.size else block.size
    a1, a2, a3, a4 = nearest[0], nearest[1], nearest[2], nearest[3]
    y1 = y2 = y3 = y4 = a1 - a1
    near = 0
    for done in range(0, x.size, length):
        count = min(length, x.size - done)
        start = done if direction > 0 else x.size - done - count
        convolve(y, start, count, far_shifts, far_taps, block)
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
    """columns[k, j] = x[outputs[j] − lags[k]], copying each run of consecutive outputs as a whole."""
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
    """sums[k, j] += Σ conj(x[i − left[k]]) x[i − right[k, j]], over the i from the first to the stop of each run.

    Four sums share each load. What an addition rounds away is carried to the next, so long data lose no digits.
    """
    for run in range(len(runs)):
        for first in range(runs[run, 0], runs[run, 1], BLOCK):
            for k in range(left.size):
                s0, s1, s2, s3 = carried[k, 0], carried[k, 1], carried[k, 2], carried[k, 3]
                lag, r0, r1, r2, r3 = left[k], right[k, 0], right[k, 1], right[k, 2], right[k, 3]
                for i in range(first, min(first + BLOCK, runs[run, 1])):
                    shared = x[uint64(i - lag)].conjugate()
                    s0 += shared * x[uint64(i - r0)]
                    s1 += shared * x[uint64(i - r1)]
                    s2 += shared * x[uint64(i - r2)]
                    s3 += shared * x[uint64(i - r3)]
                for j, part in enumerate((s0, s1, s2, s3)):
                    sums[k, j], carried[k, j] = _two_sum(sums[k, j], part)


@njit(cache=True, nogil=True, fastmath=False)
def _two_sum(large: complex, small: complex) -> tuple[complex, complex]:
    total = large + small
    return total, small - (total - large)
