"""The check changes nothing in the project, and catches what the build could not see."""

import os

import pytest

pytestmark = pytest.mark.long


def every_file(paper):
    paths = [path for path in paper.root.rglob("*") if "__pycache__" not in path.parts]
    return {path: path.is_file() and (path.read_bytes(), path.stat().st_mtime_ns) for path in paths}


def test_no_way_of_writing_reaches_the_project(blank):
    story = f"""
        import os, subprocess
        from pathlib import Path
        import giee
        def export(*, gain):
            giee.write("final.h5", [gain])
            (Path(__file__).resolve().parent / "beside.txt").write_text(str(gain))
            Path(r"{blank.root}/in_full.txt").write_text(str(gain))
            os.makedirs(rf"{blank.root}/runs/{{gain}}", exist_ok=True)
            Path(rf"{blank.root}/runs/{{gain}}/new.txt").write_text("")
            subprocess.run(f"echo {{gain}} >>log.txt; rm -f notes.txt", shell=True)
            return gain + float(Path("../neighbour.txt").read_text())
    """
    script = 'import story\nenv.Output("out.h5", env.Flow("export", story.export, gain=1))'
    blank.write({"story.py": story, "SConscript": script, "../neighbour.txt": "10"}).scons("lock")
    blank.write({"notes.txt": "mine"}).edit("SConscript", "gain=1", "gain=2")
    before = every_file(blank)
    output = blank.scons("-C", blank.root.name, "check", cwd="..", fails=True)
    assert "it was 11.0, and is 12.0" in output and every_file(blank) == before


def test_a_traceback_points_into_the_project(blank):
    blank.write(
        {"story.py": "def f(): return 1 / 0", "SConscript": 'import story\nenv.Output("a.h5", env.Flow("s", story.f))'}
    )
    assert f'File "{blank.root}{os.sep}story.py"' in blank.scons("check", fails=True)


UNSEEN = """
import subprocess
step = env.Flow("s", lambda: float(subprocess.check_output(["./tool.sh"])))
env.Result("f", draw, step)
env.Output("sibling.h5", step)
env.Output("apart.h5", env.Flow("t", lambda: 1))
copy = env.Command("copy.txt", [], "./tool.sh >$TARGET")
env.Output("behind_a_builder.h5", env.Flow("u", lambda path: float(path.read_text()), copy))
"""


def test_an_unseen_change_makes_the_figure_stale_and_lock_takes_the_new_numbers(blank):
    blank.write({"tool.sh": "#!/bin/sh\ncat unseen.txt", "unseen.txt": "1", "SConscript": UNSEEN}).scons("lock")
    blank.edit("unseen.txt", "1", "2")
    assert blank.planned() == set()
    output = blank.scons("check", "f", "behind_a_builder.h5", fails=True)
    assert output.count("something unseen has changed") == 2
    assert 'data-state="out of date"' in (blank / "figs/index.html").read_text()
    assert "cannot see has changed" in blank.scons("why", "f")
    assert blank.made("lock") == {"s", "f", "sibling.h5", "u", "behind_a_builder.h5"}
    lock = (blank / "figures.lock").read_text()
    assert lock.count("s = 2.0") == 2 and "u = 2.0" in lock
    assert "4 of 4 figures and outputs passed" in blank.scons("check") and blank.planned() == set()
