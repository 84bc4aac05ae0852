"""The build, on a copy of the project: cold, with nothing to do, and after an edit; and a project of 2,000 steps."""

import itertools
import os
import re
import shutil
import subprocess
import sys
import tempfile
import time
from collections import defaultdict
from collections.abc import Iterator
from pathlib import Path

from benchmarks.timing import at_most, best_seconds, print_table

ROOT = Path(__file__).parents[1]
MANY_STEPS = """
import numpy as np
Import("env")

def add(*inputs, by):
    return sum(inputs, np.full(100, float(by)))

def draw(figure, values):
    figure.subplots().plot(values)

for chain in range(20):
    steps = []
    for link in range(100):
        steps = [env.Flow(f"step-{chain}-{link}", add, *steps, by=link)]
    env.Result(f"chain-{chain}", draw, *steps)
"""
# The same step and figure without the build. Done a second time, it costs only the work itself.
BY_HAND = """
import sys
from pathlib import Path
sys.path.insert(0, "lib")
import giee
from book.ch2_least_squares import vesuvius
from giee.rules.publish.rendering import save_still

def work():
    altitude = vesuvius.altitude(giee.read("work/ch2_least_squares/smooth.h5"), step=4, niter=400)
    radar = giee.read("work/data-sets/vesuvius.h5")
    with giee.plot.styled():
        save_still(lambda figure: vesuvius.draw_altitude(figure, altitude, radar), "", Path("a.png"), Path("a.pdf"))
"""


def main() -> None:
    with tempfile.TemporaryDirectory() as scratch:
        book, many, empty = (Path(scratch, name) for name in ("book", "many", "empty"))
        for folder in "lib", "book", "data":  # without compiled kernels, so that the cold build makes them
            shutil.copytree(ROOT / folder, book / folder, ignore=shutil.ignore_patterns("__pycache__", "cache"))
        shutil.copytree(book / "lib", many / "lib")
        empty.mkdir()
        (empty / "SConstruct").touch()
        for project, script in (book, (ROOT / "SConscript").read_text()), (many, MANY_STEPS):
            shutil.copy(ROOT / "SConstruct", project)
            (project / "SConscript").write_text(script)
        print_table(["Work", "Seconds", "Against", "Ratio", "Goal"], _book(book, empty))
        print_table(["Work", "Seconds of CPU", "Against", "Ratio", "Goal"], [_following(book)])
        print_table(["2,000 steps and 20 figures", "Seconds", "Against", "Ratio"], _many(many, empty))


def _book(book: Path, empty: Path) -> Iterator[list[str]]:
    seconds, own = _timed(book)
    shares = ", ".join(f"{role}s {taken:.0f} s" for role, taken in sorted(own.items()))
    yield [
        "A cold build on two cores, compiling included",
        f"{seconds:.0f}",
        f"Its jobs' own times: {shares}",
        *at_most(seconds / sum(own.values()), 0.6),
    ]
    seconds, start = best_seconds(lambda: _scons(book), lambda: _scons(empty))
    yield ["Nothing to do", f"{seconds:.2f}", "Starting SCons on an empty project", *at_most(seconds / start, 4)]

    script = book / "book/ch2_least_squares/SConscript"
    text, counts = script.read_text(), itertools.count(401)

    def edit_and_build() -> None:
        script.write_text(text.replace("step=4, niter=400", f"step=4, niter={next(counts)}"))
        assert "Built 1 figure in 2 steps" in _scons(book, "veshigh")

    imports, built, once, twice = best_seconds(
        lambda: _python(book, "import numba, matplotlib.pyplot"),
        edit_and_build,
        lambda: _python(book, BY_HAND + "work()"),
        lambda: _python(book, BY_HAND + "work(); work()"),
    )
    work = twice - once
    against = "Importing numba and matplotlib"
    yield [
        f"From a changed parameter to its figure, beyond the {work:.1f} s of computing and drawing",
        f"{built - work:.2f}",
        against,
        *at_most((built - work) / imports, 1),
    ]
    for title, share in ("Of that, what a plain script pays too", once - work), ("And the rest", built - once):
        yield [title, f"{share:.2f}", against, f"{share / imports:.2f}", ""]


def _following(book: Path) -> list[str]:
    """Build with and without the hooks side by side, so that both meet the same load.

    The kernels are compiled by now, so following is a larger share here than of a cold build.
    """
    plain = shutil.copytree(book, book.with_name("plain"))
    worker = plain / "lib/giee/rules/execution/worker.py"
    text, count = re.subn(r"(hooks|LibraryWrapper\(\))\.install\(\)", "pass", worker.read_text())
    assert count == 2
    worker.write_text(text)
    command = [sys.executable, "-P", "-m", "SCons", "-Q", "-s", "-j1", "burn", "build"]
    seconds = []
    for process in [subprocess.Popen(command, cwd=project) for project in (book, plain)]:
        _, status, usage = os.wait4(process.pid, 0)
        assert status == 0
        seconds.append(usage.ru_utime + usage.ru_stime)
    title, against = "All figures, following what they read", "The same with the hooks left out"
    return [title, f"{seconds[0]:.0f}", against, *at_most(seconds[0] / seconds[1], 1.05)]


def _many(many: Path, empty: Path) -> Iterator[list[str]]:
    seconds, own = _timed(many)
    yield ["A cold build", f"{seconds:.1f}", "Its jobs' own times", f"{seconds / sum(own.values()):.2f}"]
    seconds, start = best_seconds(lambda: _scons(many), lambda: _scons(empty))
    yield ["Nothing to do", f"{seconds:.2f}", "Starting SCons on an empty project", f"{seconds / start:.1f}"]


def _timed(project: Path) -> tuple[float, dict[str, float]]:
    """Run a build. Return its seconds, and the sum of its jobs' seconds for each kind of job."""
    start = time.perf_counter()
    output = _scons(project)
    seconds = time.perf_counter() - start
    own: dict[str, float] = defaultdict(float)
    for role, taken in re.findall(r"^\[.*?\] (step|figure|data set) .* ([\d.]+) s$", output, re.MULTILINE):
        own[role] += float(taken)
    return seconds, own


def _scons(project: Path, *names: str) -> str:
    command = [sys.executable, "-P", "-m", "SCons", "-Q", "-j2", *names]
    return subprocess.run(command, cwd=project, check=True, stdout=subprocess.PIPE, text=True).stdout


def _python(project: Path, program: str) -> None:
    subprocess.run([sys.executable, "-c", program], cwd=project, check=True)
