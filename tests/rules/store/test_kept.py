"""Results are kept by their fingerprint, and come back in place of computing."""

import os

import pytest

SCRIPT = """
def load(path):
    return float(path.read_text()) + float(open("hidden.txt").read())

def scale(value, *, by):
    return [by * value] * 3

def write(path, values):
    path.write_text(str(values))

scaled = env.Flow("scaled", scale, env.Flow("raw", load, "raw.txt"), by=2)
env.Output("out.txt", write, scaled)
"""
EDITS = [
    ("SConscript", "by=2", "by=3"),
    ("SConscript", "* 3", "* 4"),
    ("raw.txt", "1", "5"),
    ("hidden.txt", "10", "20"),
]


@pytest.fixture
def project(blank):
    blank.write({"SConscript": SCRIPT, "raw.txt": "1", "hidden.txt": "10"}).scons()
    return blank


def there_and_back(project, edit=EDITS[0]):
    name, old, new = edit
    project.edit(name, old, new)
    assert "out.txt" in project.made()
    project.edit(name, new, old)


def kept_files(project, name):
    return [*(project / "work/.kept").rglob(name)]


@pytest.mark.parametrize("edit", EDITS)
def test_taking_back_an_edit_computes_nothing(project, edit):
    before = {name: (project / name).read_bytes() for name in ("out.txt", "work/scaled.h5", "work/scaled.json")}
    there_and_back(project, edit)
    assert (
        "would restore output out.txt" in project.scons("-n")
        and (project / "out.txt").read_bytes() != before["out.txt"]
    )
    assert project.made() == set()
    assert before == {name: (project / name).read_bytes() for name in before}
    assert "Nothing to do" in project.scons()


def test_a_figure_comes_back_from_an_experiment_and_the_experiment_does_too(paper):
    before = paper.files("figs")
    assert "wave" in paper.made("wave", "sine.frequency=7")
    tried = (paper / "figs/ch1_waves/wave.png").read_bytes()
    assert paper.made("wave") == set()
    assert {k: v for k, v in paper.files("figs").items() if "/wave." in k} == {
        k: v for k, v in before.items() if "/wave." in k
    }
    assert paper.made("wave", "sine.frequency=7") <= {"wave"} and "figure wave" not in paper.scons(
        "wave", "sine.frequency=7"
    )
    assert (paper / "figs/ch1_waves/wave.png").read_bytes() == tried


def test_a_result_is_not_used_if_what_it_read_has_changed_since(project):
    there_and_back(project)
    project.edit("hidden.txt", "10", "20")
    assert project.made() == {"raw", "scaled", "out.txt"} and (project / "out.txt").read_text() == "[42.0, 42.0, 42.0]"


@pytest.mark.parametrize("name", ["out.txt", ".record"])
def test_a_spoilt_result_is_not_used(project, name):
    there_and_back(project)
    for file in kept_files(project, name):
        project.corrupt(file, "zeroed", file)
    assert "out.txt" in project.made() and (project / "out.txt").read_text() == "[22.0, 22.0, 22.0]"


def test_burn_check_and_clean_use_nothing_that_was_kept(project):
    project.scons("lock")
    there_and_back(project)
    assert project.made("check") == project.made("burn", "build", "out.txt") == {"raw", "scaled", "out.txt"}
    there_and_back(project)
    project.scons("clean")
    assert not (project / "work/.kept").exists()


def test_the_least_recently_used_are_dropped(blank):
    blank.append("SConscript", 'env.Output("out.bin", lambda path, n: path.write_bytes(bytes([n]) * 400_000), n=0)')
    blank.environment["GIEE_KEPT_MB"] = "1"
    made = [bool(blank.made(f"out.bin.n={n}")) for n in (1, 2, 3, 1, 4, 3, 2)]
    assert made == [True, True, True, False, True, False, True]
    assert sum(map(os.path.getsize, kept_files(blank, "out.bin"))) == 800_000
