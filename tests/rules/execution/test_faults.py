"""Kills, spoilt files, edits in mid-build and full disks. None may leave a wrong figure called current."""

import itertools
import os
import re
import resource
import shutil
import signal
import subprocess

import psutil
import pytest

import giee

pytestmark = pytest.mark.long

SCALED = """
def line(figure, value):
    figure.set_size_inches(1, 1)
    figure.text(0, 0, str(value))
env.Result("f", line, env.Flow("s", lambda by: 2 * by, by=1))
"""
HELD = """
import os, time
def held(*inputs):
    open("new", "w").write(str(os.getpid()))
    os.rename("new", "pid")
    while not os.path.exists("go"):
        time.sleep(0.02)
    read = [source.read_text() for source in inputs]
    open("read", "w").close()
    while not os.path.exists("finish"):
        time.sleep(0.02)
    return read or 1
"""


def state_of(paper, figure):
    return re.search(f'<figure id="{figure}" data-state="(.*?)"', (paper / "figs/index.html").read_text())[1]


def test_a_kill_before_any_write_and_then_a_reversal_loses_nothing(blank, tmp_path):
    blank.append("SConscript", SCALED)
    blank.scons("-j1")
    before, kept = blank.files("figs", "work"), shutil.copytree(blank.root, tmp_path / "kept")
    redone = []
    for moment in itertools.count(1):
        blank.edit("SConscript", "by=1", "by=2")
        killed, finished = blank.crash(moment, "-j1")
        if not killed:
            break
        assert not finished & blank.planned()
        blank.edit("SConscript", "by=2", "by=1")
        redone.append(blank.made("-j1"))
        after = blank.files("figs", "work")
        assert after == before and not list(blank.root.rglob("*.part"))
        shutil.rmtree(blank.root)
        shutil.copytree(kept, blank.root)
    assert len(redone) > 4 and not any(redone)  # the old results were kept before anything replaced them


@pytest.mark.parametrize(("sent", "send"), [(signal.SIGINT, os.killpg), (signal.SIGTERM, os.kill), (9, os.kill)])
def test_no_worker_outlives_its_build_even_in_compiled_code(blank, sent, send):
    blank.append(
        "SConscript",
        """
import ctypes, os
def stuck(value):
    if value == 2 and not os.path.exists("go"):
        open("stuck", "w").close()
        while True:
            ctypes.PyDLL(None).sleep(600)  # which holds the interpreter, as a kernel does
    return value
env.Result("f", draw, env.Flow("second", stuck, env.Flow("first", lambda k: k, k=1)))
""",
    )
    blank.scons("-j1")
    blank.edit("SConscript", "k=1", "k=2")
    process = blank.start("-j2")
    blank.wait_for(process, lambda: (blank / "stuck").exists() and state_of(blank, "f") == "out of date")
    workers = psutil.Process(process.pid).children(recursive=True)
    send(process.pid, sent)
    output = process.communicate(timeout=60)[0]  # the pipe closes only when the workers have gone too
    assert process.returncode and "Traceback" not in output and len(workers) >= 2
    blank.append("go", "")
    assert blank.made("-j1") == {"second", "f"}


def test_ctrl_c_does_not_reach_a_worker_that_is_still_starting(blank, tmp_path):
    """The build hears the same Ctrl-C and ends its workers, which must not print tracebacks meanwhile."""
    (tmp_path / "site").mkdir()
    (tmp_path / "site/sitecustomize.py").write_text(
        "import os, signal, sys\nif '--multiprocessing-fork' in sys.argv:\n    os.kill(os.getpid(), signal.SIGINT)"
    )
    blank.append("SConscript", SCALED)
    path = os.pathsep.join([str(tmp_path / "site"), blank.environment["PYTHONPATH"]])
    assert blank.made("-j1", PYTHONPATH=path) == {"s", "f"}


@pytest.mark.parametrize("how", ["truncated", "zeroed", "swapped", "deleted"])
def test_every_kind_of_file_is_made_again_however_it_is_spoilt(paper, how):
    paper.scons()
    before = paper.files("figs", "work")
    for name, other in [
        ("work/ch2_tides/level.h5", "work/data-sets/gauge.h5"),
        ("work/ch1_waves/sine.json", "figs/ch1_waves/slope.json"),
        ("figs/ch1_waves/wave.png", "figs/ch2_tides/tide.png"),
        ("figs/ch1_waves/slope.json", "work/ch1_waves/time.json"),
        ("figs/index.html", "work/.memory"),
    ]:
        paper.corrupt(paper / name, how, paper / other)
    assert "wave would be rebuilt" in paper.scons("why")
    made = paper.made()
    assert made >= {"level", "sine", "wave", "slope"} and "ramp" not in made
    assert paper.files("figs", "work") == before


