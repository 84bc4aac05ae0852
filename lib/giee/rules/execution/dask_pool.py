"""Running a build's jobs on a Dask cluster. Each goes with its code and its files, and its files come back."""

from __future__ import annotations

import logging
import os
import pickle
import queue
import sys
import time
import uuid
import warnings
import zlib
from collections.abc import Iterator
from contextlib import ExitStack, contextmanager, suppress
from importlib import metadata
from pathlib import Path
from typing import TYPE_CHECKING

from giee._atomic import replacing
from giee.cluster import connection
from giee.rules.errors import BuildError
from giee.rules.execution import dask_worker
from giee.rules.execution.jobs import Job
from giee.rules.execution.messages import Answer, Request, Setup
from giee.rules.execution.pickling import pickled
from giee.rules.execution.processes import THREAD_LIMITS
from giee.rules.fingerprint import reads
from giee.rules.fingerprint.snapshot import LIBRARY, is_tracked
from giee.rules.project.graph import Node
from giee.rules.session import Session
from giee.rules.store.records import ALWAYS_USED

if TYPE_CHECKING:
    from distributed import Client, Future

RESTART_SECONDS = 60.0  # how long a build waits when all the workers have gone
POLL_SECONDS = 1.0


@contextmanager
def connected(address: str) -> Iterator[Client]:
    with _as_build_error():
        client = connection.connect(address)
    try:
        with _as_build_error():
            _warn_of_other_packages(client)
        yield client
    finally:
        # A client that is closed while it tries to reconnect logs a traceback, above the error that names the cause.
        log = logging.getLogger("distributed.client")
        was_disabled, log.disabled = log.disabled, True
        try:
            client.close()
        finally:
            log.disabled = was_disabled


class ClusterPool:
    """Runs jobs on a Dask cluster, one at a time on each thread of each worker."""

    def __init__(self, session: Session, setup: Setup) -> None:
        self._client: Client = session.cluster
        self._session, self._root, self._build = session, setup.root, uuid.uuid4().hex
        library = {str(path): path.read_bytes() for path in sorted(LIBRARY.rglob("*.py"))}
        folders = [os.path.abspath(folder) for folder in sys.path]
        code = dask_worker.Code(
            setup._replace(sources=library | setup.sources), LIBRARY, [*filter(is_tracked, folders)]
        )
        self._code = zlib.compress(pickle.dumps(code), 1)
        self._jobs: dict[Future, Job] = {}
        self._done: queue.SimpleQueue[Future] = queue.SimpleQueue()
        self._workers: list[str] = []
        self._poll_workers()

    def close(self) -> None:
        with suppress(OSError, RuntimeError, ValueError):  # the scheduler may be gone
            connection.require_running(self._client)
            self._client.cancel(list(self._jobs))
            self._client.run(dask_worker.end_build, self._build, on_error="ignore")

    def has_room(self, node: Node) -> bool:
        return len(self._jobs) < self._threads

    def submit(self, job: Job) -> None:
        files, variables = self._known_reads(job)
        call = pickled(job.call, self._root, {*job.reads, *job.given, *job.writes})
        remote_job = dask_worker.RemoteJob(
            self._build, self._code, Request(call, variables), files, [*map(str, job.writes)]
        )
        with warnings.catch_warnings():
            # Unlike scattered data, what is in the task survives its worker.
            warnings.filterwarnings("ignore", "Sending large graph")
            future = self._client.submit(
                dask_worker.run_job, metadata.version("giee"), pickle.dumps(remote_job), key=f"giee-{uuid.uuid4().hex}"
            )
        self._jobs[future] = job
        future.add_done_callback(self._done.put)

    def prepare_to_draw(self) -> None:
        """Do nothing, since Dask chooses the worker that draws."""

    def next_answer(self, timeout: float) -> tuple[Job, Answer] | None:
        if time.monotonic() > self._last_poll + POLL_SECONDS:
            self._poll_workers()
        try:
            future = self._done.get(timeout=timeout)
        except queue.Empty:
            return None
        job = self._jobs.pop(future)
        answer, contents = self._result(future)
        try:
            with ExitStack() as files:
                for name, content in contents.items():
                    path = job.writes[0].with_name(name)
                    path.parent.mkdir(parents=True, exist_ok=True)
                    files.enter_context(replacing(path)).write_bytes(content)
        except OSError as error:
            answer = Answer(error=str(error))
        return job, answer

    def _known_reads(self, job: Job) -> tuple[dict[str, dask_worker.Entry], dict[str, str | None]]:
        """The files and variables that the job is declared to read, or read when it last ran."""
        project, state = self._session.project, self._session.state
        whole, named, variables = [*job.reads, *job.given], list[Path](), dict[str, str | None]()
        for kind, name in map(reads.split, {*state.known_reads(job.node), *state.known_reads(job.subject)}):
            if kind == reads.VARIABLE:
                names = [each for each in os.environ if each.startswith(name[:-1])] if name.endswith("*") else [name]
                variables |= {each: os.environ.get(each) for each in names if each not in THREAD_LIMITS}
            elif kind == reads.LISTING:
                named += map(project.absolute, reads.matching_names(name, self._root))
                named += [folder] if (folder := project.absolute(name).parent).is_dir() else []
            elif kind == reads.ENTRY:
                named.append(project.absolute(name))
            elif kind in reads.ON_DISK:
                whole.append(project.absolute(name))
        whole += self._session.graph.shared_libraries(job.subject)
        folders = [path for path in whole if path.is_dir()]
        for folder in folders:
            names = reads.files_below(project.relative(folder), self._root)
            whole += map(project.absolute, state.reads.counted_in_folder(names, job.subject))
        files = {
            str(path): dask_worker.Entry(None if path.is_dir() else b"") for path in named + folders if path.exists()
        }
        for path in filter(Path.is_file, whole):
            files[str(path)] = dask_worker.Entry(path.read_bytes(), os.access(path, os.X_OK))
        return files, variables

    def _result(self, future: Future) -> tuple[Answer, dict[str, bytes]]:
        from distributed import KilledWorker

        try:
            return future.result()
        except KilledWorker as error:
            return Answer(error=f"Each of the {error.allowed_failures + 1} Dask workers that ran it died."), {}
        except Exception as error:
            self._poll_workers()  # which names the likelier causes
            return Answer(error=f"The cluster could not run it: {error!r}"), {}

    def _poll_workers(self) -> None:
        with _as_build_error():
            if not connection.workers_now(self._client):
                print(f"The cluster has lost its workers; waiting {RESTART_SECONDS:g} s for one.", file=sys.stderr)
            self._workers = connection.checked_workers(self._client, self._workers, RESTART_SECONDS)
            self._threads = max(sum(self._client.nthreads().values()), 1)
        self._last_poll = time.monotonic()


def _warn_of_other_packages(client: Client) -> None:
    for name in ALWAYS_USED:
        ours, theirs = metadata.version(name), client.run(metadata.version, name, on_error="ignore")
        if others := sorted(set(theirs.values()) - {ours}):
            print(f"The cluster has {name} {', '.join(others)}, not {ours}: its bytes may differ.", file=sys.stderr)


@contextmanager
def _as_build_error() -> Iterator[None]:
    try:
        yield
    except ValueError as error:
        raise BuildError(str(error)) from None
    except OSError as error:
        raise BuildError(f"the connection to the cluster's scheduler is lost: {error}") from None
