"""Time functions side by side, and print tables of the results."""

import os
import time
from collections.abc import Callable, Iterable, Iterator, Sequence

import numpy as np
from numpy.typing import NDArray

from benchmarks.needs import Missing


def best_seconds(*functions: Callable[[], object], repeat: int = 7) -> list[float]:
    """Return the least time of each function. They run in turns, so that other load on the machine slows them alike."""
    best = [float("inf")] * len(functions)
    for _ in range(repeat):
        for index, function in enumerate(functions):
            start = time.perf_counter()
            function()
            best[index] = min(best[index], time.perf_counter() - start)
    return best


def processor_seconds() -> float:
    """Return the processor time so far of this process, and of its children that have ended."""
    return time.process_time() + os.times().children_user + os.times().children_system


def require_same(found: NDArray, expected: NDArray, tolerance: float = 1e-5) -> None:
    """Check that the arrays agree to within ``tolerance`` times the expected peak."""
    np.testing.assert_allclose(found, expected, rtol=0, atol=tolerance * np.abs(expected).max())


def at_least(ratio: float, goal: float) -> list[str]:
    return [f"{ratio:.3g}×", f"{goal:g}×" + " (missed)" * (ratio < goal)]


def at_most(ratio: float, goal: float) -> list[str]:
    return [f"{ratio:.3g}", f"at most {goal:g}" + " (missed)" * (ratio > goal)]


def rows_or_advice(label: str, rows: Iterable[Sequence[object]]) -> Iterator[Sequence[object]]:
    """Yield the rows of a generator, or one row that says how to get the peer or the file that it lacks."""
    try:
        yield from rows
    except Missing as advice:
        yield [label, advice]


def print_table(heads: Sequence[str], rows: Iterable[Sequence[object]]) -> None:
    """Print a Markdown table, each row as soon as it is measured."""
    print(f"| {' | '.join(heads)} |\n|{' --- |' * len(heads)}")
    for row in rows:
        print(f"| {' | '.join(map(str, row))} |", flush=True)
    print()