@pytest.mark.parametrize("how", ["truncated", "zeroed", "swapped", "deleted"])
def test_a_spoilt_scons_database_is_made_again(blank, how):
    blank.append("SConscript", "Default(env.Command('copy.txt', 'note.txt', Copy('$TARGET', '$SOURCE')))")
    blank.append("note.txt", "old")
    blank.scons()
    (database,) = (blank / "work").glob(".sconsign*")
    blank.corrupt(database, how, blank / "copy.txt")
    blank.edit("note.txt", "old", "changed")
    assert "Traceback" not in blank.scons()
    assert "changed" in (blank / "copy.txt").read_text() and "up to date" in blank.scons().splitlines()[-1]


@pytest.mark.parametrize("is_undone", [False, True])
def test_an_input_that_is_edited_during_its_step_is_not_recorded_as_built(blank, is_undone):
    blank.append("SConscript", HELD + 'env.Result("f", draw, env.Flow("s", held, "in.txt"))')
    (blank / "in.txt").write_text("old")
    process = blank.start("-j1")
    blank.wait_for(process, (blank / "pid").exists)
    blank.edit("in.txt", "old", "new")
    (blank / "go").touch()
    blank.wait_for(process, (blank / "read").exists)
    if is_undone:
        blank.edit("in.txt", "new", "old")
    (blank / "finish").touch()
    assert "FAILED: step s, for figure f\nin.txt changed during the build" in process.communicate(timeout=60)[0]
    (blank / "in.txt").write_text("old")
    assert blank.made("-j1") == {"s", "f"} and list(giee.read(blank / "work/s.h5")) == ["old"]


def test_an_intermediate_that_is_swapped_during_a_build_is_not_used(blank):
    blank.append("SConscript", HELD + 'env.Result("f", lambda f, a, b: draw(f, a), early, env.Flow("late", held))')
    blank.edit("SConscript", "env.Result", 'early = env.Flow("early", lambda: 5)\nenv.Result')
    process = blank.start("-j2")
    blank.wait_for(process, (blank / "work/early.json").exists)
    giee.write(blank / "work/early.h5", giee.Grid([6.0]))
    (blank / "go").touch(), (blank / "finish").touch()
    assert "work/early.h5 changed during the build" in process.communicate(timeout=60)[0]
    assert blank.made("-j1") == {"early", "f"}


def test_a_script_that_is_half_typed_during_a_build_does_not_end_it(blank):
    blank.append("SConscript", HELD + 'env.Result("f", draw, env.Flow("s", held))')
    process = blank.start("-j1")
    blank.wait_for(process, (blank / "pid").exists)
    blank.append("SConscript", "env.Result(")
    (blank / "go").touch(), (blank / "finish").touch()
    assert "Built 1 figure" in process.communicate(timeout=60)[0]


def test_a_worker_that_dies_is_noticed_though_its_child_lives(blank):
    blank.append(
        "SConscript",
        """
import os, time
def forks():
    if os.fork():
        os._exit(3)
    os.close(1), os.close(2)
    while os.path.exists("stay"):
        time.sleep(0.02)
    os._exit(0)
env.Result("f", draw, env.Flow("s", forks))
""",
    )
    (blank / "stay").touch()
    process = blank.start("-j1")
    try:
        assert process.wait(60)
    finally:
        (blank / "stay").unlink()
    assert "exited with status 3" in process.communicate(timeout=60)[0]


GROWING = """
import numpy as np
def noise(figure, values):
    figure.figimage(values, resize=True)
env.Result("f", noise, env.Flow("s", lambda n: np.random.default_rng(0).random((n, n)), n=9))
"""


