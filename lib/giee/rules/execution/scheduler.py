"""Running the jobs of a build on a pool of workers, each as soon as its inputs are made."""

import graphlib
import sys
import time
from collections.abc import Callable
from contextlib import closing
from dataclasses import dataclass, field
from pathlib import Path
from typing import TYPE_CHECKING

from giee.rules.execution.jobs import Claim, Job, job_for
from giee.rules.execution.messages import Answer, Setup
from giee.rules.execution.pool import Pool
from giee.rules.fingerprint.cache import file_version
from giee.rules.fingerprint.fingerprints import Kinds
from giee.rules.project.graph import Figure, Node, upstream
from giee.rules.session import Session
from giee.rules.store.state import State

if TYPE_CHECKING:
    from giee.rules.execution.dask_pool import ClusterPool

UNTIMED_SECONDS = 1.0  # the guess for a job that has not been run before
POLL_SECONDS = 1.0


@dataclass
class Outcome:
    made: list[Node] = field(default_factory=list)
    failed: list[Node] = field(default_factory=list)

    def stopped(self, figure: Figure) -> list[Node]:
        """The failures that the figure or its claim met."""
        behind = set(upstream([figure]))
        return [n for n in self.failed if n in behind or (isinstance(n, Claim) and n.figure is figure)]


class Scheduler:
    """Makes ``nodes``, which come inputs first, for the sake of ``figures``."""

    def __init__(self, session: Session, state: State, nodes: list[Node], figures: list[Figure], kinds: Kinds) -> None:
        self._session, self._state, self._figures, self._kinds = session, state, figures, kinds
        self._fingerprints = state.fingerprints.of([*figures], kinds)
        self._seconds: dict[str, float] = session.cache.get("seconds") or {}
        self._chains = chain_lengths(nodes, self._seconds)
        self._order = graphlib.TopologicalSorter({n: [i for i in n.needs if i in self._chains] for n in nodes})
        self._running: dict[Job, dict[Path, object]] = {}  # each with the versions of the files that it reads
        self._width = max(len(str(node)) for node in nodes)
        self._outcome = Outcome()

    def run(self, *, keep_going: bool, meanwhile: Callable[[], None] | None = None) -> Outcome:
        """``meanwhile`` is called once, when it no longer holds up the workers' start."""
        self._order.prepare()
        ready: list[Node] = []
        unstarted, start = set(self._chains), time.monotonic()
        will_draw = any(isinstance(node, Figure) for node in unstarted)
        with closing(self._pool()) as pool:
            while True:
                ready = sorted([*ready, *self._order.get_ready()], key=self._chains.__getitem__, reverse=True)
                while ready and pool.has_room and (keep_going or not self._outcome.failed):
                    unstarted.remove(ready[0])
                    self._start(ready.pop(0), pool)
                if not self._running:
                    self._session.cache.put("seconds", None, self._seconds)
                    return self._outcome
                if will_draw and not self._outcome.failed:
                    pool.prepare_to_draw()
                if meanwhile and (not unstarted or time.monotonic() > start + POLL_SECONDS):
                    meanwhile()
                    meanwhile = None
                if finished := pool.next_answer(POLL_SECONDS):
                    self._finish(*finished)

    def _pool(self) -> "Pool | ClusterPool":
        fingerprints, session = self._state.fingerprints, self._session
        setup = Setup(session.project.root, dict(fingerprints.sources.texts), fingerprints.kernel_stamps())
        if session.cluster is None:
            return Pool(session.jobs, setup)
        from giee.rules.execution.dask_pool import ClusterPool

        return ClusterPool(session.cluster, setup)

    def _start(self, node: Node, pool: "Pool | ClusterPool") -> None:
        job = job_for(node, self._kinds, self._state, self._session.resolver)
        versions: dict[Path, object] = {path: file_version(path) for path in job.reads}
        if change := self._change(job, versions):
            self._fail(node, change)
            return
        try:
            pool.submit(job)
        except Exception as error:  # pickling runs the user's code, and may raise anything
            self._fail(node, f"It cannot be sent to a worker: {error}")
        else:
            self._running[job] = versions

    def _finish(self, job: Job, answer: Answer) -> None:
        node, made, total = job.node, self._outcome.made, len(self._chains)
        if error := self._change(job, self._running.pop(job)) or answer.error:
            self._fail(node, error)
            return
        if not isinstance(node, Claim):
            self._state.store(node, self._kinds, self._fingerprints[node], answer.value)
        made.append(node)
        self._order.done(node)
        self._seconds[str(node)] = answer.seconds
        self._session.say(f"[{len(made):{len(str(total))}}/{total}] {node!s:{self._width}} {answer.seconds:6.2f} s")

    def _change(self, job: Job, versions: dict[Path, object]) -> str | None:
        """Return an error message if a file that the job reads differs from the digest that will be recorded.

        The versions show an edit that was undone before the job ended.
        """
        for path, sha256 in job.reads.items():
            if self._session.cache.file_digest(path) != sha256 or file_version(path) != versions[path]:
                return f"{self._session.project.relative(path)} changed during the build. Build again."
        return None

    def _fail(self, node: Node, error: str) -> None:
        self._outcome.failed.append(node)
        names = [figure.name for figure in self._figures if node in self._outcome.stopped(figure)]
        purpose = f", for figure{'s' * (len(names) > 1)} {', '.join(names)}"
        if isinstance(node, Figure | Claim):
            purpose = ""
        print(f"FAILED: {node}{purpose}\n{error}\n", file=sys.stderr, flush=True)


def chain_lengths(nodes: list[Node], seconds: dict[str, float]) -> dict[Node, float]:
    """The seconds from each job's start to the end of all that must follow it. The longest chains start first."""
    lengths = dict.fromkeys(nodes, 0.0)
    for node in reversed(nodes):
        lengths[node] += seconds.get(str(node), UNTIMED_SECONDS)
        for need in node.needs:
            if need in lengths:
                lengths[need] = max(lengths[need], lengths[node])
    return lengths
