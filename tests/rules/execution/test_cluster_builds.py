"""Builds on a loopback cluster, whose workers start in empty folders."""

import os
import shutil
import signal
import socket
from pathlib import Path

import psutil
import pytest

import giee
from loopback_cluster import LoopbackCluster

pytestmark = pytest.mark.long

HELD = """
import os, time
def held(*, signals):
    open(f"{signals}/{os.getpid()}.pid", "w").close()
    while not os.path.exists(f"{signals}/go"):
        time.sleep(0.02)
    return 1
env.Result("f", draw, env.Flow("s", held, signals=os.environ["SIGNALS"]))
"""


@pytest.fixture(scope="module")
def standing(tmp_path_factory):
    """The setting for two workers that stay up from build to build."""
    with LoopbackCluster(tmp_path_factory.mktemp("cluster")) as cluster:
        cluster.add_worker()
        cluster.add_worker()
        yield f"cluster={cluster.address}"


def test_a_cluster_gives_the_bytes_of_a_local_build_and_passes_the_check(paper, standing):
    local = paper.files("figs", "work")
    assert len(paper.made("burn", "build", standing)) == 8
    assert paper.files("figs", "work") == local
    assert "3 of 3 figures passed" in paper.scons("check", standing)


def test_the_classes_and_the_source_of_an_sconscript_reach_the_cluster(blank, standing):
    script = """
    import dataclasses, story
    @dataclasses.dataclass
    class Ratio:
        pair: story.Pair
        def value(self):
            return self.pair.top / self.pair.bottom
    env.Flow("value", lambda ratio: ratio.value(), env.Flow("ratio", lambda by: Ratio(story.Pair(6, by)), by=3))
    """
    blank.write(
        {"SConscript": script, "story.py": "import collections\nPair = collections.namedtuple('P', 'top bottom')"}
    )
    blank.scons("value", standing)
    assert blank.value("value") == 2
    assert "return self.pair.top / self.pair.bottom" in blank.scons("value", "ratio.by=0", standing, fails=True)


def test_a_step_has_its_code_and_files_and_no_use_for_the_projects_disk(blank, standing, tmp_path):
    giee.write(tmp_path / "outside.H", giee.Grid([1.0, 2.0]))
    blank.append("inside.txt", "3")
    (blank / "package").mkdir()
    blank.append("package/deep.py", "K = 4")
    blank.append(
        "story.py",
        """
import os, giee
def read(outside, inside, *, again):
    from package import deep
    places = [outside, inside, again.resolve(), os.getcwd(), __file__, deep.__file__, giee.__file__]
    total = giee.read(outside).values.sum() + int(inside.read_text()) + int(again.read_text()) + deep.K
    return {"total": total, "places": "\\n".join(map(str, places))}
""",
    )
    blank.append(
        "SConscript",
        "import pathlib, story\n"
        f'step = env.Flow("s", story.read, r"{tmp_path}/outside.H", "inside.txt", again=pathlib.Path("inside.txt"))\n'
        'env.Result("f", draw, step)',
    )
    blank.scons(standing)
    result = giee.read(blank / "work/s.h5")
    assert result["total"] == 13
    assert all("/cluster" in place and not place.startswith(str(tmp_path)) for place in result["places"].split("\n"))


def test_workers_that_stay_up_run_edited_code_and_edited_kernels(blank, standing, tmp_path):
    library = tmp_path / "lib"
    shutil.copytree(Path(giee.__file__).parent, library / "giee", ignore=shutil.ignore_patterns("__pycache__"))
    (library / "giee/kernels/trial.py").write_text("import numba\n@numba.njit(cache=True)\ndef k():\n    return 10\n")
    blank.environment["PYTHONPATH"] = str(library)
    blank.append("helper.py", "K = 1")
    blank.append(
        "story.py", "import helper\ndef step():\n    from giee.kernels.trial import k\n    return k() + helper.K"
    )
    blank.append("SConscript", 'import story\nenv.Result("f", draw, env.Flow("s", story.step))')
    for edit, expected in [
        (("helper.py", "1", "1"), 11),
        (("helper.py", "1", "2"), 12),
        ((library / "giee/kernels/trial.py", "10", "20"), 22),
    ]:
        blank.edit(*edit)
        blank.scons(standing)
        assert giee.read(blank / "work/s.h5") == expected


def test_a_failing_step_is_named_and_spares_the_dask_worker(blank, standing):
    blank.append(
        "SConscript",
        "import os\n"
        'env.Result("a", draw, env.Flow("raises", lambda: 1 / 0))\n'
        'env.Result("b", draw, env.Flow("killed", lambda: os.kill(os.getpid(), 9)))\n'
        'env.Result("good", draw, env.Flow("one", lambda: 1))',
    )
    output = blank.scons("-k", standing, fails=True)
    assert "FAILED: step raises, for figure a" in output and "ZeroDivisionError" in output
    assert "FAILED: step killed, for figure b\nThe worker process was killed by SIGKILL" in output
    assert "Built 1 figure" in output


