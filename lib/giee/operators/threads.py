"""Sharing a large kernel among the cores.

Threads are started for the call and end with it. With no pool, there is nothing for a fork to break or for a
user's own threads to contend over. ``NUMBA_NUM_THREADS`` limits how many there are.
"""

import math
import os
from collections.abc import Callable
from threading import Thread

START = 1e-4  # seconds, to start a thread and wait for its end


def share(job: Callable[[slice], object], count: int, seconds: float) -> None:
    """Call ``job`` on slices that together cover range(count), and would take about ``seconds`` on one core.

    So that results do not depend on the number of threads, no sum may run across the items.
    """
    # n threads take seconds / n + n START, which is least at the square root. Half the work allows for a bad guess.
    threads = min(int(math.sqrt(seconds / 2 / START)), count)
    if threads < 2 or (threads := min(threads, _cores())) < 2:
        job(slice(0, count))
        return
    errors: list[BaseException] = []

    def run(number: int) -> None:
        try:
            job(slice(count * number // threads, count * (number + 1) // threads))
        except BaseException as error:
            errors.append(error)

    started = []
    for number in range(1, threads):
        thread = Thread(target=run, args=(number,))
        try:
            thread.start()
            started.append(thread)
        except RuntimeError:  # the system has no more threads to give, or Python is ending
            run(number)
    run(0)
    for thread in started:
        thread.join()
    if errors:
        raise errors[0]


def _cores() -> int:
    from numba import config

    return int(os.environ.get("NUMBA_NUM_THREADS") or config.NUMBA_NUM_THREADS)
