"""The helix operators against the book's loops, compiled by numba: ``.venv/bin/python benchmarks/helix.py``."""

import timeit
from collections.abc import Callable
from functools import partial
from typing import Any

import numpy as np
from numba import njit
from numpy.typing import NDArray

import giee


@njit
def plain_convolution(x: NDArray, lags: NDArray, taps: NDArray) -> NDArray:
    y = x.copy()
    for k in range(lags.size):
        for i in range(lags[k], x.size):
            y[i] += taps[k] * x[i - lags[k]]
    return y


@njit
def plain_division(x: NDArray, lags: NDArray, taps: NDArray) -> NDArray:
    y = x.copy()
    for i in range(x.size):
        value = x[i]
        for k in range(lags.size):
            if lags[k] <= i:
                value -= taps[k] * y[i - lags[k]]
        y[i] = value
    return y


def speedup(ours: Callable[[], Any], theirs: Callable[[], Any]) -> float:
    np.testing.assert_allclose(ours().ravel(), theirs(), atol=1e-4)
    return min(timeit.repeat(theirs, number=1, repeat=9)) / min(timeit.repeat(ours, number=1, repeat=9))


def main() -> None:
    x = np.random.default_rng(0).standard_normal((1000, 1000), np.float32)
    print("| Box | Convolution | Division |\n| --- | --- | --- |")
    for box in (3, 5), (5, 5), (10, 10):
        pef = giee.estimate_pef(x[:200, :200], box)
        arguments = x.ravel(), pef.lags(x.shape), pef.coefficients
        convolution, division = (
            speedup(partial(operator(pef, x.shape).__matmul__, x), partial(plain, *arguments))
            for operator, plain in ((giee.HelixConvolution, plain_convolution), (giee.HelixDivision, plain_division))
        )
        print(f"| {box[0]} × {box[1]} | {convolution:.0f}× | {division:.0f}× |")


if __name__ == "__main__":
    main()
