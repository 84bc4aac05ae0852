import json

import numpy as np
import pytest

import giee
from giee.rules.commands.experiments import _value

pytestmark = pytest.mark.long


def record(paper):
    return json.loads((paper / "figs/ch1_waves/wave.json").read_text())


def test_an_experiment_is_made_and_marked_and_the_next_build_goes_back(paper):
    before = paper.files("figs")
    assert paper.made("wave", "sine.frequency=5", "sine.phase=0") == {"sine", "wave"}
    assert np.allclose(giee.read(paper / "work/ch1_waves/sine.h5"), np.sin(5 * np.linspace(0, 1, 50)))
    assert record(paper)["experiment"] == ["sine.frequency=5", "sine.phase=0"]
    assert "scons burn build wave sine.frequency=5 sine.phase=0" in paper.gallery()
    assert "it was an experiment" in paper.scons("why", "wave")
    assert "Used 2 kept results" in paper.scons()
    assert paper.files("figs") == before


def test_lock_refuses_an_experiment_and_never_takes_its_numbers(paper):
    before = paper.files("")
    assert "cannot be locked" in paper.scons("build", "lock", "sine.frequency=5", fails=True)
    assert paper.files("") == before
    paper.scons("sine.frequency=5")
    paper.scons("lock")
    assert (paper / "ch1_waves/figures.lock").read_bytes() == before["ch1_waves/figures.lock"]


def test_a_value_that_is_then_written_down_loses_its_mark(paper):
    paper.scons("sine.frequency=5.0")
    paper.edit("ch1_waves/SConscript", "frequency=2.0", "frequency=5.0")
    paper.scons()
    assert record(paper)["experiment"] == []


def test_a_name_that_two_chapters_use_needs_its_chapter_only_when_both_are_wanted(paper):
    paper.append("ch2_tides/SConscript", 'env.Result("ebb", story.draw, env.Flow("time", story.axis, samples=9))')
    assert "ch1_waves/time or ch2_tides/time" in paper.scons("time.samples=5", fails=True)
    assert paper.planned("wave", "time.samples=5") == {"time", "sine", "wave"}
    assert paper.planned("ch2_tides/time.samples=5") == {"time", "ebb"}


@pytest.mark.parametrize(
    ("words", "message"),
    [
        (["sin.frequency=1"], "Did you mean 'sine'?"),
        (["sine.frequncy=1"], "Did you mean 'frequency'?"),
        (["sine.frequency=fast"], "'fast' is not such a value"),
        (["slope", "sine.frequency=1"], "none of the figures asked for is made from step ch1_waves/sine"),
        (["frequency=1"], "STEP.frequency=1"),
    ],
)
def test_a_setting_that_would_do_nothing_is_refused(paper, words, message):
    assert message in paper.scons(*words, fails=True)


@pytest.mark.parametrize(
    ("text", "present", "value"),
    [("1e-3", 0.5, 0.001), ("5,7", (1, 1), (5, 7)), ("10", "a", "10"), ("pef", None, "pef"), ("false", True, False)],
)
def test_a_value_is_a_literal_of_the_parameters_kind(text, present, value):
    assert repr(_value(text, present)) == repr(value)
