"""Builds and inversions across a network whose links are cut, on hosts that cannot see the project's folder."""

import os
import shutil
import subprocess
import sys
import time
from pathlib import Path

import numpy as np
import pytest

from giee.cluster.connection import WAIT_SECONDS
from namespace_cluster import ADDRESS, HOSTS, NamespaceCluster
from numerics import assert_close, noise
from projects import Paper

pytestmark = pytest.mark.long

CLUSTER = f"cluster={ADDRESS}"
USUAL_TIMEOUT, LEAST_TIMEOUT = 30, 11  # Dask's, in seconds
MATRIX, DATA = noise((160, 12)), noise(160, seed=1)
# It pauses twice, until it reads a line, and then prints the workers that hold blocks.
INVERSION = """
import sys, numpy as np, giee
matrix, data = np.load("matrix.npy"), np.load("data.npy")
F = giee.vstack(np.split(matrix, 4), cluster=sys.argv[1])
for number, fit in enumerate(giee.iterate(F, data, 30)):
    if number in (2, 4):
        print("paused", flush=True)
        input()
        # As when all are busy, the next call needs a new connection.
        F.coordinator._client.rpc.available[sys.argv[1]].clear()
    if number == 6:
        print(*sorted(worker for worker, handle in F.coordinator._handles.items() if handle.made), flush=True)
np.save("model.npy", fit.model)
"""
HELD = """
import os, time, giee.rules
env = giee.rules.Environment()
def held(*, signals, number):
    open(f"{signals}/{os.getpid()}-{number}.started", "w").close()
    while not os.path.exists(f"{signals}/go"):
        time.sleep(0.02)
    return number
Default([env.Flow(f"held{number}", held, signals=os.environ["SIGNALS"], number=number) for number in range(2)])
env.End()
"""


@pytest.fixture
def paper(tmp_path):
    return Paper(shutil.copytree(Path(__file__).parents[1] / "rules/paper", tmp_path / "a paper"))


@pytest.fixture
def network(tmp_path, paper, request):
    with NamespaceCluster(tmp_path / "cluster", paper.root, getattr(request, "param", USUAL_TIMEOUT)) as cluster:
        paper.environment |= cluster.environment
        yield cluster


impatient = pytest.mark.parametrize("network", [LEAST_TIMEOUT], indirect=True)


@pytest.fixture
def inversion(paper, network):
    """A solve on the client's host, at its first pause."""
    np.save(paper / "matrix.npy", MATRIX)
    np.save(paper / "data.npy", DATA)
    command = [*network.on("client"), sys.executable, "-c", INVERSION, ADDRESS]
    pipes = {"stdin": subprocess.PIPE, "stdout": subprocess.PIPE, "text": True}
    with subprocess.Popen(command, cwd=paper.root, env=os.environ | network.environment, **pipes) as process:
        try:
            assert process.stdout.readline() == "paused\n"
            yield process
        finally:
            process.kill()


@pytest.fixture
def held_build(paper, network, tmp_path):
    """A build with a step begun on each worker. The steps end once the file ``go`` exists."""
    (paper / "SConstruct").write_text(HELD)
    with paper.start(CLUSTER, through=network.on("client"), SIGNALS=str(tmp_path)) as process:
        try:
            paper.wait_for(process, lambda: len(list(tmp_path.glob("*.started"))) == 2)
            yield process
        finally:
            process.kill()


def assert_solved_on_both_workers(inversion, paper):
    workers = inversion.communicate("\n", timeout=120)[0]
    assert inversion.returncode == 0 and HOSTS["worker1"] in workers and HOSTS["worker2"] in workers
    assert_close(np.load(paper / "model.npy"), np.linalg.lstsq(MATRIX, DATA)[0], 1e-9)


def test_a_build_gives_the_bytes_of_a_local_one(paper, network):
    for host in HOSTS:
        assert bool(subprocess.check_output([*network.on(host), "ls", paper.root])) == (host == "client")
    paper.scons("build")
    local = paper.files("figs", "work")
    assert len(paper.made("burn", "build", CLUSTER, through=network.on("client"))) == 8
    assert paper.files("figs", "work") == local


def test_an_inversion_waits_out_a_short_cut_of_the_clients_link(paper, network, inversion):
    with network.link_cut("client"):
        print(file=inversion.stdin, flush=True)
        time.sleep(WAIT_SECONDS + 2)
    assert_solved_on_both_workers(inversion, paper)


@impatient
def test_an_inversion_goes_on_without_a_worker_that_is_cut_off_and_takes_it_back(paper, network, inversion):
    with network.link_cut("worker1"):
        print(file=inversion.stdin, flush=True)
        assert inversion.stdout.readline() == "paused\n"
    network.wait_until(lambda: network.has_ended("worker1"))
    network.start_workers()
    assert_solved_on_both_workers(inversion, paper)


def test_a_build_waits_out_a_short_cut_of_the_schedulers_link(paper, network, held_build, tmp_path):
    with network.link_cut("scheduler"):
        (tmp_path / "go").touch()
        time.sleep(WAIT_SECONDS + 2)
    assert "Built 2 steps" in held_build.communicate(timeout=120)[0]
    assert [paper.value("held0"), paper.value("held1"), len(list(tmp_path.glob("*.started")))] == [0, 1, 2]


@impatient
def test_a_build_runs_the_step_of_a_worker_that_is_cut_off_on_the_other(paper, network, held_build, tmp_path):
    with network.link_cut("worker1"):
        (tmp_path / "go").touch()
        paper.wait_for(held_build, lambda: len(list(tmp_path.glob("*.started"))) == 3)
    assert "Built 2 steps" in held_build.communicate(timeout=120)[0]
    assert [paper.value("held0"), paper.value("held1")] == [0, 1]


@impatient
def test_a_build_that_is_cut_off_ends_clearly_and_the_next_finishes_it(paper, network, held_build, tmp_path):
    with network.link_cut("client"):
        output = held_build.communicate(timeout=120)[0]
    assert held_build.returncode and "giee: the connection to the cluster's scheduler is lost" in output
    assert "Traceback" not in output
    (tmp_path / "go").touch()
    assert paper.made(CLUSTER, through=network.on("client"), SIGNALS=str(tmp_path)) == {"held0", "held1"}