def test_a_file_that_cannot_grow_is_a_clear_error_and_nothing_is_lost(blank):
    blank.append("SConscript", GROWING)
    blank.scons("-j1")
    before = blank.files("figs", "work")
    blank.edit("SConscript", "n=9", "n=600")
    output = blank.scons("-j1", fails=True, limits={resource.RLIMIT_FSIZE: 1_000_000})
    assert re.search(r"FAILED: step s, for figure f\ncannot write \S.*work/s.h5: File too large\n\n", output), output
    assert state_of(blank, "f") == "failed"
    blank.edit("SConscript", "n=600", "n=9")
    assert blank.made("-j1") == set() and blank.files("figs", "work") == before


@pytest.fixture
def mounting():
    """The start of a command that runs a shell with mounts of its own, as any user may on most Linux systems."""
    command = ["unshare", "--map-root-user", "--mount"]
    if not shutil.which("unshare") or subprocess.run([*command, "mount", "-t", "tmpfs", "x", "/mnt"]).returncode:
        pytest.skip("this system lets us mount no file system of our own")
    return [*command, "sh", "-c"]


@pytest.mark.parametrize(
    ("spoil", "cause"),
    [
        ("cat /dev/zero >../filler", "No space left on device"),
        ("head -c 200000 /dev/zero >../room; cat /dev/zero >../filler; rm ../room", "No space left on device"),
        ("mount -o remount,ro ../../disk", "Read-only file system"),
    ],
    ids=["full", "nearly full", "read-only"],
)
def test_a_full_or_read_only_disk_is_a_clear_error_and_nothing_is_lost(blank, mounting, spoil, cause):
    blank.append("SConscript", GROWING)
    blank.scons("-j1")
    before = blank.files("figs", "work")
    blank.edit("SConscript", "n=9", "n=600")
    (blank.root.parent / "disk").mkdir()
    script = (
        f"mount -t tmpfs -o size=8m disk ../disk && cp -a . ../disk/paper && cd ../disk/paper && ({spoil}) 2>/dev/null"
        '; "$@"; status=$?; rm -r "$OLDPWD/figs" "$OLDPWD/work"; cp -a figs work "$OLDPWD"; exit $status'
    )
    output = blank.scons("-j1", fails=True, through=[*mounting, script, "sh"])
    assert re.search(f"cannot write \\S.*work/s.h5: {cause}\n", output) and "Traceback" not in output, output
    blank.edit("SConscript", "n=600", "n=9")
    assert blank.made("-j1") == set() and blank.files("figs", "work") == before


def test_burn_spares_files_that_no_record_vouches_for(blank):
    blank.append("SConscript", SCALED)
    for folder in "figs", "work":
        (blank / folder).mkdir()
    for name in "figs/f.png", "figs/f.json", "work/s.h5":
        (blank / name).write_text('{"mine": 1}')
    assert "no record says" in blank.scons("burn") and len(blank.files("figs", "work")) == 3


def test_burn_spares_an_old_result_that_has_become_an_input_or_been_changed(blank):
    blank.append("SConscript", SCALED)
    blank.scons("-j1")
    (blank / "figs/f.pdf").write_text("touched up")
    (blank / "SConscript").write_text(
        'Import("env")\nenv.Result("kept", "figs/f.png", class_="NR")\nenv.Flow("t", lambda path: 1, "work/s.h5")'
    )
    blank.scons("burnall")
    assert set(blank.files("figs", "work")) == {"figs/f.png", "figs/f.pdf", "work/s.h5", "figs/index.html"}


def test_a_forged_record_cannot_point_burn_elsewhere(blank, tmp_path):
    from giee.rules.digests import file_digest
    from giee.rules.store.records import write_record

    (precious := tmp_path / "precious").write_text("raw data")
    names = dict.fromkeys(["../../precious", str(precious), "..", ""], file_digest(precious))
    write_record(blank / "work/old.json", {"name": "old", "fingerprint": "", "files": names})
    (blank / "work/linked").symlink_to(tmp_path)
    write_record(tmp_path / "other.json", {"name": "other", "fingerprint": "", "files": {"precious": names[""]}})
    blank.scons("clean", "burn")
    assert precious.exists() and (tmp_path / "other.json").exists() and not (blank / "work/old.json").exists()


def test_a_step_may_not_write_over_raw_data(blank):
    (blank / "work").mkdir()
    (blank / "work/survey.h5").write_text("raw data")
    blank.append("SConscript", 'env.Result("f", draw, env.Flow("survey", lambda path: 1, "work/survey.h5"))')
    assert "would write over work/survey.h5" in blank.scons("burn", "build", fails=True)
    assert (blank / "work/survey.h5").read_text() == "raw data"
