"""scons debug, with pdb's commands on standard input."""

import pytest

CHAPTER = """\
Import("env")
import os, story

def halve(total, by=2):
    os.chdir("..")
    share = total / by  # in the script
    return share

def sketch(figure, value):
    breakpoint()
    figure.text(0, 0, str(value))

total = env.Flow("total", story.total, count=4)
half = env.Flow("half", halve, total)
env.Result("sketch", sketch, half)
env.Result("paused", lambda figure, value: figure.text(0, 0, "a"), env.Flow("paused", story.paused, total))
"""
STORY = """\
def total(count):
    return sum(range(count + 1))

def paused(total):
    try:
        breakpoint()
    except Exception:
        pass
    return total
"""


@pytest.fixture
def project(blank):
    return blank.write(
        {"SConscript": 'SConscript("ch/SConscript", "env")', "ch/SConscript": CHAPTER, "ch/story.py": STORY}
    )


def debug(project, *words, typed="", **options):
    (keys := project.root.parent / "keys").write_text(typed)
    return project.scons("debug", *words, through=["sh", "-c", 'exec "$@" < "$0"', str(keys)], **options)


def test_a_breakpoint_stops_and_nothing_that_follows_is_stored(project):
    output = debug(project, "paused", typed="p total * 111\ntotal = -1\ncontinue\n")
    assert "1110" in output and "Finished step ch/paused" in output
    assert sorted(project.files("work", "figs").keys() - {"figs/index.html"}) == [
        "work/ch/total.h5",
        "work/ch/total.json",
    ]
    assert project.made("paused", PYTHONBREAKPOINT="0") == {"paused"} and project.value("ch/paused") == 10
    assert "Finished figure ch/paused" in debug(project, "paused")


def test_an_exception_opens_pdb_on_the_source_of_the_sconscript(project):
    project.scons("half")
    before = project.files("work")
    output = debug(project, "half", "half.by=0", typed="p total * 111\nlist\nlonglist\nquit\n", fails=True)
    assert "ZeroDivisionError" in output and "1110" in output
    assert output.count("share = total / by  # in the script") == 4  # the traceback, the prompt and the two lists
    assert project.files("work") == before


def test_a_drawing_gets_an_experiment_and_the_next_build_does_not(project):
    output = debug(project, "-u", "sketch", "total.count=100", typed="p value\nquit\n", cwd="ch", fails=True)
    assert "2525.0" in output and "Traceback" not in output and not (project / "figs/ch/sketch.png").exists()
    project.scons("half")
    assert project.value("ch/half") == 5


def test_a_build_fails_in_one_line_at_a_breakpoint_and_shows_source_at_an_error(project):
    output = project.scons("-k", "paused", "half", "half.by=0", fails=True)
    line = "ch/story.py, line 6: a build cannot stop at a breakpoint. Run `scons debug` with the name above."
    assert f"FAILED: step ch/paused, for figure paused\n{line}\n\n" in output
    assert "share = total / by  # in the script" in output


def test_debug_takes_one_name_and_yields_to_the_projects_own(project):
    assert "debug takes one step or figure" in debug(project, fails=True)
    assert "would debug step ch/half" in debug(project, "-n", "half") and not project.files("work")
    project.append("SConscript", 'env.Flow("debug", lambda: 1)')
    assert project.made("debug") == {"debug"}
