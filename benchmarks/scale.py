"""From a million samples to ten million: the time of an iteration, the memory, and the number of iterations.

Each case runs in a fresh process. Times are the processor's, and memory is the peak that the job adds to its input,
as ``tracemalloc`` sees it. Each answer is checked against the truth from which its input was made.
"""

import multiprocessing
import time
import timeit
import tracemalloc
from collections.abc import Callable, Iterator
from functools import partial
from statistics import median
from typing import Any, NamedTuple

import numpy as np
from numpy.typing import NDArray

import giee
from benchmarks.iterations import timed_iterations
from benchmarks.timing import at_most, best_seconds, print_table

WARM_UP, SMALL, LARGE, SHOWN = 300, 1000, 3162, 4000  # sides of square grids
MOST_TIME, MOST_MEMORY = 15, 11
REPEATS = 5  # of a direct job, where one call counts as one iteration

Case = tuple[Callable[[], Any], Callable[[Any], bool]]  # the job, and whether its answer is right


class Cost(NamedTuple):
    seconds: float
    iterations: int
    per_iteration: float
    memory: int


def coordinates(side: int) -> tuple[NDArray, NDArray]:
    x = np.linspace(-1, 1, side, dtype=np.float32)
    return x[:, None], x


def hills(y: NDArray, x: NDArray) -> NDArray:
    return np.sin(4 * x) * np.cos(3 * y)


def noise(*shape: int) -> NDArray:
    return np.random.default_rng(0).standard_normal(shape, np.float32)


def solving(side: int) -> Case:
    G = giee.Gradient((side, side))
    slopes = G @ noise(side, side)
    return partial(giee.solve, G, slopes, 20), lambda fit: fit.fitting_success > 0.98


def estimating(side: int) -> Case:
    pef = giee.HelixFilter([(0, 1), (1, 0)], [-0.5, -0.3])
    texture = giee.HelixDivision(pef, (side, side)) @ noise(side, side)
    return partial(giee.estimate_pef, texture, (5, 5)), lambda found: abs(found.coefficients[0] + 0.5) < 0.02


def filling(roughener: str, is_sparse: bool, side: int) -> Case:
    y, x = coordinates(side)
    truth = x**2 - y**2 + x * y  # which both rougheners annihilate
    missing = noise(side, side) < 2 if is_sparse else x**2 + y**2 < 0.8
    missing[:2] = missing[-2:] = missing[:, :2] = missing[:, -2:] = False
    return partial(giee.fill, np.where(missing, np.nan, truth), roughener), lambda m: np.abs(m - truth).max() < 1e-3


def filling_by_pef(side: int) -> Case:
    """Fill a hole at the edge, which is the harder kind. The fill should have a small prediction error."""
    y, x = coordinates(side)
    pef, hole = giee.HelixFilter([(0, 1), (1, 0)], [-0.5, -0.45]), x**2 + (y - 1) ** 2 < 0.15
    texture = giee.HelixDivision(pef, (side, side)) @ noise(side, side)

    def is_right(filled: NDArray) -> bool:
        errors = giee.HelixConvolution(pef, filled.shape) @ filled
        return errors[hole].std() < 0.3 * errors[~hole].std()

    return partial(giee.fill, np.where(hole, np.nan, texture), "pef"), is_right


def unwrapping(robust: bool, is_masked: bool, side: int) -> Case:
    y, x = coordinates(side)
    truth = side / 10 * hills(y, x)
    level = 0.6 if robust else 0.1
    z = np.exp(1j * (truth + level * noise(side, side)))
    if is_masked:
        z[(x**2 + y**2 < 0.2) | ((np.abs(y - 0.3 * np.sin(9 * x)) < 0.01) & (x < 0.9))] = np.nan
    return partial(giee.unwrap, z, robust), lambda phase: np.nanstd(phase - truth, dtype=float) < 1.2 * level


