"""Reaching a cluster, and each way of failing to."""

import socket
import subprocess
import sys

import psutil
import pytest

from giee.cluster import connection
from loopback_cluster import HOST, LIBRARY


@pytest.fixture
def short_wait(monkeypatch):
    monkeypatch.setattr(connection, "WAIT_SECONDS", 1.0)


def test_workers_are_checked_as_they_come_and_go(cluster, tmp_path):
    with pytest.raises(ValueError, match=f"no workers: start one with `dask worker {cluster.address}`"):
        connection.checked_workers(cluster.client, wait_seconds=0)
    first = cluster.add_worker()
    assert connection.connect(cluster.client) is cluster.client
    with connection.connect(cluster.address) as client:
        assert connection.checked_workers(client) == [first]
    with pytest.raises(ValueError, match="this one is closed"):
        connection.connect(client)
    for process in cluster.scheduler, cluster.workers[first]:
        assert {link.laddr.ip for link in psutil.Process(process.pid).net_connections()} == {HOST}

    (tmp_path / "giee-0.0.1.dist-info").mkdir()
    (tmp_path / "giee-0.0.1.dist-info" / "METADATA").write_text("Name: giee\nVersion: 0.0.1\n")
    old = cluster.add_worker(PYTHONPATH=str(tmp_path))
    with pytest.raises(ValueError, match=f"the worker {old} has giee 0.0.1, and this is giee"):
        connection.checked_workers(cluster.client, [first])
    with pytest.raises(ValueError, match="install the same version"):
        connection.connect(cluster.address)
    cluster.kill(old)
    assert connection.checked_workers(cluster.client, [first]) == [first]


def test_an_unreachable_scheduler_is_named(short_wait):
    with socket.socket() as unlistening:
        unlistening.bind((HOST, 0))
        address = f"tcp://{HOST}:{unlistening.getsockname()[1]}"
        with pytest.raises(ValueError, match=f"no Dask scheduler answers at {address}"):
            connection.connect(address)


@pytest.mark.parametrize("cluster", [None, "", 8786])
def test_an_invalid_address_is_refused(cluster):
    with pytest.raises(ValueError, match="must be a scheduler's address"):
        connection.connect(cluster)


def test_without_distributed_the_extra_is_named(monkeypatch):
    monkeypatch.setitem(sys.modules, "distributed", None)
    with pytest.raises(ValueError, match=r"giee\[cluster\]"):
        connection.connect(f"tcp://{HOST}:8786")


def test_dask_is_imported_only_to_connect():
    code = "import sys, giee.cluster.connection; assert not {'dask', 'distributed', 'numpy'} & set(sys.modules)"
    subprocess.run([sys.executable, "-c", code], cwd=LIBRARY, check=True)
