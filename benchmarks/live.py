"""From a change to its new picture in ``scons serve``, against ``scons build`` of the same change.

The live time ends when the picture reaches a client of the page's WebSocket. Every value is new, so that none is kept.
"""

import asyncio
import functools
import itertools
import json
import re
import statistics
import subprocess
import sys
import tempfile
import time
import urllib.request
from collections.abc import Callable, Iterator
from pathlib import Path
from typing import Any, NamedTuple

from tornado.websocket import websocket_connect

from benchmarks.timing import at_least, print_table

SCONS = [sys.executable, "-P", "-m", "SCons", "-Q", "-j2"]
ROUNDS = 5
PAUSE_SECONDS = 2.0  # between changes, as a person takes to look


class Case(NamedTuple):
    option: list[str]  # of ``giee new``
    figure: str
    knob: str
    script: str
    parameter: str  # a pattern, whose group is the knob's value
    module: str
    title: str  # the same for a text in the drawing


CASES = [
    Case([], "lake", "bottom.smoothing", "SConscript", r"smoothing=([\d.]+)", "story.py", r'"The fitted floor(.*?)"'),
    Case(
        ["--book"],
        "veshigh",
        "ch2_least_squares/altitude.niter",
        "book/ch2_least_squares/SConscript",
        r"step=4, niter=(\d+)",
        "book/ch2_least_squares/vesuvius.py",
        r'"Estimated altitude(.*?)"',
    ),
]


def main() -> None:
    rows = (row for case in CASES for row in _rows(case))
    print_table(["Figure", "Change", "scons build (s)", "Live (s)", "Speed", "Goal"], rows)


def _rows(case: Case) -> Iterator[list[str]]:
    with tempfile.TemporaryDirectory() as scratch:
        root = Path(scratch)
        subprocess.run([sys.executable, "-m", "giee", "new", scratch, *case.option], check=True, capture_output=True)
        first = re.findall(case.parameter, (root / case.script).read_text())[0]
        values = (str(int(first) + k if first.isdigit() else float(first) + k / 100) for k in itertools.count(1))

        def build(*words: str) -> None:
            subprocess.run([*SCONS, case.figure, *words], cwd=root, check=True, capture_output=True)

        def edit(name: str, pattern: str) -> None:
            text = (root / name).read_text()
            start, end = next(re.finditer(pattern, text)).span(1)
            (root / name).write_text(text[:start] + next(values) + text[end:])

        edits = {
            "A saved parameter": functools.partial(edit, case.script, case.parameter),
            "A saved drawing function": functools.partial(edit, case.module, case.title),
        }
        build()
        cold = {"A knob": _median(lambda: None, lambda: build(f"{case.knob}={next(values)}"))}
        cold |= {title: _median(change, build) for title, change in edits.items()}
        with subprocess.Popen([*SCONS, "serve", case.figure], cwd=root, stdout=subprocess.PIPE, text=True) as server:
            try:
                base = next(line for line in server.stdout or () if line.startswith("http")).rpartition("/")[0]

                def turn() -> None:
                    command = {"verb": "set", "figure": case.figure, "key": case.knob, "value": next(values)}
                    opener = urllib.request.build_opener(urllib.request.ProxyHandler({}))
                    opener.open(f"{base}/.live/command", json.dumps(command).encode())

                live = asyncio.run(_live(base, edits | {"A knob": turn}))
            finally:
                server.terminate()
        for title, seconds in cold.items():
            times = f"{seconds:.2f}", f"{live[title]:.2f}"
            yield [case.figure, title, *times, *at_least(seconds / live[title], 4)]


def _median(change: Callable[[], None], build: Callable[[], None]) -> float:
    seconds = []
    for _ in range(ROUNDS):
        change()
        start = time.perf_counter()
        build()
        seconds.append(time.perf_counter() - start)
    return statistics.median(seconds)


async def _live(base: str, changes: dict[str, Callable[[], None]]) -> dict[str, float]:
    events = await websocket_connect(f"{base}/.live/events".replace("http", "ws", 1))

    async def until(holds: Callable[[dict[str, Any]], bool]) -> None:
        while not holds(json.loads(await events.read_message() or "")):
            pass

    seconds: dict[str, list[float]] = {title: [] for title in changes}
    for title, change in changes.items():
        for _ in range(ROUNDS):
            await until(lambda news: news.get("busy", True) is None)
            await asyncio.sleep(PAUSE_SECONDS)
            start = time.perf_counter()
            change()
            await until(lambda news: "picture" in news)
            seconds[title].append(time.perf_counter() - start)
    return {title: statistics.median(taken) for title, taken in seconds.items()}
