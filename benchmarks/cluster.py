"""De Roeck's Problem 2 on one Dask worker and on two, and how far its traffic would let it scale."""

import itertools
import os
import tempfile
import time
from collections.abc import Callable
from functools import partial
from pathlib import Path

import numpy as np

import giee
from benchmarks.migration import problem_2
from benchmarks.timing import best_seconds, print_table, require_same
from book.migration import problems
from tests.loopback_cluster import LIBRARY, LoopbackCluster

BLOCKS = 8
TURNS = 9


def blocks_of(problem: problems.Problem) -> list[Callable[[], giee.Operator]]:
    """Split the problem into blocks of neighbouring shots, which share most of their tables of traveltimes."""
    groups = zip(np.split(problem["sources"], BLOCKS), np.split(problem["receivers"], BLOCKS), strict=True)
    return [partial(problems.modelling, {**problem, "sources": s, "receivers": r}) for s, r in groups]


def main() -> None:
    problem = problem_2()
    blocks = blocks_of(problem)
    here = giee.vstack(block() for block in blocks)
    data = here @ problem["reflectivity"].values
    rows, models = [], []
    with tempfile.TemporaryDirectory() as folder, LoopbackCluster(folder) as cluster:
        for count in 1, 2:
            worker = cluster.add_worker(PYTHONPATH=os.pathsep.join(map(str, [LIBRARY, Path(__file__).parents[1]])))
            started = time.perf_counter()
            F = giee.vstack(blocks, cluster=cluster.client)
            making = time.perf_counter() - started
            local, remote = giee.iterate(here, data), giee.iterate(F, data)
            next(local), next(remote)
            before = cluster.traffic()
            work, seconds = best_seconds(partial(next, local), partial(next, remote), repeat=TURNS)
            traffic = (cluster.traffic() - before) / TURNS
            models.append(model := next(remote).model)
            require_same(model, next(local).model, 1e-9)
            times = f"{making:.1f}", f"{seconds:.3f}", f"{work:.3f}"
            rows.append([count, *times, f"{work / seconds:.2f}×", f"{traffic / 1e6:.2f}"])
        np.testing.assert_array_equal(models[0], models[1])

        cluster.kill(worker)
        (recovery,) = best_seconds(partial(next, remote), repeat=1)
        next(local)
        error = np.abs(next(remote).model - (expected := next(local).model)).max() / np.abs(expected).max()
        del F, remote
        fixed, each = coordination_cost(cluster, model.size)

    print(f"The model is {model.nbytes / 1e6:.2f} MB, and the data are {data.nbytes / 1e6:.1f} MB.\n")
    heads = "Workers", "Making the blocks (s)", "An iteration (s)", "In one process (s)", "Speed", "MB an iteration"
    print_table(heads, rows)
    print(f"With one worker of two killed, an iteration takes {recovery:.1f} s, and the model is off by {error:.0e}.")
    print(f"Client and scheduler compute for {1e3 * fixed:.0f} ms an iteration, and {1e3 * each:.1f} ms a worker.\n")
    print_scaling(work, traffic / 2, fixed, each)


def coordination_cost(cluster: LoopbackCluster, size: int) -> tuple[float, float]:
    """Return the CPU seconds of the client and the scheduler in an iteration: a fixed part, and a part per worker.

    The blocks do next to nothing, so that two cores can carry eight workers.
    """

    def used() -> float:
        return time.process_time() + cluster.client.run_on_scheduler(time.process_time)

    block = giee.Operator(lambda m: m[:200], lambda d: np.pad(d, (0, size - 200)), size, 200)
    blocks = [giee.Diagonal(np.logspace(0, -3, 200)) @ block] * BLOCKS
    counts, seconds = [1, 2, 4, 8], []
    for count in counts:
        while len(cluster.workers) < count:
            cluster.add_worker()
        F, data = giee.vstack(blocks, cluster=cluster.client), np.ones(200 * BLOCKS)
        giee.solve(F, data, 1)
        before, fit = used(), giee.solve(F, data, 40)
        seconds.append((used() - before) / fit.iterations)
    each, fixed = np.polyfit(counts, seconds, 1)
    return fixed, each


def print_scaling(work: float, traffic: float, fixed: float, each: float) -> None:
    """Print the predicted scaling: n workers take work / n + fixed + n (each + the time of one worker's traffic)."""
    rows, n = [], np.arange(1, 10_000)
    for shots, gigabits in itertools.product([200, 20_000], [1, 10]):
        alone = work * shots / 200
        speeds = alone / (alone / n + fixed + n * (each + 8 * traffic / (gigabits * 1e9)))
        efficient = n[speeds >= 0.8 * n].max(initial=0)
        rows.append([f"{shots:,}", f"{gigabits} Gb/s", efficient, n[speeds.argmax()], f"{speeds.max():.1f}×"])
    print_table(["Shots", "Network", "Most workers at 80% efficiency", "Workers at the fastest", "Speed then"], rows)
