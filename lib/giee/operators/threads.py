"""Run a large kernel on several threads.

Threads are started for the call and end with it. With no pool, there is nothing for a fork to break or for a
user's own threads to contend over. ``NUMBA_NUM_THREADS`` limits how many there are.
"""

import _thread
import math
import os
from collections import deque
from collections.abc import Callable
from contextlib import suppress

START_SECONDS = 1e-4  # to start a thread and wait for its end


def run_in_threads(job: Callable[[slice], object], count: int, seconds: float, *, is_even: bool = False) -> None:
    """Call ``job`` on slices that together cover range(count). All would take about ``seconds`` on one core.

    A free thread takes the next slice, and the slices shrink, so that all threads end together even if one core is
    slow. For a job that is costly to start, ``is_even`` makes just one slice for each thread.

    The job must not sum across items, or its result would depend on the number of threads.
    """
    # n threads take seconds / n + n START_SECONDS, which is least at n = √(seconds / START_SECONDS).
    # The estimate of the work is halved, in case it is too high.
    threads = min(int(math.sqrt(seconds / 2 / START_SECONDS)), count)
    if threads < 2 or (threads := min(threads, _thread_limit())) < 2:
        job(slice(0, count))
        return
    edges = [count * number // threads for number in range(threads + 1)] if is_even else [0]
    while left := count - edges[-1]:
        edges.append(edges[-1] + min(math.ceil(max(left / threads / 2, count * START_SECONDS / seconds)), left))
    waiting = deque(map(slice, edges, edges[1:]))
    errors: list[BaseException] = []

    def run(busy: _thread.LockType) -> None:
        try:
            while not errors and (part := _next_slice(waiting)):
                job(part)
        except BaseException as error:
            errors.append(error)
        finally:
            busy.release()

    started = []
    with suppress(RuntimeError):  # the system has no more threads to give, or Python is ending
        for _ in range(1, threads):
            _thread.start_new_thread(run, (busy := _acquired_lock(),))  # Thread.start would block until it runs
            started.append(busy)
    run(_acquired_lock())
    for busy in started:
        busy.acquire()
    if errors:
        raise errors[0]


def _acquired_lock() -> _thread.LockType:
    lock = _thread.allocate_lock()
    lock.acquire()
    return lock


def _next_slice(waiting: deque[slice]) -> slice | None:
    try:
        return waiting.popleft()
    except IndexError:
        return None


def _thread_limit() -> int:
    from numba import config

    return int(os.environ.get("NUMBA_NUM_THREADS") or config.NUMBA_NUM_THREADS)