def start_held(blank, setting, signals):
    """A build whose step has begun, and the process that runs the step."""
    blank.append("SConscript", HELD)
    process = blank.start(setting, SIGNALS=str(signals))
    blank.wait_for(process, lambda: any(signals.glob("*.pid")))
    return process, psutil.Process(int(next(signals.glob("*.pid")).stem))


def test_a_killed_workers_step_is_run_again(blank, cluster, tmp_path):
    worker = cluster.add_worker()
    process, _ = start_held(blank, f"cluster={cluster.address}", tmp_path)
    cluster.kill(worker)
    cluster.add_worker()
    (tmp_path / "go").touch()
    assert "Built 1 figure" in process.communicate(timeout=120)[0]
    assert len(list(tmp_path.glob("*.pid"))) == 2


@pytest.mark.parametrize("sent", [signal.SIGINT, signal.SIGKILL])
def test_a_step_on_the_cluster_does_not_outlive_its_build(blank, standing, tmp_path, sent):
    process, step = start_held(blank, standing, tmp_path)
    os.kill(process.pid, sent)
    assert "Traceback" not in process.communicate(timeout=60)[0]
    step.wait(60)


def test_a_lost_scheduler_ends_the_build_clearly(blank, cluster, tmp_path):
    cluster.add_worker()
    process, _ = start_held(blank, f"cluster={cluster.address}", tmp_path)
    cluster.scheduler.kill()
    output = process.communicate(timeout=120)[0]
    assert process.returncode and "giee: the connection to the cluster's scheduler is lost" in output


KILL_IN_A_POLL = """
import os
from giee.cluster import connection
def check_and_kill(client, *arguments, check=connection.checked_workers):
    workers = check(client, *arguments)
    if arguments:  # the build's poll, and not the check on connecting
        os.kill(int(os.environ["SCHEDULER"]), 9)
    return workers
connection.checked_workers = check_and_kill
env.Result("f", draw, env.Flow("s", lambda: 1))
"""


def test_a_scheduler_lost_in_the_middle_of_a_poll_ends_the_build_clearly(blank, cluster):
    cluster.add_worker()
    blank.append("SConscript", KILL_IN_A_POLL)
    output = blank.scons(f"cluster={cluster.address}", fails=True, SCHEDULER=str(cluster.scheduler.pid))
    assert "giee: the connection to the cluster's scheduler is lost" in output, output


def test_an_unreachable_scheduler_is_an_error_before_anything_is_burned(paper):
    before = paper.files("figs", "work")
    with socket.socket() as deaf:
        deaf.bind(("127.0.0.1", 0))
        address = f"tcp://127.0.0.1:{deaf.getsockname()[1]}"
        (output,) = paper.scons("burn", "build", f"cluster={address}", fails=True).splitlines()
    assert output.startswith(f"giee: no Dask scheduler answers at {address}")
    assert paper.files("figs", "work") == before


def test_another_version_of_giee_is_an_error(paper, cluster, tmp_path):
    (tmp_path / "other/giee-9.9.dist-info").mkdir(parents=True)
    (tmp_path / "other/giee-9.9.dist-info/METADATA").write_text("Name: giee\nVersion: 9.9\n")
    cluster.add_worker(PYTHONPATH=str(tmp_path / "other"))
    assert "has giee 9.9, and this is giee" in paper.scons(f"cluster={cluster.address}", fails=True)


def test_a_step_gets_what_it_is_known_to_read_and_an_unseen_read_is_an_error(blank, standing):
    story = """
        import glob, os, subprocess
        def opens(): return open("config.txt").read()
        def looks(): return os.path.exists("config.txt")
        def lists(): return len(glob.glob("shots/*"))
        def asks(): return os.environ.get("SCALE", "1")
        def runs(): return subprocess.check_output(["./tool.sh"], text=True)
        def finds(): return subprocess.run("find shots | wc -l", shell=True, capture_output=True).stdout.decode()
        def report(path, folder):
            path.write_text(" ".join(sorted(file.read_text().strip() for file in folder.iterdir())))
            path.with_suffix(".log").write_text("beside")
    """
    steps = ["opens", "looks", "lists", "asks", "runs", "finds"]
    script = f"""
        import story
        Default([env.Flow(name, getattr(story, name)) for name in {steps}], env.Output("a.txt", story.report, "shots"))
    """
    blank.write(
        {"story.py": story, "SConscript": script, "config.txt": "1", "shots/a": "1", "tool.sh": "#!/bin/sh\necho 1"}
    )
    output = blank.scons("-k", standing, fails=True, SCALE="2")
    for name in "config.txt", "shots/*", "the variable SCALE", "tool.sh", "shots":
        assert f"It reads {name}, which the build did not know of" in output
    assert output.count("FAILED") == 6 and (blank / "a.txt").read_text() == "1" and (blank / "a.log").exists()
    blank.scons(SCALE="2")
    blank.write({"config.txt": "2", "shots/b": "2", "tool.sh": "echo 2"})
    assert blank.made("burn", "build", *steps, "a.txt", standing, SCALE="3") == {*steps, "a.txt"}
    assert [blank.value(step) for step in steps] == ["1\n2\n", True, 2, "3", "1\n2\n", "3\n"]
    assert blank.planned(SCALE="3") == set() and (blank / "a.txt").read_text() == "1 2"
