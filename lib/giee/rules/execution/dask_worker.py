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
from typing import NamedTuple

from giee.rules.digests import digest
from giee.rules.execution.messages import Answer, Setup
from giee.rules.execution.processes import WorkerProcess

IDLE_SECONDS = 60.0  # after which the process of a build that was killed is ended
POLL_SECONDS = 0.25


class Code(NamedTuple):
    """All paths here are the client's."""

    setup: Setup
    library: Path
    search_path: list[str]


class RemoteJob(NamedTuple):
    build: str
    code: bytes  # packed, since it is opened only once
    call: bytes
    reads: dict[str, bytes]
    writes: list[str]


class BuildProcess:
    """The worker process of one build, with a folder that mirrors the paths of the client's disk."""

    def __init__(self, job: RemoteJob, scratch: Path) -> None:
        code: Code = pickle.loads(zlib.decompress(job.code))
        self.build, self._library = job.build, code.library
        self._folder = Path(tempfile.mkdtemp(prefix="giee-build-", dir=scratch))
        self._library_copy = _cached_library(code, scratch)
        self.idle_timer = threading.Timer(IDLE_SECONDS, self._end_if_idle)
        self._sources = {name for name in code.setup.sources if not Path(name).is_relative_to(code.library)}
        for name in self._sources:
            _write(self._copy_of(name), code.setup.sources[name])
        setup = Setup(
            self._copy_of(code.setup.root),
            {str(self._copy_of(name)): text for name, text in code.setup.sources.items()},
            {str(self._copy_of(name)): stamp for name, stamp in code.setup.kernel_stamps.items()},
        )
        setup.root.mkdir(parents=True, exist_ok=True)
        multiprocessing.current_process().daemon = False  # under a nanny it is one, and may have no children
        path = [self._library_copy.parent, *map(self._copy_of, code.search_path)]
        self.worker = WorkerProcess(setup, [*map(str, path)])

    def run(self, job: RemoteJob) -> tuple[Answer, list[bytes]]:
        try:
            for name, content in job.reads.items():
                _write(self._copy_of(name), content)
            self.worker.send(job.call)
            while not self.worker.connection.poll(POLL_SECONDS) and self.worker.is_alive:
                if _is_cancelled():
                    self.worker.end()
                    break
            answer = self.worker.answer()
            return answer, [] if answer.error else [self._copy_of(name).read_bytes() for name in job.writes]
        finally:
            for name in {*job.reads, *job.writes} - self._sources:
                self._copy_of(name).unlink(missing_ok=True)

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


def run_job(version: str, packed_job: bytes) -> tuple[Answer, list[bytes]]:
    """The answer, and the content of each file that the job writes."""
    from distributed import get_worker

    worker = get_worker()
    if (ours := metadata.version("giee")) != version:  # it may have joined a moment ago
        return Answer(error=f"The worker {worker.address} has giee {ours}, and this is giee {version}."), []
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
