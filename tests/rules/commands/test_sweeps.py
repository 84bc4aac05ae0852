"""An experiment beside its baseline, and several values at once."""

import json

import pytest

SCRIPT = """
def count(*, up_to, label="a:b", step=1.0):
    assert up_to >= 0, "it counts upward"
    return [step * k for k in range(up_to)]

def show(figure, values):
    figure.text(0, 0, str(values))

def is_short(values):
    assert len(values) < 5, "too long"

env.Result("list", show, env.Flow("counted", count, up_to=2), claim=is_short)
""".replace('"list"', '"row"')


@pytest.fixture
def project(blank):
    return blank.write({"SConscript": SCRIPT})


def trials(project):
    (file,) = (project / "figs/.experiments").rglob("trials.json")
    found = json.loads(file.read_text())["trials"]
    pictures = [(file.parent / each[3]).read_bytes() for each in found if each[3]]
    assert len({*pictures}) == len(pictures) and pictures[-1] == (project / "figs/row.png").read_bytes()
    return [([" ".join(change) for change in each[0]], each[4]) for each in found]


def test_a_sweep_keeps_a_picture_and_a_verdict_for_each_value(project):
    output = project.scons("row", "counted.up_to=1:3:10")
    assert "With counted.up_to=10, the claim of row fails: too long" in output
    changes = [([f"counted.up_to 2 {new}"], verdict) for new, verdict in [(1, ""), (3, ""), (10, "too long")]]
    assert trials(project) == [([], None), *changes]
    assert project.made("row", "counted.up_to=1:3:10") == set() and project.made("row") == set()
    assert not (project / "figs/.experiments").exists()


def test_experiments_gather_until_the_baseline_or_the_claim_changes(project):
    project.scons("row", "counted.up_to=6")
    project.scons("row", "counted.step=2")
    assert trials(project) == [([], None), (["counted.up_to 2 6"], "too long"), (["counted.step 1.0 2"], "")]
    project.edit("SConscript", "< 5", "< 2")
    project.scons("row", "counted.step=2")
    assert trials(project) == [([], None), (["counted.step 1.0 2"], "too long")]
    project.edit("SConscript", "up_to=2", "up_to=1")
    project.scons("row", "counted.step=3:0.5", "counted.up_to=4")
    assert [changes for changes, _ in trials(project)[1:]] == [
        [f"counted.step 1.0 {step}", "counted.up_to 1 4"] for step in (3, 0.5)
    ]


def test_a_sweep_goes_on_past_a_failure_and_reports_it(project):
    assert "it counts upward" in project.scons("row", "counted.up_to=-1:3", fails=True)
    assert trials(project)[1:] == [(["counted.up_to 2 -1"], None), (["counted.up_to 2 3"], "")]


def test_text_with_colons_is_no_sweep(project):
    project.scons("row", "counted.label=1:2")
    assert trials(project)[1:] == [(["counted.label 'a:b' 1:2"], "")]


@pytest.mark.parametrize(
    ("words", "cause"),
    [
        (["check", "counted.up_to=1:2"], "a sweep is shown in the gallery"),
        (["counted.up_to=1:x"], "'x' is not such a value"),
    ],
)
def test_a_sweep_that_cannot_be_done_is_refused(project, words, cause):
    assert cause in project.scons(*words, fails=True) and not (project / "figs").exists()
