"""The manual's commands and scripts, run as written."""

import json
import os
import re
import shutil
import subprocess
import sys
from pathlib import Path

import numpy as np
import pytest

import giee
from giee.cli import main

pytestmark = pytest.mark.long

DOCS = Path(__file__).parents[2] / "docs"


def run_shell_blocks(page, paper):
    script = "".join(re.findall(r"```sh\n(.*?)```", (DOCS / page).read_text("utf-8"), re.DOTALL))
    commands = 'giee() { "$PYTHON" -m giee "$@"; }; scons() { "$PYTHON" -P -m SCons -Q "$@"; }\n'
    commands += 'python() { "$PYTHON" "$@"; }\n'
    environment = {key: value for key, value in os.environ.items() if "DISPLAY" not in key} | paper.environment
    environment["PYTHON"] = sys.executable
    return subprocess.check_output(["sh", "-ec", commands + script], cwd=paper.root, env=environment, text=True)


@pytest.fixture
def empty(blank):
    for path in blank.root.iterdir():
        path.unlink()
    return blank


def test_the_example_project_works_as_written(blank):
    page = (DOCS / "recipes.md").read_text("utf-8")
    for name, text in re.findall(r"```python\n# (\S+)\n(.*?)```", page, re.DOTALL):
        (blank / name).write_text(text)
    assert "1 of 1 figure passed" in blank.scons("lock", "check", "view")
    assert (blank / "figs" / "hole.png").exists()


def test_the_example_of_a_program_works_as_written(blank):
    blocks = re.findall(r"```\w+\n(.*?)```", (DOCS / "programs.md").read_text("utf-8"), re.DOTALL)
    blank.write(dict(zip(["SConscript", "story.py", "model.c", "rocks.txt"], blocks, strict=True))).scons()
    assert list(giee.read(blank / "out/times.csv.gz")["value"]) == [1.6, 1.2, 0.8]


def test_the_tour_works_in_a_copy_of_the_book(empty):
    main(["new", str(empty.root), "--book"])
    output = run_shell_blocks("tour.md", empty)
    assert "parameter niter was 2, and is now 4" in output and "1 of 1 figure passed" in output
    names = re.findall(r"`([\w-]+)`", "".join(re.findall(r"^\|.*", (DOCS / "tour.md").read_text(), re.MULTILINE)))
    assert len(empty.scons("list", *names).splitlines()) > 163


@pytest.mark.skipif(not (shutil.which("pdflatex") and shutil.which("pdftotext")), reason="needs LaTeX and Poppler")
def test_the_tutorial_goes_from_soundings_to_a_checked_pdf(empty):
    output = run_shell_blocks("tutorial.md", empty)
    assert "2 of 2 figures and outputs passed" in output and "Wrote" in output.splitlines()[-1]
    text = " ".join(subprocess.check_output(["pdftotext", empty / "pond/paper.pdf", "-"], text=True).split())
    depth, volume = re.search(r"depth of (\S+) m.* holds (\d+) thousand", text).groups()
    assert float(depth) == pytest.approx(14, abs=0.3) and "experiment" not in text
    assert int(volume) == pytest.approx((2 * 400 * 300 + 12 * np.pi * 9000 * 0.969) / 1000, rel=0.02)


def test_the_commands_work_as_written(empty):
    run_shell_blocks("commands.md", empty)
    assert giee.read(empty / "fine.rsf").shape == (150, 200)
    assert np.array_equal(np.load(empty / "bottom.npy"), giee.read(empty / "bottom.h5").values)


def test_a_new_paper_builds_passes_its_lock_and_takes_ones_own_files(empty):
    assert "index.html#lake" in run_shell_blocks("recipes.md", empty)
    assert "2 of 2 figures and outputs passed" in empty.scons("check", cwd="paper")
    giee.write(
        empty / "paper/data/Shot 1.SGY", giee.Grid(np.eye(8, 50), [giee.Axis(), giee.Axis(0, 0.004, "time", "s")])
    )
    (empty / "paper/data/notes.md").write_text("not data")
    rows = "".join(f"P{k};{k % 9},5;{k // 9},25;{k % 9 + k // 9}\r\n" for k in range(81))
    (empty / "paper/data/soundings.csv").write_text("Station;Ost;Nord;Tiefe\r\n" + rows, "utf-16")
    assert "Built 2 figures" in empty.scons("view", cwd="paper")
    assert json.loads((empty / "paper/figs/lake.json").read_text())["numbers"]["bottom axes"] == [
        [0.25, 8.25],
        [0.5, 8.5],
    ]
