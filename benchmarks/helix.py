"""The helix operators against OpenCV and against the book's loops, compiled by numba."""

from collections.abc import Callable, Iterator, Sequence
from functools import partial

import numpy as np
from numba import njit
from numpy.typing import NDArray

import giee
from benchmarks.needs import peer_module
from benchmarks.timing import at_least, best_seconds, print_table, require_same, rows_or_advice
from giee.helix.pef import blank_pef

SAME_FILTER = 1e-4  # the book's loop may stop when it is this near to the least-squares coefficients
BOXES = [(2, 2), (3, 3), (3, 5), (5, 5), (7, 7), (11, 11), (15, 15), (19, 19), (21, 21), (31, 11), (29, 31), (31, 31)]
OTHER_IMAGES = [(1000, "float64"), (300, "float32"), (2000, "float32")]


@njit
def plain_division(x: NDArray, lags: NDArray, taps: NDArray, adjoint: bool) -> NDArray:
    y = np.empty_like(x)
    if adjoint:
        for i in range(x.size - 1, -1, -1):
            value = x[i]
            for k in range(lags.size):
                if i + lags[k] < x.size:
                    value -= taps[k] * y[i + lags[k]]
            y[i] = value
    else:
        for i in range(x.size):
            value = x[i]
            for k in range(lags.size):
                if lags[k] <= i:
                    value -= taps[k] * y[i - lags[k]]
            y[i] = value
    return y


@njit
def plain_pef(x: NDArray, lags: NDArray, used: NDArray, goal: NDArray) -> tuple[NDArray, int]:
    """Run conjugate directions on the convolution of the data with the unknown filter."""
    a, g, s = np.zeros_like(goal), np.zeros_like(goal), np.zeros_like(goal)
    r, G, S = x * used, np.zeros_like(x), np.zeros_like(x)
    for iteration in range(10_000):
        if np.abs(a - goal).max() <= SAME_FILTER:
            return a, iteration
        G[:] = 0
        for k in range(lags.size):
            total = np.float32(0)
            for i in range(lags[k], x.size):
                total += r[i] * x[i - lags[k]]
            g[k] = total
            for i in range(lags[k], x.size):
                G[i] += total * x[i - lags[k]]
        G *= used
        GG = GS = SS = Gr = Sr = 0.0
        for i in range(x.size):
            Gi, Si = np.float64(G[i]), np.float64(S[i])
            GG, GS, SS, Gr, Sr = GG + Gi * Gi, GS + Gi * Si, SS + Si * Si, Gr + Gi * r[i], Sr + Si * r[i]
        alpha, beta = -Gr / GG, 0.0
        if SS:
            alpha, beta = (GS * Sr - SS * Gr) / (GG * SS - GS * GS), (GS * Gr - GG * Sr) / (GG * SS - GS * GS)
        for step, gradient, unknown in (s, g, a), (S, G, r):
            for i in range(step.size):
                step[i] = alpha * gradient[i] + beta * step[i]
                unknown[i] += step[i]
    raise ValueError("the book's loop did not reach the filter")


def noise(shape: tuple[int, ...]) -> NDArray:
    return np.random.default_rng(0).standard_normal(shape, np.float32)


def applying(A: giee.Operator, x: NDArray) -> Callable[[], NDArray]:
    return lambda: A @ x


def full_box(box: tuple[int, ...]) -> giee.HelixFilter:
    """Return a stable filter with a coefficient at every place of a PEF."""
    offsets = blank_pef(box).offsets
    taps = noise((len(offsets),))
    return giee.HelixFilter(offsets, 0.9 * taps / np.abs(taps).sum())


def convolutions() -> Iterator[list[str]]:
    cv2 = peer_module("cv2", "opencv-python-headless")
    cv2.setNumThreads(1)
    cases = [(box, 1000, "float32") for box in BOXES]
    cases += [((n, n), *image) for image in OTHER_IMAGES for n in (3, 11, 19, 31)]
    for box, side, dtype in cases:
        # With a margin of zeros, the helix and the plane give one answer.
        x = np.pad(noise((side - 32, side - 32)), 16).astype(dtype)
        f, weights, one = full_box(box), np.zeros(box, dtype), box[1] // 2
        weights[0, one] = 1
        weights[f.offsets[:, 0], f.offsets[:, 1] + one] = f.coefficients
        A = giee.HelixConvolution(f, x.shape)
        for name, B, w, anchor in [
            ("forward", A, weights[::-1, ::-1].copy(), (box[1] - 1 - one, box[0] - 1)),
            ("adjoint", A.H, weights, (one, 0)),
        ]:
            ours, peer = applying(B, x), partial(cv2.filter2D, x, -1, w, anchor=anchor, borderType=cv2.BORDER_CONSTANT)
            require_same(ours(), peer())
            work = f"Convolution, {box[0]} × {box[1]} on {side}² {dtype}, {name}"
            mine, theirs = best_seconds(ours, peer, repeat=15)
            yield row(work, "OpenCV", mine, theirs, 1.2)


def divisions() -> Iterator[list[str]]:
    x = noise((1000, 1000))
    for box, goal in ((3, 5), 6), ((5, 5), 6), ((7, 7), 6), ((10, 10), 10):
        f = full_box(box)
        A = giee.HelixDivision(f, x.shape)
        for name, B in ("forward", A), ("adjoint", A.H):
            ours = applying(B, x)
            plain = partial(plain_division, x.ravel(), f.lags(x.shape), f.coefficients, B is not A)
            require_same(ours().ravel(), plain())
            mine, theirs = best_seconds(ours, plain)
            yield row(f"Division, {box[0]} × {box[1]}, {name}", "the book's loop", mine, theirs, goal)


def texture(shape: tuple[int, int]) -> NDArray:
    """Return dipping streaks, whose spectrum spans about 40 dB, as a photograph's does."""
    streaks = giee.HelixFilter([(0, 1), (1, 0), (1, 1)], [-0.32, -0.2, -0.46])
    return giee.HelixDivision(streaks, shape) @ noise(shape)


def pef() -> list[str]:
    x = texture((512, 512))
    ours = partial(giee.estimate_pef, x, (10, 10))
    f = ours()
    used = f.outputs(np.ones(x.shape, bool)).ravel().astype(np.float32)
    plain = partial(plain_pef, x.ravel(), f.lags(x.shape), used, f.coefficients)
    iterations = plain()[1]
    (mine,), (theirs,) = best_seconds(ours, repeat=20), best_seconds(plain, repeat=2)
    return row("A 10 × 10 PEF on 512 × 512", f"{iterations} iterations of the book's loop", mine, theirs, 100)


def row(work: str, peer: str, mine: float, theirs: float, goal: float) -> list[str]:
    return [work, peer, f"{1e3 * mine:.3g}", *at_least(theirs / mine, goal)]


def rows() -> Iterator[Sequence[object]]:
    yield from rows_or_advice("Convolution", convolutions())
    yield from divisions()
    yield pef()


def main() -> None:
    print_table(["Work", "Against", "Ours (ms)", "Faster by", "Goal"], rows())
