"""Whatever has happened to a project, a build leaves the same bytes as a build from nothing.

GIEE_TEST_HISTORIES=FIRST:LAST chooses other seeds. Each seed is ten sequences of events, one after another.
"""

import os
import random
import signal
import time
from contextlib import suppress

import pytest

SEEDS = range(*map(int, os.environ.get("GIEE_TEST_HISTORIES", "0:1").split(":")))
SEQUENCES = 10
pytestmark = pytest.mark.long

# Each edit swaps two texts of one length in a file, and keeps the file's time.
EDITS = [
    ("SConscript", "by=2", "by=3"),
    ("helper.py", "x + 1", "x - 1"),
    ("story.py", '"red"', '"tan"'),
    ("numbers.txt", "1 5 2", "4 1 3"),
    ("SConscript", "story.draw, total,", "story.draw, raw,  "),
    ("hidden.txt", "10", "20"),
    ("offset.h", "1", "2"),
    ("tool.sh", "3", "4"),
    ("story.py", ".1f", ".2f"),
]
TOGGLES = ["flag", "shots/b.txt", "SHIFT"]  # two files and a variable that come and go
FOLDERS = "figs", "work", "out"
FILES = {
    "numbers.txt": "1 5 2",
    "hidden.txt": "10",
    "shots/a.txt": "1",
    "tool.sh": "#!/bin/sh\necho 3",
    "offset.h": "#define OFFSET 1",
    "model.c": 'int printf(const char *, ...);\n#include "offset.h"\nint main(void) { printf("%d", OFFSET); }',
    "helper.py": "def shift(x):\n    return x + 1",
    "story.py": """
import glob, os, subprocess
import helper
def load(path):
    return [float(word) for word in path.read_text().split()]
def scale(values, *, by):
    unseen = float(open("hidden.txt").read()) + len(glob.glob("shots/*.txt")) + os.path.exists("flag")
    return [by * value + unseen + float(os.environ.get("SHIFT", 0)) for value in values]
def simulate(program):
    return sum(float(subprocess.check_output([each])) for each in (program, "./tool.sh"))
def report(path, values, offset):
    path.write_text(f"{sum(values) + offset:.1f}")
def add(first, second):
    return [helper.shift(a) * b for a, b in zip(first, second)]
def draw(figure, values):
    figure.set_size_inches(0.5, 0.5)
    figure.add_axes((0, 0, 1, 1), xticks=[], yticks=[], ylim=(0, 99)).plot(values, color="red")
""",
    "SConscript": """
import story
raw = env.Flow("raw", story.load, "numbers.txt")
scaled = env.Flow("scaled", story.scale, raw, by=2)
total = env.Flow("total", story.add, raw, scaled)
env.Result("left", story.draw, scaled)
env.Result("right", story.draw, total, number="1")
offset = env.Flow("offset", story.simulate, env.Program("model", "model.c"))
report = env.Output("out/report.txt", story.report, scaled, offset)
twice = env.Command("twice.txt", report, "cat $SOURCE $SOURCE >$TARGET")
env.Output("out/last.h5", env.Flow("last", lambda path: path.read_text(), twice))
""",
}


