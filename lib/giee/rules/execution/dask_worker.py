"""A build's job on a Dask worker.

The job runs in a process that lasts for one build, in a copy of the files that came with it. So it runs that
build's code, giee's included, whatever the Dask worker has imported, and it cannot take the worker down.
"""

from __future__ import annotations

import multiprocessing
import os
import pickle
import shutil
import tempfile
import threading
import zlib
from contextlib import suppress
from importlib import metadata
from pathlib import Path
from typing import Any, NamedTuple

from giee.rules.digests import digest, file_digest
from giee.rules.execution.messages import Answer, Observed, Request, Setup
from giee.rules.execution.processes import WorkerProcess
from giee.rules.fingerprint import reads

IDLE_SECONDS = 60.0  # after which the process of a build that was killed is ended
POLL_SECONDS = 0.25


class Code(NamedTuple):
    """All paths here are the client's."""

    setup: Setup
    library: Path
    search_path: list[str]


class Entry(NamedTuple):
    content: bytes | None  # None for a folder, and empty for a file of which only the name counts
    is_executable: bool = False


class RemoteJob(NamedTuple):
    build: str
    code: bytes  # packed, since it is opened only once
    request: Request
    reads: dict[str, Entry]
    writes: list[str]


class BuildProcess:
    """The worker process of one build, with a folder that mirrors the paths of the client's disk."""

    def __init__(self, job: RemoteJob, scratch: Path) -> None:
        code: Code = pickle.loads(zlib.decompress(job.code))
        self.build, self._library = job.build, code.library
        self._folder = Path(tempfile.mkdtemp(prefix="giee-build-", dir=scratch)).resolve()
        self._library_copy = _cached_library(code, scratch)
        self.idle_timer = threading.Timer(IDLE_SECONDS, self._end_if_idle)
        self._sources = {name for name in code.setup.sources if not Path(name).is_relative_to(code.library)}
        for name in self._sources:
            _write(self._copy_of(name), code.setup.sources[name])
        self._root, modules = self._copy_of(code.setup.root), code.setup.modules
        setup = Setup(
            self._root,
            {str(self._copy_of(name)): text for name, text in code.setup.sources.items()},
            {str(self._copy_of(name)): stamp for name, stamp in code.setup.kernel_stamps.items()},
            modules.moved(str(self._root), lambda folder: str(self._copy_of(folder))),
        )
        setup.root.mkdir(parents=True, exist_ok=True)
        multiprocessing.current_process().daemon = False  # under a nanny it is one, and may have no children
        path = [self._library_copy.parent, *map(self._copy_of, code.search_path)]
        self.worker = WorkerProcess(setup, path=[*map(str, path)])

    def run(self, job: RemoteJob) -> tuple[Answer, dict[str, bytes]]:
        try:
            for name, entry in job.reads.items():
                if entry.content is None:
                    self._copy_of(name).mkdir(parents=True, exist_ok=True)
                elif name not in self._sources and not Path(name).is_relative_to(self._library):
                    _write(self._copy_of(name), entry.content)
                    self._copy_of(name).chmod(0o755 if entry.is_executable else 0o644)
            self.worker.send(job.request)
            while not self.worker.connection.poll(POLL_SECONDS) and self.worker.is_alive:
                if _is_cancelled():
                    self.worker.end()
                    break
            answer = self.worker.answer()
            if answer.observed:
                answer = answer._replace(observed=self._for_the_client(answer.observed, job.request))
            made = [*map(self._copy_of, job.writes)]
            made += [made[0].with_name(name) for name in getattr(answer.value, "companions", ())]
            return answer, {} if answer.error else {path.name: path.read_bytes() for path in made}
        finally:
            self._delete_all_but_code()

    def _for_the_client(self, observed: Observed, request: Request) -> Observed:
        """Give the client's names, and digests in place of the versions of our files."""

        def client_name(name: str) -> str:
            return name.replace(str(self._folder), "", 1)

        def portable(read: str, state: Any) -> Any:
            kind, name = reads.split(read)
            if kind == reads.FILE:
                return file_digest(self._root / name)
            if kind == reads.FOLDER:
                return {client_name(each): file_digest(self._root / each) for each in state}
            if kind == reads.VARIABLE:
                return reads.variable_state(name, {**os.environ, **(request.variables or {})})
            return set(map(client_name, state)) if kind == reads.LISTING else state

        return observed._replace(
            seen={client_name(read): portable(read, state) for read, state in observed.seen.items()},
            import_places={client_name(read): places for read, places in observed.import_places.items()},
            is_remote=True,
        )

    def _delete_all_but_code(self) -> None:
        """The next job must find only what comes with it."""
        kept = {*map(self._copy_of, self._sources), self._root}
        for folder, _, files in os.walk(self._folder, topdown=False):
            for path in (Path(folder, file) for file in files if not folder.endswith("__pycache__")):
                if path not in kept:
                    path.unlink()
            if Path(folder) not in kept:
                with suppress(OSError):
                    os.rmdir(folder)

    def set_idle(self) -> None:
        self.idle_timer = threading.Timer(IDLE_SECONDS, self._end_if_idle)
        self.idle_timer.daemon = True
        with _lock:
            _idle.append(self)
            self.idle_timer.start()

    def end(self) -> None:
        self.idle_timer.cancel()
        self.worker.end()
        shutil.rmtree(self._folder, ignore_errors=True)

    def _end_if_idle(self) -> None:
        with _lock:
            if self in _idle:
                _idle.remove(self)
                self.end()

    def _copy_of(self, name: str | Path) -> Path:
        path = Path(os.path.normpath(name))
        if path.is_relative_to(self._library):
            return self._library_copy / path.relative_to(self._library)
        return self._folder / path.relative_to(path.anchor)


