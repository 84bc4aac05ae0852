"""The hyperbolic Radon transform: spraying along t² = τ² + delay², and summing along it, by linear interpolation.

Times are in samples. ``squares`` holds τ², and ``delays[output trace, input trace]`` the squared delays, both in the
precision in which t is to be found. ``first`` is the time of sample 0. A trace is worked on as a pair of numbers for
each sample, so that one access serves both neighbours of an arrival, and two last pairs take the late arrivals.
"""

from typing import Any

import numpy as np
from llvmlite import ir
from numba import njit, types, uint64
from numba.extending import intrinsic, register_jitable
from numpy.typing import NDArray

LANES = 8


class _Vectors:
    """Emits the LLVM instructions that spraying and summing have in common, for LANES consecutive τ.

    The arguments of both are (early, shares, tau, trace, pairs). Numba's own loops would take one number at a time.
    """

    def __init__(self, context: Any, builder: Any, signature: Any, arguments: Any) -> None:
        self.context, self.builder, self.kinds, self.arguments = context, builder, signature.args, arguments

    def pointer(self, array: int, index: Any, lanes: int) -> Any:
        data = self.context.make_array(self.kinds[array])(self.context, self.builder, self.arguments[array]).data
        vector = ir.VectorType(self.context.get_value_type(self.kinds[array].dtype), lanes)
        return self.builder.bitcast(self.builder.gep(data, [index]), vector.as_pointer())

    def load(self, array: int, index: Any, lanes: int) -> Any:
        return self.builder.load(self.pointer(array, index, lanes), align=1)

    def shuffle(self, a: Any, b: Any, order: Any) -> Any:
        return self.builder.shuffle_vector(a, b, ir.VectorType(ir.IntType(32), len(order))(list(order)))

    def place(self, lane: int) -> Any:
        """Return the index in the pairs of one lane's arrival."""
        b, tau = self.builder, self.arguments[2]
        sample = b.zext(b.extract_element(self.load(0, b.add(tau, tau.type(lane)), 1), tau.type(0)), tau.type)
        return b.add(sample, sample)

    def lagging(self) -> tuple[Any, Any]:
        """Return which lanes arrive a sample short of a run of consecutive samples, and whether none is further off.

        That holds wherever the hyperbola stretches time by little, and one access then serves all the lanes.
        """
        b, early = self.builder, self.load(0, self.arguments[2], LANES)
        run = b.add(self.shuffle(early, early, [0] * LANES), early.type(list(range(LANES))))
        lags = b.sub(run, early)
        strays = b.bitcast(b.icmp_unsigned(">", lags, lags.type(1)), ir.IntType(LANES))
        return b.icmp_unsigned("==", lags, lags.type(1)), b.icmp_unsigned("==", strays, strays.type(0))

    def add_to(self, array: int, index: Any, values: Any) -> None:
        total = self.builder.fadd(self.load(array, index, values.type.count), values)
        self.builder.store(total, self.pointer(array, index, values.type.count), align=1)


@intrinsic
def _spray_some(typing: Any, early: Any, shares: Any, tau: Any, trace: Any, pairs: Any) -> tuple:
    """Add (value, value × fraction) to the pair at each arrival."""

    def write(context: Any, builder: Any, signature: Any, arguments: Any) -> None:
        v = _Vectors(context, builder, signature, arguments)
        shares, values = (v.load(array, arguments[2], LANES) for array in (1, 3))
        moments, zero, (lags, is_run) = builder.fmul(values, shares), values.type(None), v.lagging()

        def aligned(x: Any) -> Any:
            moved = v.shuffle(builder.select(lags, x, zero), zero, range(1, LANES + 1))
            return builder.fadd(builder.select(lags, zero, x), moved)

        with builder.if_else(is_run) as (together, one_by_one):
            with together:
                order = [k + part for k in range(LANES) for part in (0, LANES)]
                v.add_to(4, v.place(0), v.shuffle(aligned(values), aligned(moments), order))
            with one_by_one:
                for k in range(LANES):
                    v.add_to(4, v.place(k), v.shuffle(values, moments, [k, LANES + k]))

    return types.void(early, shares, types.int64, trace, pairs), write


