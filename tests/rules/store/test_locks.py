import numpy as np
import pytest

import giee
from giee.rules.project.graph import TOLERANCE, Chapter
from giee.rules.store.locks import differences, read_lock, write_lock
from giee.rules.store.summaries import summarize
from numerics import noise

STORY = "ch1_waves/story.py"
FIELD = noise((60, 70))


def differs(before, after):
    return list(differences(summarize([("x", before)]), summarize([("x", after)]), TOLERANCE))


@pytest.mark.parametrize(
    "x", [FIELD, 1e-20 * FIELD, 1000 + FIELD, noise(500, complex), np.ones(9), noise(3), np.float64(0.3)], ids=range(7)
)
def test_the_tolerance_passes_roundoff_and_fails_one_percent(x):
    for seed in range(20):
        wobble = noise(x.shape, seed=seed + 1)
        assert not differs(x, x * (1 + 2e-7 * wobble))
        assert differs(x, x * (1 + 0.01 * np.sign(wobble)))
    assert differs(x, 1.01 * x)


def test_changes_that_keep_the_statistics_are_noticed():
    gapped = np.where(FIELD > 2, np.nan, FIELD)
    for before, after in [
        (FIELD, FIELD[::-1]),
        (FIELD, np.roll(FIELD, 1)),
        (FIELD, FIELD.reshape(70, 60)),
        (FIELD, gapped),
        (FIELD, FIELD + 0.2 * (np.arange(FIELD.size) == 77).reshape(FIELD.shape)),
        (1000 + FIELD, 1000 + 1.01 * FIELD),
        (1j * FIELD, -1j * FIELD),
        (np.zeros(4), np.full(4, 1e-9)),
        (giee.Grid(FIELD[0]), giee.Grid(FIELD[0], [giee.Axis(step=1.01)])),
        (giee.HelixFilter([1], [0.5]), giee.HelixFilter([2], [0.5])),
        ({"a": 1}, {"b": 1}),
        (1.0, np.nan),
        (1.0, FIELD),
        (FIELD, "text"),
    ]:
        assert differs(before, after) and not differs(after, after)


def test_a_lock_survives_its_file(tmp_path):
    values = {'a "b".c': giee.Grid(FIELD), "é": np.nan, "none": np.zeros(0), "gaps": np.full(2, np.nan), "n": 1e-300}
    lock = {"im1-2+1": {"a=stand-in b=original": summarize([("x", values)])}}
    write_lock(chapter := Chapter("", tmp_path / "SConscript"), lock)
    assert read_lock(chapter) == lock


def test_check_recomputes_and_leaves_the_project_alone(paper):
    before = paper.files("")
    assert {"time", "gauge", "sine", "wave"} <= paper.made("check")
    after = paper.files("")
    changed = {name for name in {*before, *after} if before.get(name) != after.get(name)}
    assert changed == {"figs/chapter-ch1_waves.html", "figs/chapter-ch2_tides.html"}  # which now say that it passed


def test_check_names_each_figure_that_differs_and_lock_accepts_it(paper):
    paper.edit(STORY, "GAIN = 1.0", "GAIN = 1.01")
    paper.edit("helpers.py", "3 * x", "3.03 * x")
    output = paper.scons("check", fails=True)
    assert "wave fails the check:\n  sine differs by 1%, where 0.03% is allowed" in output
    assert "tide fails the check" in output
    assert "slope fails" not in output  # it states its own tolerance
    before = (paper / "ch1_waves/figures.lock").read_text().splitlines()
    assert "1 of 1 figure passed" in paper.scons("lock", "check", "wave")
    after = (paper / "ch1_waves/figures.lock").read_text().splitlines()
    assert sum(old != new for old, new in zip(before, after, strict=True)) == 2


@pytest.mark.long
@pytest.mark.parametrize(
    "claim", ['assert np.abs(values).max() < 0.5, "the wave is too high"', "return values.max() < 0.5"]
)
def test_a_false_claim_fails_the_check_but_not_the_build(paper, claim):
    paper.edit(STORY, 'assert np.abs(values).max() < 1.5, "the wave is too high"', claim)
    paper.scons()
    output = paper.scons("check", "wave", fails=True, PYTHONOPTIMIZE="1")
    assert "FAILED: claim of wave" in output and "AssertionError" in output


def test_no_lock_or_a_spoilt_one_is_a_failure(paper):
    paper.append("ch1_waves/figures.lock", "<<<<<<< HEAD")
    assert "figures.lock is spoilt" in paper.scons("check", "wave", fails=True)
    (paper / "ch1_waves/figures.lock").unlink()
    assert "it has no lock" in paper.scons("check", "wave", fails=True)
