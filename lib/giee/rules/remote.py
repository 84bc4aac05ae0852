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
from giee.rules.messages import Answer, Setup
from giee.rules.processes import WorkerProcess

IDLE_SECONDS = 60.0  # after which the process of a build that was killed is ended
GLANCE_SECONDS = 0.25


class Code(NamedTuple):
    """All paths here are the client's."""

    setup: Setup
    library: Path
    search_path: list[str]


class Order(NamedTuple):
    build: str
    code: bytes  # packed, since it is opened only once
    call: bytes
    reads: dict[str, bytes]
    writes: list[str]


class Bench:
    """A worker process, and a folder that stands for the root of the client's disk."""

    def __init__(self, order: Order, scratch: Path) -> None:
        code: Code = pickle.loads(zlib.decompress(order.code))
        self.build, self._library = order.build, code.library
        self._folder = Path(tempfile.mkdtemp(prefix="giee-build-", dir=scratch))
        self._library_copy = _kept_library(code, scratch)
        self.idling = threading.Timer(IDLE_SECONDS, self._end_if_idle)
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
        self.process = WorkerProcess(setup, [*map(str, path)])

    def run(self, order: Order) -> tuple[Answer, list[bytes]]:
        try:
            for name, content in order.reads.items():
                _write(self._copy_of(name), content)
            self.process.send(order.call)
            while not self.process.connection.poll(GLANCE_SECONDS) and self.process.is_alive:
                if _is_cancelled():
                    self.process.end()
                    break
            answer = self.process.answer()
            return answer, [] if answer.error else [self._copy_of(name).read_bytes() for name in order.writes]
        finally:
            for name in {*order.reads, *order.writes} - self._sources:
                self._copy_of(name).unlink(missing_ok=True)

    def rest(self) -> None:
        self.idling = threading.Timer(IDLE_SECONDS, self._end_if_idle)
        self.idling.daemon = True
        with _lock:
            _idle.append(self)
            self.idling.start()

    def end(self) -> None:
        self.idling.cancel()
        self.process.end()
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


_idle: list[Bench] = []
_lock = threading.Lock()


def carry_out(version: str, packed_order: bytes) -> tuple[Answer, list[bytes]]:
    """The answer, and the content of each file that the job writes."""
    from distributed import get_worker

    worker = get_worker()
    if (ours := metadata.version("giee")) != version:  # it may have joined a moment ago
        return Answer(error=f"The worker {worker.address} has giee {ours}, and this is giee {version}."), []
    order: Order = pickle.loads(packed_order)
    bench = _idle_bench(order.build) or Bench(order, Path(worker.local_directory))
    try:
        return bench.run(order)
    finally:
        if bench.process.is_alive:
            bench.rest()
        else:
            bench.end()


def dismiss(build: str) -> None:
    while bench := _idle_bench(build):
        bench.end()


def _idle_bench(build: str) -> Bench | None:
    with _lock:
        for bench in [bench for bench in _idle if bench.build == build]:
            _idle.remove(bench)
            bench.idling.cancel()
            if bench.process.is_alive:
                return bench
            bench.end()
    return None


def _is_cancelled() -> bool:
    """Dask cannot stop a thread, and only marks the task of a client that has gone."""
    from distributed import get_worker

    worker = get_worker()
    task = worker.state.tasks.get(worker.get_current_task())
    return task is None or task.state == "cancelled"


def _kept_library(code: Code, scratch: Path) -> Path:
    """A copy that is named by its content, so that compiled kernels serve until giee is edited."""
    paths = {Path(name): text for name, text in code.setup.sources.items()}
    files = {path.relative_to(code.library): text for path, text in paths.items() if path.is_relative_to(code.library)}
    kept = scratch / f"giee-library-{digest([[str(name), digest(files[name])] for name in sorted(files)], 16)}"
    if not kept.exists():
        with tempfile.TemporaryDirectory(dir=scratch) as unfinished:
            for name, text in files.items():
                _write(Path(unfinished, "whole", "giee", name), text)
            with suppress(OSError):  # another thread was first
                Path(unfinished, "whole").rename(kept)
    return kept / "giee"


def _write(path: Path, content: bytes) -> None:
    path.parent.mkdir(parents=True, exist_ok=True)
    path.write_bytes(content)
