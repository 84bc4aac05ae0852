import time

import pytest

import giee


@pytest.mark.parametrize(
    ("line", "message"),
    [
        ('env.Flow("s", story.sine, time, frequncy=1)', "takes no parameter 'frequncy'. Did you mean 'frequency'?"),
        ('env.Flow("s", story.sine, time)', "missing a required"),
        ('env.Flow("s", story.ramp, time, time)', "too many positional"),
        ('env.Flow("s", story.ramp, 3.0)', "Pass other values as parameters"),
        ('env.Flow("s", story.ramp, "time")', "pass what env.Flow returned"),
        ('env.Flow("s", story.ramp, time=time)', "must be passed as an input"),
        ('env.Flow("s", story.axis, samples=(i for i in "a"))', "cannot be sent"),
        ('env.Flow("sine", story.ramp, time)', "already has a step"),
        ('env.Flow("../s", story.ramp, time)', "cannot be a name"),
        ('env.Result("Wave", story.draw, time)', "already a figure"),
        ('env.Result("view", story.draw, time)', "is a verb"),
        ('env.Result("f", story.draw, time, number=2.10)', "must be a string"),
        ('env.Result("f", story.draw, time, number="1.1")', "already belongs"),
        ('env.Result("f", story.draw, time, colour="red")', "takes no parameter 'colour'"),
        ('env.Result("f", story.draw, time, claim=story.axis)', "cannot be called"),
        ('env.Result("f", story.draw, time, class_="CR")', "needs its reason"),
        ('env.Fetch("guage")', "Did you mean 'gauge'?"),
    ],
)
def test_a_bad_recipe_is_an_error_when_it_is_read(paper, line, message):
    paper.append("ch1_waves/SConscript", line)
    number = len((paper / "ch1_waves/SConscript").read_text().splitlines())
    (output,) = paper.scons("list", fails=True).splitlines()
    assert f"ch1_waves/SConscript, line {number}: " in output and message in output


def test_a_failure_names_the_figure_and_the_step_with_the_users_traceback(paper):
    paper.edit("helpers.py", "3 * x", "1 / 0")
    paper.edit("ch1_waves/story.py", "GAIN = 1.0", "GAIN = 1.2")
    before = (paper / "work/ch1_waves/ramp.h5").read_bytes()
    (paper / "work/.memory").unlink()  # so that the order of the jobs does not depend on their last times
    output = paper.scons("-j1", fails=True)
    assert "FAILED: step ch1_waves/ramp, for figures slope, tide" in output
    assert "return 1 / 0" in output and "ZeroDivisionError" in output
    assert output.count('File "') == 2 and "1 not tried" in output
    assert (paper / "work/ch1_waves/ramp.h5").read_bytes() == before
    assert "Built 1 figure" in paper.scons("-k", fails=True)
    assert '<figure id="slope" data-state="failed"' in (paper / "figs/index.html").read_text()


def test_every_kind_of_failure_spares_the_other_figures(blank):
    blank.append(
        "SConscript",
        "import os, sys\n"
        'env.Result("a", draw, env.Flow("set", lambda: {1}))\n'
        'env.Result("b", draw, env.Flow("killed", lambda: os.kill(os.getpid(), 9)))\n'
        'env.Result("c", draw, env.Flow("exits", lambda: sys.exit(0)))\n'
        'env.Result("empty", lambda figure: None)\n'
        'env.Result("mathtext", lambda figure: figure.text(0, 0, r"$\\nonsense$"))\n'
        'env.Result("good", draw, env.Flow("one", lambda: 1))',
    )
    output = blank.scons("-k", fails=True)
    assert "FAILED: step set, for figure a\nValueError: the value is a set" in output
    assert "FAILED: step killed, for figure b\nThe worker process was killed by SIGKILL" in output
    assert "drew nothing" in output and "Failed: a, b, c, empty, mathtext." in output
    gallery = ["index.html", "index_files", ".gallery"]
    assert {path.name for path in (blank / "figs").iterdir()} == {"good.png", "good.pdf", "good.json", *gallery}


def start_waiting_step(blank):
    """A build whose step has begun, and waits for the file "go" before it imports a helper."""
    blank.append("late.py", "K = 1")
    blank.append(
        "story.py",
        "import os, time\ndef step():\n    open('new', 'w').write(str(os.getpid()))\n    os.rename('new', 'pid')\n"
        "    while not os.path.exists('go'):\n        time.sleep(0.02)\n    import late\n    return late.K",
    )
    blank.append("SConscript", 'import story\nenv.Result("f", draw, env.Flow("s", story.step))')
    process = blank.start()
    while not (blank / "pid").exists():
        assert process.poll() is None, process.communicate()[0]
        time.sleep(0.02)
    return process


def test_an_edit_during_a_build_waits_for_the_next(blank):
    process = start_waiting_step(blank)
    blank.edit("late.py", "1", "2")
    blank.append("go", "")
    process.communicate(timeout=60)
    assert giee.read(blank / "work/s.h5") == 1
    assert blank.made() == {"s", "f"}
    assert giee.read(blank / "work/s.h5") == 2


def test_a_second_build_waits_for_the_first_and_finds_its_work_done(blank):
    blank.append(
        "SConscript",
        """
import os, time
def held():
    open("started", "a").write("x")
    while not os.path.exists("released"):
        time.sleep(0.02)
    return 1
env.Result("slow", draw, env.Flow("held", held))
""",
    )
    first = blank.start()
    while not (blank / "started").exists():
        assert first.poll() is None
        time.sleep(0.02)
    second = blank.start()
    said = second.stdout.readline()
    (blank / "released").touch()
    assert "waiting" in said and "Built 1 figure" in first.communicate()[0]
    assert "Nothing to do" in second.communicate()[0]
