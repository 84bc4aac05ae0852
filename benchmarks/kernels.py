"""How near each kernel comes to the machine's limits, what a second thread adds, and how the PEF scales."""

import os
import tracemalloc
from collections.abc import Callable, Iterator
from functools import partial

import numpy as np
from numpy.typing import NDArray

import giee
from benchmarks.helix import applying, full_box, noise, texture
from benchmarks.peers import survey
from benchmarks.timing import at_least, at_most, best_seconds, print_table
from giee.operators.threads import share

ODD = 997, 1009
MATRIX = 600  # the side of a product that keeps the multipliers as busy as they can be


def operators() -> Iterator[tuple[str, giee.Operator, int]]:
    """Each with its number of multiply-adds."""
    trace = giee.HelixFilter(np.arange(1, 21), np.full(20, 0.04))
    for name, f, shape in [
        ("3 × 5", full_box((3, 5)), ODD),
        ("10 × 10", full_box((10, 10)), ODD),
        ("3 × 3 × 5 in a cube", full_box((3, 3, 5)), (97, 101, 103)),
        ("20 taps on one trace", trace, (1_000_003,)),
    ]:
        count = len(f.offsets) * int(np.prod(shape))
        yield f"Helix convolution, {name}", giee.HelixConvolution(f, shape), count
        yield f"Helix division, {name}", giee.HelixDivision(f, shape), count
    yield "Convolution, 31 taps", giee.Convolution(noise((31,)), ODD), 31 * ODD[0] * ODD[1]
    yield "Gradient", giee.Gradient(ODD), 2 * ODD[0] * ODD[1]
    yield "Radon", radon(), 2 * 239 * 191 * 1009
    born = survey()[0]
    yield "Kirchhoff", born, born.nonzeros()


def radon() -> giee.Operator:
    return giee.Radon(giee.Mesh(1009), np.arange(191), np.linspace(-20, 60, 239))


def limits() -> Iterator[list[str]]:
    """The slower of the forward and the adjoint, against a copy of as many bytes and against BLAS."""
    for name, A, count in operators():
        cells = [name]
        for dtype in np.float32, np.float64:
            m, d, square = (noise(shape).astype(dtype) for shape in (A.model_shape, A.data_shape, (MATRIX, MATRIX)))
            half, product = np.ones((m.size + d.size) // 2, dtype), partial(np.matmul, square, square)
            *ours, copy, peak = best_seconds(applying(A, m), applying(A.H, d), half.copy, product, repeat=6)
            rate = count / max(ours) / (MATRIX**3 / peak)
            cells += [f"{1e3 * max(ours):.3g}", f"{max(ours) / copy:.3g}", f"{rate:.0%}"]
        yield cells


def on_threads(count: int, work: Callable[[], NDArray]) -> NDArray:
    before = os.environ.get("NUMBA_NUM_THREADS")
    os.environ["NUMBA_NUM_THREADS"] = str(count)
    try:
        return work()
    finally:  # numba refuses to compile while this differs from what its own threads began with
        if before is None:
            del os.environ["NUMBA_NUM_THREADS"]
        else:
            os.environ["NUMBA_NUM_THREADS"] = before


def speedup(work: Callable[[], NDArray]) -> float:
    one, two = (partial(on_threads, count, work) for count in (1, 2))
    np.testing.assert_array_equal(one().copy(), two())
    alone, shared = best_seconds(one, two, repeat=40)
    return alone / shared


def machine() -> Iterator[list[str]]:
    """What a second thread adds to work that has no serial part."""
    square, products = noise((200, 200)), np.empty((64, 200, 200), np.float32)
    source, copy = np.ones((2, 2000, 2000), np.float32)

    def multiply() -> NDArray:
        share(lambda some: [np.matmul(square, square, out=out) for out in products[some]], len(products), 0.01)
        return products

    def move() -> NDArray:
        share(lambda some: np.copyto(copy[some], source[some]), len(copy), 0.001)
        return copy

    for name, work in ("matrix products within the cache", multiply), ("a copy of 2000 × 2000", move):
        yield [f"The machine's limit: {name}", f"{speedup(work):.3g}×", ""]


def threads() -> Iterator[list[str]]:
    yield from machine()
    for name, A in [
        ("Helix convolution, 10 × 10 on 2000 × 2000", giee.HelixConvolution(full_box((10, 10)), (2000, 2000))),
        ("Convolution, 101 taps on 1000 × 1000", giee.Convolution(noise((101,)), (1000, 1000))),
        ("Radon, 239 × 191 × 1009", radon()),
        ("Kirchhoff", survey()[0]),
    ]:
        for way, B in ("forward", A), ("adjoint", A.H):
            yield [f"{name}, {way}", *at_least(speedup(applying(B, noise(B.model_shape))), 1.6)]


def decay() -> Iterator[list[str]]:
    """An impulse's response passes through the denormal numbers, and that of noise never does."""
    for name, A in [
        ("Helix division", giee.HelixDivision(giee.HelixFilter([(0, 1), (1, 0)], [-0.6, -0.2]), ODD)),
        ("Leaky integration", giee.CausalIntegration(ODD[0] * ODD[1], 0.9)),
    ]:
        impulse = np.zeros(A.model_shape, np.float32)
        impulse.flat[0] = 1
        fading, steady = best_seconds(applying(A, impulse), applying(A, noise(A.model_shape)), repeat=15)
        yield [f"{name}: time on an impulse, over that on noise", *at_most(fading / steady, 1.2)]


def peak_bytes(work: Callable[[], object]) -> int:
    tracemalloc.start()
    work()
    peak = tracemalloc.get_traced_memory()[1]
    tracemalloc.stop()
    return peak


def scaling() -> Iterator[list[str]]:
    small, large = (partial(giee.estimate_pef, texture((side, side)), (10, 10)) for side in (1000, 3163))
    quick, slow = best_seconds(small, large, repeat=4)
    yield ["`estimate_pef`: time on ten million samples, over that on one", *at_most(slow / quick, 15)]
    yield ["`estimate_pef`: memory, likewise", *at_most(peak_bytes(large) / peak_bytes(small), 11)]


def main() -> None:
    heads = ["ms", "Copies", "Of BLAS's multiply-add rate"]
    print_table(["Kernel", *(f"{head}, {dtype}" for dtype in ("float32", "float64") for head in heads)], limits())
    print_table(["On two threads", "Faster by", "Goal"], threads())
    print_table(["Work", "Ratio", "Goal"], [*decay(), *scaling()])
