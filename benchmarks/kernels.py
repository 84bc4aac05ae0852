"""How near each kernel comes to the machine's limits, what a second thread adds, and what denormal numbers cost."""

import os
from collections.abc import Callable, Iterator
from functools import partial

import numpy as np
from numpy.typing import NDArray

import giee
from benchmarks.helix import applying, full_box, noise
from benchmarks.peers import survey
from benchmarks.timing import at_least, at_most, best_seconds, print_table
from giee.operators.threads import run_in_threads

ODD = 997, 1009
MATRIX = 600  # the side of a matrix product that runs at the processor's peak rate


def operators() -> Iterator[tuple[str, giee.Operator, int]]:
    """Yield each operator's name, the operator, and its number of multiply-adds."""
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
    """Compare the slower of each forward and adjoint with a copy of as many bytes, and with BLAS."""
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


def speedups(*works: Callable[[], NDArray]) -> list[float]:
    """Return each function's speedup on two threads, measured in the same turns."""
    for work in works:
        np.testing.assert_array_equal(on_threads(1, work).copy(), on_threads(2, work))
    seconds = best_seconds(*(partial(on_threads, count, work) for work in works for count in (1, 2)), repeat=30)
    return [alone / shared for alone, shared in zip(seconds[::2], seconds[1::2], strict=True)]


def threads() -> Iterator[list[str]]:
    square, products = noise((128, 128)), np.empty((96, 128, 128), np.float32)

    def multiply() -> NDArray:
        """Do work with no serial part and little traffic to memory, which shows the machine's own limit."""
        run_in_threads(
            lambda some: np.matmul(np.broadcast_to(square, products[some].shape), square, products[some]), 96, 0.005
        )
        return products

    for name, A in [
        ("Helix convolution, 10 × 10 on 2000 × 2000", giee.HelixConvolution(full_box((10, 10)), (2000, 2000))),
        ("Convolution, 101 taps on 1000 × 1000", giee.Convolution(noise((101,)), (1000, 1000))),
        ("Radon, 239 × 191 × 1009", radon()),
        ("Kirchhoff", survey()[0]),
    ]:
        for way, B in ("forward", A), ("adjoint", A.H):
            ours, limit = speedups(applying(B, noise(B.model_shape)), multiply)
            yield [f"{name}, {way}", *at_least(ours, 1.6), f"{limit:.3g}×"]


def decay() -> Iterator[list[str]]:
    """Time recursions on an impulse, whose response decays into denormal numbers, against noise, which never does."""
    for name, A in [
        ("Helix division", giee.HelixDivision(giee.HelixFilter([(0, 1), (1, 0)], [-0.6, -0.2]), ODD)),
        ("Leaky integration", giee.CausalIntegration(ODD[0] * ODD[1], 0.9)),
    ]:
        impulse = np.zeros(A.model_shape, np.float32)
        impulse.flat[0] = 1
        fading, steady = best_seconds(applying(A, impulse), applying(A, noise(A.model_shape)), repeat=15)
        yield [f"{name}: time on an impulse, over that on noise", *at_most(fading / steady, 1.2)]


def main() -> None:
    heads = ["ms", "Copies", "Of BLAS's multiply-add rate"]
    print_table(["Kernel", *(f"{head}, {dtype}" for dtype in ("float32", "float64") for head in heads)], limits())
    print_table(["On two threads", "Faster by", "Goal", "Small matrix products, likewise"], threads())
    print_table(["Work", "Ratio", "Goal"], decay())
