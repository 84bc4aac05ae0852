"""Files that are not figures."""

import numpy as np
import pytest

import giee

STORY = """
import numpy as np
import giee
def section(*, gain):
    return giee.Grid(np.full((3, 10), gain, "f4"), [giee.Axis(0, 25, "offset", "m"), giee.Axis(0, 0.004, "time", "s")])
def report(path, section, *, digits):
    path.write_text(f"In 2026 the peak was {section.values.max() / 3:.{digits}f}.")
    path.with_suffix(".log").write_text("written beside it")
"""
SCRIPT = """
import story
section = env.Flow("section", story.section, gain=1.0)
env.Output("out/final.sgy", section)
env.Output("out/final.h5", section)
env.Output("table.csv", section, delimiter=";")
env.Output("out/report.txt", story.report, section, digits=3)
"""
OUTPUTS = {"final.sgy", "final.h5", "table.csv", "report.txt"}


@pytest.fixture
def project(blank):
    return blank.write({"story.py": STORY, "SConscript": SCRIPT})


def test_a_project_with_no_figure_builds_keeps_and_burns_its_outputs(project):
    before = project.files("")
    assert project.made("section") == {"section"}
    assert project.made("out/final.sgy") == {"final.sgy"}
    output = project.scons()
    assert "Built 3 outputs" in output and "warning" not in output and not (project / "figs").exists()
    np.testing.assert_array_equal(giee.read(project / "out/final.sgy"), np.ones((3, 10)))
    assert (project / "out/report.txt").read_text() == "In 2026 the peak was 0.333."
    assert ";" in (project / "table.csv").read_text()
    assert "Nothing to do: 4 outputs up to date" in project.scons("clean", "build")
    (project / "out/final.sgy").unlink()
    project.edit("out/report.log", "beside", "inside")
    assert "out/report.log does not match its record" in project.scons("why")
    assert project.made() == {"section", "final.sgy", "report.txt"}
    project.edit("SConscript", 'env.Output("out/final.h5", section)', "")
    project.scons("burn")
    assert project.files("").keys() == before.keys()


def test_outputs_are_locked_and_checked_and_the_check_leaves_them_alone(project):
    assert "it has no lock" in project.scons("check", "table.csv", fails=True)
    assert "4 of 4 outputs passed" in project.scons("lock", "check")
    assert 'format = 2\n\n[output."out/final.h5".computed]' in (project / "figures.lock").read_text()
    project.edit("SConscript", "gain=1.0", "gain=2.0")
    before = project.files("")
    assert "0 of 4 outputs passed" in project.scons("check", fails=True) and project.files("") == before
    project.edit("SConscript", "gain=2.0", "gain=1.0")
    project.edit("story.py", "/ 3", "/ 4")
    assert "it was 0.333, and is 0.25" in project.scons("check", "out/report.txt", fails=True)


def test_a_writer_that_fails_or_writes_nothing_leaves_the_old_file(project):
    project.scons("out/report.txt")
    before = project.files("out")
    project.edit("story.py", '"written beside it"', "1 / 0")
    assert "ZeroDivisionError" in project.scons("out/report.txt", fails=True)
    project.append("story.py", "def report(path, section, digits): return 1")
    assert "did not write report.txt" in project.scons("out/report.txt", fails=True)
    assert project.files("out") == before and not list(project.root.rglob("*.part"))


@pytest.mark.parametrize(
    ("line", "message"),
    [
        ('env.Output("../far.h5", section)', "a file in the project"),
        ('env.Output("table.csv", section)', "already an output"),
        ('env.Output("a.unknown", section)', "knows no such extension"),
        ('env.Output("a.h5", section, section)', "give one step"),
        ('env.Output("a.txt", story.report, section)', "missing a required"),
        ('env.Output("raw.txt", env.Flow("s", lambda path: 1, "raw.txt"))', "would write over raw.txt"),
        ('env.Output("raw.txt", env.Flow("s", lambda: [float(open("raw.txt").read())]))', "would write over that"),
        ('env.Command("table.csv", [], "true")', "table.csv"),
    ],
)
def test_a_bad_output_is_refused_and_nothing_is_lost(project, line, message):
    output = project.write({"raw.txt": "7", "SConscript": line}).scons("-j1", fails=True)
    assert message in output and "Traceback" not in output and (project / "raw.txt").read_text() == "7\n"


def test_swapped_records_do_not_give_an_output_the_files_of_another(project):
    project.scons()
    records = project / "work/.outputs/out"
    project.corrupt(records / "final.h5.json", "swapped", records / "report.txt.json")
    project.append("SConscript", 'env.Output("end.h5", env.Flow("end", lambda path: 1, "out/final.h5"))')
    assert project.made() == {"final.h5", "report.txt", "end", "end.h5"}
    assert not (project / "out/final.log").exists() and project.made() == set()