def gridding(drift: bool, side: int) -> Case:
    random = np.random.default_rng(1)
    if drift:
        along, across = np.meshgrid(np.linspace(-1, 1, 2 * side), np.linspace(-1, 1, side // 4))
        along[1::2] *= -1
        x, y = np.append(along, across), np.append(across, along)
    else:
        x, y = random.uniform(-1, 1, (2, side**2))
    z = hills(y, x) + 0.01 * noise(x.size) + (random.random(x.size) < 0.02)
    if drift:
        z += 0.05 * np.repeat(noise(x.size // (2 * side)), 2 * side)

    def is_right(found: giee.Grid) -> bool:
        return np.std(found.values - hills(found.coordinates(0)[:, None], found.coordinates(1))) < 0.02

    return partial(giee.grid, x, y, z, drift=drift), is_right


CASES: dict[str, Callable[[int], Case]] = {
    "`solve`, inverse gradient": solving,
    "`estimate_pef`, 5 × 5": estimating,
    "`fill`, Laplacian, one huge hole": partial(filling, "laplacian", False),
    "`fill`, gradient, 98% missing": partial(filling, "gradient", True),
    "`fill`, PEF, a hole at the edge": filling_by_pef,
    "`unwrap`": partial(unwrapping, False, False),
    "`unwrap`, a lake and a river masked": partial(unwrapping, False, True),
    "`unwrap`, robust": partial(unwrapping, True, False),
    "`grid`, scattered points": partial(gridding, False),
    "`grid`, tracks with drift, a tenth as many": lambda side: gridding(True, round(side / 10**0.5)),
}
SHOWN_CASES = "`fill`, Laplacian, one huge hole", "`unwrap`"


def measure(name: str, side: int) -> Cost:
    CASES[name](WARM_UP)[0]()
    job, is_right = CASES[name](side)
    tracemalloc.start()
    with timed_iterations() as steps:
        start = time.process_time()
        answer = job()
        seconds = time.process_time() - start
    memory = tracemalloc.get_traced_memory()[1]
    assert is_right(answer), f"{name} is wrong on a side of {side}"
    repeats = steps or timeit.repeat(job, timer=time.process_time, repeat=REPEATS, number=1)
    return Cost(seconds, len(steps), median(repeats), memory)


def measure_in_new_process(name: str, side: int) -> Cost:
    with multiprocessing.get_context("spawn").Pool(1) as pool:
        return pool.apply(measure, (name, side))


def time_and_memory(cost: Cost) -> list[str]:
    return [f"{cost.seconds:.1f} s", f"{cost.memory / 1e9:.2f} GB"]


def growth(name: str) -> list[str]:
    small, large = (measure_in_new_process(name, side) for side in (SMALL, LARGE))
    return [
        name,
        f"{small.iterations} → {large.iterations}" if small.iterations else "direct",
        *at_most(large.per_iteration / small.per_iteration, MOST_TIME),
        *at_most(large.memory / small.memory, MOST_MEMORY),
        f"{large.seconds / small.seconds:.3g}",
        *time_and_memory(large),
    ]


def plain_pass(side: int) -> float:
    """Time NumPy's in-place addition of as much memory as ``solve`` keeps for the inverse gradient."""
    (r, G, S), (x, g, s) = np.ones((3, 2, side, side), np.float32), np.ones((3, side, side), np.float32)
    (seconds,) = best_seconds(lambda: [np.add(a, b, out=a) for a, b in [(s, g), (x, s), (S, G), (r, S)]], repeat=10)
    return seconds


def rows() -> Iterator[list[str]]:
    slowing = plain_pass(LARGE) / plain_pass(SMALL)
    yield ["The machine's limit: a plain pass over the vectors of `solve`", "", f"{slowing:.3g}", *[""] * 6]
    yield from map(growth, CASES)


def main() -> None:
    heads = (
        "Job",
        "Iterations",
        "Time of one",
        "Goal",
        "Memory",
        "Goal",
        "First call",
        "Time of the larger",
        "Its memory",
    )
    print_table(heads, rows())
    shown = ((name, measure_in_new_process(name, SHOWN)) for name in SHOWN_CASES)
    heads_shown = f"On {SHOWN:,} × {SHOWN:,}", "Iterations", "Time", "Memory"
    print_table(heads_shown, ([name, cost.iterations or "direct", *time_and_memory(cost)] for name, cost in shown))
