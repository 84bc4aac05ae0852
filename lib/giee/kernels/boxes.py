"""Convolution with a real filter that fills a box: two rows at once, or on the spectra of rows."""

from typing import Any

import numpy as np
from llvmlite import ir
from numba import njit, types, uint64
from numba.core import cgutils
from numba.extending import intrinsic
from numpy.typing import NDArray

VECTOR = 32  # bytes
DEPTH = 6  # vectors in each of two sets of sums. With their two factors and a sample, they fill 15 of 16 registers.
CACHE_LINE = 64  # bytes
PREFETCH_DISTANCE = 512  # bytes
RUN = 64  # outputs that ``find_quiet`` first tests all at once


class _Vectors:
    """Write LLVM's portable vector code on the array arguments of an intrinsic, which are named by position."""

    def __init__(self, context: Any, builder: Any, signature: Any, arguments: Any) -> None:
        self.builder, real = builder, signature.args[0].dtype
        self.lanes = VECTOR * 8 // real.bitwidth
        self.type = ir.VectorType(context.get_value_type(real), self.lanes)
        self.data = [
            context.make_array(kind)(context, builder, value).data if isinstance(kind, types.Array) else None
            for kind, value in zip(signature.args, arguments, strict=True)
        ]

    def number(self, array: int, index: Any) -> Any:
        return self.builder.load(self.builder.gep(self.data[array], [index]))

    def pointer(self, array: int, index: Any, ahead: int = 0) -> Any:
        first = self.builder.bitcast(self.builder.gep(self.data[array], [index]), self.type.as_pointer())
        return self.builder.gep(first, [index.type(ahead)])

    def load(self, array: int, index: Any, ahead: int = 0) -> Any:
        return self.builder.load(self.pointer(array, index, ahead), align=1)

    def shuffle(self, values: Any, order: list[int]) -> Any:
        return self.builder.shuffle_vector(values, values, ir.VectorType(ir.IntType(32), self.lanes)(order))

    def broadcast(self, number: Any) -> Any:
        return self.shuffle(self.builder.insert_element(self.type(None), number, ir.IntType(32)(0)), [0] * self.lanes)

    def zeros(self) -> list[Any]:
        return [cgutils.alloca_once_value(self.builder, self.type(None)) for _ in range(DEPTH)]

    def add(self, total: Any, factor: Any, values: Any) -> None:
        product = self.builder.fmul(factor, values, flags=["contract"])
        self.builder.store(self.builder.fadd(self.builder.load(total), product, flags=["contract"]), total)

    def prefetch(self, array: int, index: Any) -> None:
        """Prefetch a tile some way beyond ``index``. An address outside the array is harmless."""
        builder, word = self.builder, ir.IntType(32)
        start = builder.bitcast(self.pointer(array, index), cgutils.voidptr_t)
        kind = ir.FunctionType(ir.VoidType(), [start.type, word, word, word])
        prefetch = cgutils.get_or_insert_function(builder.module, kind, "llvm.prefetch.p0")
        for offset in range(PREFETCH_DISTANCE, PREFETCH_DISTANCE + DEPTH * VECTOR, CACHE_LINE):
            builder.call(prefetch, [builder.gep(start, [word(offset)]), word(0), word(3), word(1)])


@intrinsic
def _two_tiles(
    typing: Any, x: Any, shifts: Any, taps: Any, out: Any, at: Any, other: Any, own: Any, count: Any
) -> tuple:
    """Compute the tiles of ``convolve_pairs`` that start at ``at`` and ``other``, with ``count`` taps."""

    def write(context: Any, builder: Any, signature: Any, arguments: Any) -> None:
        v = _Vectors(context, builder, signature, arguments)
        at, other, own, count = arguments[4:]
        first, second, shared = v.zeros(), v.zeros(), builder.sub(count, own)

        def add_taps(start: Any, stop: Any, place: Any, users: list[tuple[list[Any], Any]]) -> None:
            with cgutils.for_range(builder, stop, start) as loop:
                source = builder.add(place, v.number(1, loop.index))
                factors = [v.broadcast(v.number(2, builder.add(loop.index, skip))) for _, skip in users]
                for k in range(DEPTH):
                    values = v.load(0, source, k)
                    for (totals, _), factor in zip(users, factors, strict=True):
                        v.add(totals[k], factor, values)

        zero = own.type(0)
        foremost = v.number(1, builder.sub(count, own.type(1)))
        foremost = builder.select(builder.icmp_signed(">", foremost, zero), foremost, zero)
        for place in at, other:
            v.prefetch(0, builder.add(place, foremost))
            v.prefetch(3, place)
        add_taps(zero, own, at, [(first, zero)])
        add_taps(zero, shared, other, [(first, own), (second, zero)])
        add_taps(shared, count, other, [(second, zero)])
        for place, totals in (at, first), (other, second):
            for k, total in enumerate(totals):
                builder.store(builder.load(total), v.pointer(3, place, k), align=1)

    return types.void(x, shifts, taps, out, *[types.int64] * 4), write