class History:
    def __init__(self, paper, seed):
        self.paper, self.random, self.edited, self.log = paper, random.Random(seed), frozenset(), []
        # With a few changes to choose from, a history often takes one back, which is the hard case.
        self.edits, self.toggles = self.random.sample(EDITS, 3), self.random.sample(TOGGLES, 1)

    def happen(self):
        events = {self.edit: 6, self.toggle: 3, self.corrupt: 5, self.crash: 2, self.interrupt: 1}
        events |= {self.remove: 2, self.build_one: 2}
        (event,) = self.random.choices(list(events), list(events.values()))
        self.log.append(f"{event.__name__} {event()}")

    def edit(self, edit=None):
        name, old, new = edit = edit or self.random.choice(self.edits)
        self.paper.edit(name, *((new, old) if edit in self.edited else (old, new)))
        self.edited ^= {edit}
        return edit

    def toggle(self):
        name = self.random.choice(self.toggles)
        self.edited ^= {name}
        switch(self.paper, name, name in self.edited)
        return name

    def corrupt(self):
        paths = sorted(
            path
            for folder in (*FOLDERS, "work/.outputs/out")
            for path in (self.paper / folder).glob("*")
            if path.is_file()
        )
        paths += sorted(path for path in (self.paper / "work/.kept").glob("*/*/*"))[:: self.random.randint(1, 4)]
        if not paths:
            return None
        path, other = self.random.choice(paths), self.random.choice(paths)
        how = self.random.choice(self.paper.CORRUPTIONS)
        alike = [each for each in paths if each.suffix == path.suffix and each != path]
        self.paper.corrupt(path, how, self.random.choice(alike or [other]))
        return path.name, how

    def crash(self):
        """Often between an edit and its reversal."""
        edit, moment = self.edit(), self.random.randint(1, 24)
        words = self.random.choice([["build"], ["build"], ["burn", "build"], ["clean", "build"]])
        self.paper.crash(moment, *words, self.jobs())
        return edit, words, moment, self.random.random() < 0.5 and self.edit(edit)

    def interrupt(self):
        sent, seconds = self.random.choice([signal.SIGINT, signal.SIGKILL]), self.random.uniform(0, 1.5)
        edit, process = self.edit(), self.paper.start(self.jobs())
        time.sleep(seconds)
        with suppress(ProcessLookupError):
            (os.killpg if sent == signal.SIGINT else os.kill)(process.pid, sent)
        process.communicate(timeout=120)
        return edit, sent.name, seconds, self.random.random() < 0.5 and self.edit(edit)

    def remove(self):
        words = [self.random.choice(["burn", "clean"]), *self.random.choice([[], ["left"], ["right"], ["out/last.h5"]])]
        self.paper.scons(*words)
        return words

    def build_one(self):
        words = self.random.choice(
            [
                ["left"],
                ["right"],
                ["left", "scaled.by=7"],
                ["twice.txt", "scaled.by=7"],
                ["offset"],
                ["model"],
                ["right", "scaled.by=2:7"],
            ]
        )
        self.paper.scons(*words, "-j1")
        return words

    def jobs(self):
        return self.random.choice(["-j1", "-j1", "-j2"])


@pytest.fixture(scope="session")
def from_nothing():
    """The files of a new project's first build, by its edits."""
    return {}


def fill(paper, edits=()):
    paper.write(FILES)
    for edit in edits:
        switch(paper, edit, True) if edit in TOGGLES else paper.edit(*edit)
    return paper


def switch(paper, name, is_on):
    if name == "SHIFT":
        paper.environment.update(SHIFT="1") if is_on else paper.environment.pop("SHIFT")
    else:
        paper.append(name, "") if is_on else (paper / name).unlink()


@pytest.mark.parametrize("seed", SEEDS)
def test_a_build_after_any_history_equals_a_build_from_nothing(new_paper, from_nothing, seed):
    history = History(fill(new_paper()), seed)
    history.paper.environment["GIEE_KEPT_MB"] = "0.06" if seed % 2 else ""  # room for a few results, or for all
    history.paper.scons("-j1")
    for _ in range(SEQUENCES):
        for _ in range(history.random.randint(2, 5)):
            history.happen()
        history.paper.scons(history.jobs())
        history.log.append("build")
        if history.edited not in from_nothing:
            fresh = fill(new_paper(), history.edited)
            fresh.scons("-j1")
            from_nothing[history.edited] = fresh.files(*FOLDERS)
        found, expected = history.paper.files(*FOLDERS), from_nothing[history.edited]
        # An intermediate that no stale figure needs may be cleaned or old, and `total` may be needed by nothing.
        compared = {name for name in {*found, *expected} if name.startswith(("figs", "out"))}
        compared |= {name for name in expected if is_current(name, found, expected)}
        assert not {name for name in compared if found.get(name) != expected.get(name)}, "\n".join(history.log)
        assert not list(history.paper.root.rglob("*.part")), "\n".join(history.log)


def is_current(name, found, expected):
    """Whether the intermediate's record claims today's fingerprint."""
    record = name.rpartition(".")[0] + ".json"
    return expected.get(record, b"").partition(b'"files"')[0] in found.get(record, b"")
