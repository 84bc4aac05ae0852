"""``local_dips`` against PyLops's plane-wave destruction, on layers whose dips are known."""

from collections.abc import Iterator
from functools import partial

import numpy as np
from numpy.typing import NDArray

import giee
from benchmarks.layers import Age, ricker_layers, true_dips
from benchmarks.needs import peer_module
from benchmarks.timing import at_least, best_seconds, print_table, rows_or_advice

SECTION, CUBE = (80, 240), (20, 24, 100)
ACROSS, DOWN = 5, 10  # our radii
WIDTHS = 1, 2  # PyLops's nsmooth in our radii. With 2 its triangle is as wide as ours, and it is applied twice.
DAMPINGS = 0.01, 0.1, 0.3, 1.0, 3.0
GOOD_ENOUGH = 0.03  # samples per trace


def plane(dip: float) -> Age:
    return lambda x, t: t - dip * x


def curve(x: NDArray, t: NDArray) -> NDArray:
    return t - 3 / 80 * (x - 40) ** 2


def fold(x: NDArray, t: NDArray) -> NDArray:
    return t - t / 240 * 26 * np.sin(x / 13)


def tight_fold(x: NDArray, t: NDArray) -> NDArray:
    return t - 6 * np.sin(x / 4)


def dome(y: NDArray, x: NDArray, t: NDArray) -> NDArray:
    return t - 12 * np.sin(y / 8) - 0.06 * (x - 6) ** 2


# The name, the layers, their peak frequency, the RMS of the noise, and the axis of a cube.
CASES: list[tuple[str, Age, float, float, int | None]] = [
    ("Dip 0.3", plane(0.3), 0.08, 0, None),
    ("Dip 3", plane(3), 0.08, 0, None),
    ("Dip −4, aliased at the peak frequency", plane(-4), 0.15, 0, None),
    ("One sinusoid, dip 3", plane(3), 0.148, 0, None),
    ("Curved, dips to 3", curve, 0.08, 0, None),
    ("Folded, dips to 2", fold, 0.08, 0, None),
    ("Folded every 25 traces", tight_fold, 0.08, 0, None),
    ("Dip 0.3, noise 0.3", plane(0.3), 0.08, 0.3, None),
    ("Dip 3, noise 1", plane(3), 0.08, 1, None),
    ("Folded, noise 0.3", fold, 0.08, 0.3, None),
    ("Folded, noise 1", fold, 0.08, 1, None),
    ("Folded every 25 traces, noise 0.3", tight_fold, 0.08, 0.3, None),
    ("Cube, along y", dome, 0.08, 0, 0),
    ("Cube, along x, noise 0.3", dome, 0.08, 0.3, 1),
]


def error(dips: NDArray, truth: NDArray) -> float:
    """Return the RMS error, a radius or more from the edges."""
    inside = (*[slice(ACROSS, -ACROSS)] * (dips.ndim - 1), slice(DOWN, -DOWN))
    return float(np.sqrt(np.mean((dips - truth)[inside] ** 2)))


def rows() -> Iterator[list[str]]:
    estimate = peer_module("pylops.utils.signalprocessing", "pylops").pwd_slope_estimate
    for name, age, frequency, noise, cube_axis in CASES:
        shape, axis = (SECTION, 0) if cube_axis is None else (CUBE, cube_axis)
        times = age(*np.indices(shape))
        data = np.sin(2 * np.pi * frequency * times) if "sinusoid" in name else ricker_layers(times, frequency)
        data += noise * np.random.default_rng(1).standard_normal(shape)
        across = [ACROSS] * (len(shape) - 1)
        ours = partial(giee.local_dips, data, (*across, DOWN), axis)
        mine = error(np.asarray(ours()[0]), true_dips(age, shape, axis))

        # PyLops wants time first. Its dips lie between two traces, at the time of a sample.
        time_first, truth = np.moveaxis(data, -1, 0).copy(), true_dips(age, shape, axis, delay=0)
        peers = [
            partial(estimate, time_first, nsmooth=[width * size for size in (DOWN, *across)], damp=damp, axis=axis + 1)
            for width in WIDTHS
            for damp in DAMPINGS
        ]
        errors = [error(np.delete(np.moveaxis(peer(), 0, -1), -1, axis)[..., :-1], truth) for peer in peers]
        our_time, their_time = best_seconds(ours, peers[np.argmin(errors)], repeat=3)
        verdict = " (missed)" * (mine > max(min(errors), GOOD_ENOUGH))
        yield [name, f"{mine:.3f}{verdict}", f"{min(errors):.3f}", *at_least(their_time / our_time, 10)]


def main() -> None:
    print_table(["Layers", "Our RMS error", "PyLops's best", "Faster by", "Goal"], rows_or_advice("Dips", rows()))