@njit(cache=True, nogil=True)
def convolve_pairs(x: NDArray, first: int, pairs: int, own: int, shifts: NDArray, taps: NDArray, out: NDArray) -> None:
    """Compute out[i] = Σ taps[k] x[i + shifts[k]] on ``pairs`` pairs of rows from i = ``first``, all taps within x.

    The shifts repeat from row to row: shifts[own + k] = shifts[own] + shifts[k], and a row has |shifts[own]| samples,
    which is a tile or more. So two rows need nearly the same samples, and each load serves both.
    """
    step, width = shifts[own], DEPTH * VECTOR // x.itemsize
    length = abs(step)
    for pair in range(pairs):
        row = first + 2 * pair * length + max(-step, 0)
        for column in range(0, length, width):
            at = row + min(column, length - width)
            _two_tiles(x, shifts, taps, out, at, at + step, own, shifts.size)


@intrinsic
def _spectral_tile(
    typing: Any, x: Any, shifts: Any, gains: Any, out: Any, start: Any, gain: Any, at: Any, stride: Any, count: Any
) -> tuple:
    """Compute one vector of frequencies in ``DEPTH`` rows of ``convolve_columns``. The indices are flat."""

    def write(context: Any, builder: Any, signature: Any, arguments: Any) -> None:
        v = _Vectors(context, builder, signature, arguments)
        start, gain, at, stride, count = arguments[4:]
        rows = [builder.mul(stride, stride.type(k)) for k in range(DEPTH)]
        by_real, by_imaginary = v.zeros(), v.zeros()
        with cgutils.for_range(builder, count) as loop:
            source = builder.add(start, builder.mul(stride, v.number(1, loop.index)))
            both = v.load(2, builder.add(gain, builder.mul(loop.index, gain.type(v.lanes))))
            real, imaginary = (v.shuffle(both, [i - i % 2 + part for i in range(v.lanes)]) for part in (0, 1))
            for k, row in enumerate(rows):
                values = v.load(0, builder.add(source, row))
                v.add(by_real[k], real, values)
                v.add(by_imaginary[k], imaginary, values)
        for k, row in enumerate(rows):
            swapped = v.shuffle(builder.load(by_imaginary[k]), [i ^ 1 for i in range(v.lanes)])
            v.add(by_real[k], v.type([-1.0, 1.0] * (v.lanes // 2)), swapped)
            builder.store(builder.load(by_real[k]), v.pointer(3, builder.add(at, row)), align=1)

    return types.void(x, shifts, gains, out, *[types.int64] * 5), write


@njit(cache=True, nogil=True)
def convolve_columns(x: NDArray, first: int, shifts: NDArray, gains: NDArray, out: NDArray) -> None:
    """Compute out[r, f] = Σ gain[k, f] x[first + r + shifts[k], f], on complex numbers viewed as pairs of reals.

    ``gains`` has the shape (vectors in a row, k, reals in a vector). ``out`` has a multiple of ``DEPTH`` rows.
    """
    stride, lanes = x.shape[1], gains.shape[2]
    for vector in range(len(gains)):
        for row in range(0, len(out), DEPTH):
            at = row * stride + vector * lanes
            _spectral_tile(
                x, shifts, gains, out, first * stride + at, vector * shifts.size * lanes, at, stride, len(shifts)
            )


@njit(cache=True, nogil=True, fastmath={"reassoc", "contract"})
def copy_rows(x: NDArray, first: int, step: int, width: int, rows: NDArray, powers: NDArray) -> None:
    """Copy ``width`` samples of x from first + r step into each row r, padded with zeros, and find its mean square."""
    for r in range(len(rows)):
        start, row, total = first + r * step, rows[r], x.dtype.type(0)
        low = min(max(-start, 0), width)
        high = max(min(width, x.size - start), low)
        for i in range(low):
            row[uint64(i)] = 0
        for i in range(low, high):
            row[uint64(i)] = value = x[uint64(start + i)]
            total += value * value
        for i in range(high, row.size):
            row[uint64(i)] = 0
        powers[r] = total / row.size


@njit(cache=True, nogil=True, fastmath={"contract"})
def find_quiet(
    x: NDArray, first: int, length: int, shifts: NDArray, sizes: NDArray, floors: NDArray, places: NDArray
) -> int:
    """List vectors that cover the outputs i at which Σ sizes[k] |x[i + shifts[k]]| is below the floor, and count them.

    There is a floor for each row of ``length`` outputs from i = ``first``, and NaN marks the whole row. ``places``
    receives each vector's first index.
    """
    totals, lanes, count = np.empty(length, x.dtype), VECTOR // x.itemsize, 0
    for row in range(floors.size):
        floor, origin = floors[row], first + row * length
        for i in range(length):
            totals[i] = 0
        for k in range(shifts.size):
            start, size = origin + shifts[k], sizes[k]
            for i in range(max(0, -start), min(length, x.size - start)):
                totals[uint64(i)] += size * abs(x[uint64(start + i)])
        for run in range(0, length, RUN):
            is_loud, stop = True, min(run + RUN, length)
            for i in range(run, stop):
                is_loud &= totals[uint64(i)] >= floor
            if is_loud:
                continue
            for vector in range(run, stop, lanes):
                at, is_loud = min(vector, length - lanes), True
                for i in range(at, at + lanes):
                    is_loud &= totals[uint64(i)] >= floor
                places[count] = origin + at
                count += not is_loud
    return count


@intrinsic
def _scattered_tile(typing: Any, x: Any, shifts: Any, taps: Any, sums: Any, places: Any, count: Any) -> tuple:
    """Sum the first ``count`` taps for the vector of outputs at each of ``DEPTH`` places."""

    def write(context: Any, builder: Any, signature: Any, arguments: Any) -> None:
        v, index = _Vectors(context, builder, signature, arguments), arguments[5].type
        totals, starts = v.zeros(), [v.number(4, index(k)) for k in range(DEPTH)]
        with cgutils.for_range(builder, arguments[5]) as loop:
            shift, factor = v.number(1, loop.index), v.broadcast(v.number(2, loop.index))
            for total, start in zip(totals, starts, strict=True):
                v.add(total, factor, v.load(0, builder.add(start, shift)))
        for k, total in enumerate(totals):
            builder.store(builder.load(total), v.pointer(3, index(0), k), align=1)

    return types.void(x, shifts, taps, sums, places, types.int64), write


@njit(cache=True, nogil=True, fastmath={"contract"})
def convolve_at(x: NDArray, places: NDArray, shifts: NDArray, taps: NDArray, out: NDArray) -> None:
    """Compute out[i] = Σ taps[k] x[i + shifts[k]] for a vector of i from each of the rising ``places``.

    The shifts grow in size and have one sign. Terms that fall off an end are dropped.
    """
    lanes = VECTOR // x.itemsize
    some, sums = np.empty(DEPTH, np.int64), np.empty((DEPTH, lanes), x.dtype)
    for first in range(0, places.size, DEPTH):
        for n in range(DEPTH):
            some[n] = places[min(first + n, places.size - 1)]
        whole = shifts.size
        while whole and (some[0] + shifts[whole - 1] < 0 or some[DEPTH - 1] + shifts[whole - 1] + lanes > x.size):
            whole -= 1
        _scattered_tile(x, shifts, taps, sums, some, whole)
        for n in range(DEPTH):
            for k in range(whole, shifts.size):
                start = some[n] + shifts[k]
                if not -lanes < start < x.size:
                    break
                for i in range(max(0, -start), min(lanes, x.size - start)):
                    sums[n, i] += taps[k] * x[uint64(start + i)]
            for i in range(lanes):
                out[uint64(some[n] + i)] = sums[n, i]