@intrinsic
def _sum_some(typing: Any, early: Any, shares: Any, tau: Any, trace: Any, pairs: Any) -> tuple:
    """Add value + slope × fraction to the trace, from the pair (value, slope) at each arrival."""

    def write(context: Any, builder: Any, signature: Any, arguments: Any) -> None:
        v = _Vectors(context, builder, signature, arguments)
        shares = v.load(1, arguments[2], LANES)
        lags, is_run = v.lagging()

        def split(found: Any) -> list:
            return [v.shuffle(found, found, range(k, 2 * LANES, 2)) for k in (0, 1)]

        def add(values: Any, slopes: Any) -> None:
            v.add_to(3, arguments[2], builder.fadd(values, builder.fmul(slopes, shares)))

        with builder.if_else(is_run) as (together, one_by_one):
            with together:
                run = split(v.load(4, v.place(0), 2 * LANES))
                add(*(builder.select(lags, v.shuffle(x, x, [0, *range(LANES - 1)]), x) for x in run))
            with one_by_one:
                found = [v.load(4, v.place(k), 2) for k in range(LANES)]
                while len(found) > 1:
                    halves = zip(found[::2], found[1::2], strict=True)
                    found = [v.shuffle(a, b, range(2 * a.type.count)) for a, b in halves]
                add(*split(found[0]))

    return types.void(early, shares, types.int64, trace, pairs), write


@register_jitable
def _find_arrivals(squares: NDArray, delay: float, first: float, early: NDArray, shares: NDArray) -> int:
    """Set the sample before each arrival, and the fraction towards the next. Return how many τ may reach the trace."""
    real, samples = squares.dtype.type, len(squares)
    latest = first + samples
    count = int(max(min(np.sqrt(max(latest * latest - delay, 0.0)) - first + 2, samples), 0))
    for tau in range(uint64(count)):
        t = max(min(np.sqrt(squares[tau] + delay) - real(first), real(samples)), real(0))
        early[tau] = sample = np.int32(t)
        shares[tau] = t - real(sample)
    return count


@njit(cache=True, nogil=True, error_model="numpy")
def spray(model: NDArray, squares: NDArray, delays: NDArray, first: float, data: NDArray) -> None:
    """Spread each model[p, τ] onto its arrival in each trace of the data."""
    samples = model.shape[1]
    pairs = np.empty(2 * samples + 4, data.dtype)
    early, shares = np.empty(samples, np.int32), np.empty(samples, data.dtype)
    for h in range(len(data)):
        pairs[:] = 0
        for p in range(len(model)):
            trace, count = model[p], _find_arrivals(squares, delays[h, p], first, early, shares)
            for start in range(0, 2 * LANES, LANES):  # a vector that overlapped the last one would wait for its store
                for tau in range(start, count - LANES + 1, 2 * LANES):
                    _spray_some(early, shares, tau, trace, pairs)
            for tau in range(count - count % LANES, count):
                pairs[2 * early[tau]] += trace[tau]
                pairs[2 * early[tau] + 1] += trace[tau] * shares[tau]
        data[h, 0] = pairs[0] - pairs[1]
        for t in range(1, samples):
            data[h, t] = pairs[2 * t] - pairs[2 * t + 1] + pairs[2 * t - 1]


@njit(cache=True, nogil=True, error_model="numpy")
def stack(data: NDArray, squares: NDArray, delays: NDArray, first: float, model: NDArray) -> None:
    """Sum the data along each hyperbola: the adjoint of ``spray``."""
    samples = data.shape[1]
    pairs = np.zeros(2 * samples + 4, data.dtype)
    early, shares = np.empty(samples, np.int32), np.empty(samples, data.dtype)
    model[:] = 0
    for h in range(len(data)):
        for t in range(samples):
            pairs[2 * t], pairs[2 * t + 1] = data[h, t], (data[h, t + 1] if t + 1 < samples else 0) - data[h, t]
        for p in range(len(model)):
            trace, count = model[p], _find_arrivals(squares, delays[p, h], first, early, shares)
            for tau in range(0, count - LANES + 1, LANES):
                _sum_some(early, shares, tau, trace, pairs)
            for tau in range(count - count % LANES, count):
                trace[tau] += pairs[2 * early[tau]] + shares[tau] * pairs[2 * early[tau] + 1]
