"""Connect to a Dask cluster, and check that it can run giee. Each failure is a ValueError that names the cause."""

from __future__ import annotations

import time
from collections.abc import Collection, Iterator
from contextlib import contextmanager
from importlib import metadata
from typing import TYPE_CHECKING, Any

if TYPE_CHECKING:
    from distributed import Client

WAIT_SECONDS = 5.0  # for the scheduler, and then for a first worker


def connect(cluster: str | Client) -> Client:
    """Return a Client whose scheduler answers and has workers, all with this version of giee.

    Given an address, it makes a new Client, which the caller must close. Given a Client, it returns that one.
    """
    try:
        from distributed import Client
    except ImportError as error:
        raise ValueError("a cluster needs Dask's distributed: pip install 'giee[cluster]'") from error
    if isinstance(cluster, Client):
        client = cluster
        if client.asynchronous or client.status != "running":
            state = "asynchronous" if client.asynchronous else client.status
            raise ValueError(f"the cluster's Client must be running and synchronous, and this one is {state}")
    elif isinstance(cluster, str) and cluster.strip():
        try:
            client = Client(cluster, timeout=WAIT_SECONDS, set_as_default=False)
        except (OSError, ValueError) as error:
            raise ValueError(f"no Dask scheduler answers at {cluster}: {error}") from error
        # The client opens more connections as it goes. They get Dask's usual time, to outlast a short cut of the link.
        client.rpc.timeout = None
    else:
        raise ValueError(f"cluster must be a scheduler's address, as tcp://HOST:8786, or a Client, not {cluster!r}")
    try:
        # The scheduler unpickles each task, and so imports what the task names.
        _require_our_version("the scheduler", _scheduler_version(client))
        checked_workers(client)
    except BaseException:
        if client is not cluster:
            client.close()
        raise
    return client


def checked_workers(client: Client, checked: Collection[str] = (), wait_seconds: float | None = None) -> list[str]:
    """Return the sorted addresses of the current workers. If there is none, wait up to ``wait_seconds`` for one.

    Workers not in ``checked`` must have our version of giee. Pass the previous result to check only the new ones.
    """
    deadline = time.monotonic() + (WAIT_SECONDS if wait_seconds is None else wait_seconds)
    while True:
        present = set(workers_now(client))
        new = sorted(present.difference(checked))
        # Call a function of the standard library, since the worker may have no giee to unpickle one of ours.
        # Ask all workers, since a call addressed to one that has just left would block for a long time.
        with _naming_a_lost_scheduler():
            answers = client.run(metadata.version, "giee", on_error="return") if new else {}
        for worker in new:
            if isinstance(answer := answers.get(worker), str | ImportError):
                _require_our_version(f"the worker {worker}", answer)
            else:  # the worker has just left
                present.remove(worker)
        if present:
            return sorted(present)
        if time.monotonic() >= deadline:
            address = client.scheduler.address
            raise ValueError(f"the cluster at {address} has no workers: start one with `dask worker {address}`")
        time.sleep(0.05)


def require_running(client: Client) -> None:
    """Raise a ValueError if the client has lost its scheduler."""
    if client.status != "running":
        raise ValueError(f"the connection to the cluster's scheduler is lost: its Client is {client.status}")


def workers_now(client: Client) -> list[str]:
    """Return the addresses of the current workers, without waiting or checking their versions."""
    require_running(client)
    with _naming_a_lost_scheduler():
        return list(client.nthreads())


@contextmanager
def _naming_a_lost_scheduler() -> Iterator[None]:
    try:
        yield
    except OSError as error:
        raise ValueError(f"the connection to the cluster's scheduler is lost: {error}") from error


def _scheduler_version(client: Client) -> Any:
    try:
        return client.run_on_scheduler(metadata.version, "giee")
    except ImportError as error:
        return error


def _require_our_version(who: str, found: str | ImportError) -> None:
    ours = metadata.version("giee")
    if found != ours:
        theirs = f"giee {found}" if isinstance(found, str) else "no giee"
        raise ValueError(f"{who} has {theirs}, and this is giee {ours}: install the same version on every machine")