_idle: list[BuildProcess] = []
_lock = threading.Lock()


def run_job(version: str, packed_job: bytes) -> tuple[Answer, dict[str, bytes]]:
    """The answer, and the content of each file that the job writes."""
    from distributed import get_worker

    worker = get_worker()
    if (ours := metadata.version("giee")) != version:  # it may have joined a moment ago
        return Answer(error=f"The worker {worker.address} has giee {ours}, and this is giee {version}."), {}
    job: RemoteJob = pickle.loads(packed_job)
    build_process = _idle_build_process(job.build) or BuildProcess(job, Path(worker.local_directory))
    try:
        return build_process.run(job)
    finally:
        if build_process.worker.is_alive:
            build_process.set_idle()
        else:
            build_process.end()


def end_build(build: str) -> None:
    while build_process := _idle_build_process(build):
        build_process.end()


def _idle_build_process(build: str) -> BuildProcess | None:
    with _lock:
        for build_process in [build_process for build_process in _idle if build_process.build == build]:
            _idle.remove(build_process)
            build_process.idle_timer.cancel()
            if build_process.worker.is_alive:
                return build_process
            build_process.end()
    return None


def _is_cancelled() -> bool:
    """Dask cannot stop a thread, and only marks the task of a client that has gone."""
    from distributed import get_worker

    worker = get_worker()
    task = worker.state.tasks.get(worker.get_current_task())
    return task is None or task.state == "cancelled"


def _cached_library(code: Code, scratch: Path) -> Path:
    """Copy giee to a folder that is named by its digest, so that compiled kernels serve until giee is edited."""
    paths = {Path(name): text for name, text in code.setup.sources.items()}
    files = {path.relative_to(code.library): text for path, text in paths.items() if path.is_relative_to(code.library)}
    cached = scratch / f"giee-library-{digest([[str(name), digest(files[name])] for name in sorted(files)], 16)}"
    if not cached.exists():
        with tempfile.TemporaryDirectory(dir=scratch) as unfinished:
            for name, text in files.items():
                _write(Path(unfinished, "whole", "giee", name), text)
            with suppress(OSError):  # another thread was first
                Path(unfinished, "whole").rename(cached)
    return cached / "giee"


def _write(path: Path, content: bytes) -> None:
    path.parent.mkdir(parents=True, exist_ok=True)
    path.write_bytes(content)
