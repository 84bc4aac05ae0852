"""Running the jobs of a build on a pool of workers, each as soon as its inputs are made and enough cores are free."""

import graphlib
import sys
import time
from collections.abc import Callable
from contextlib import AbstractContextManager, closing, nullcontext
from typing import TYPE_CHECKING, Any

from giee.rules.errors import BuildError
from giee.rules.execution.findings import Findings
from giee.rules.execution.jobs import Claim, Examination, Job, job_for
from giee.rules.execution.messages import Answer, Setup
from giee.rules.execution.outcome import Outcome
from giee.rules.execution.pool import Pool
from giee.rules.execution.prerequisites import note_companions
from giee.rules.execution.restoring import keep
from giee.rules.fingerprint.fingerprints import Kinds
from giee.rules.project.graph import Figure, Node, Output, Result
from giee.rules.session import Session

if TYPE_CHECKING:
    from giee.rules.execution.dask_pool import ClusterPool

UNTIMED_SECONDS = 1.0  # the guess for a job that has not been run before
POLL_SECONDS = 1.0


class Scheduler:
    """Makes ``nodes``, which come inputs first, for the sake of ``goals``. ``later`` more jobs follow these."""

    def __init__(
        self, session: Session, nodes: list[Node], goals: list[Node], kinds: Kinds, outcome: Outcome, later: int = 0
    ) -> None:
        self._session, self._goals, self._kinds, self._outcome = session, goals, kinds, outcome
        self._fingerprints = session.state.fingerprints.of(goals, kinds)
        self._seconds: dict[str, float] = session.cache.get("seconds") or {}
        self._chains = chain_lengths(nodes, self._seconds)
        self._order = graphlib.TopologicalSorter({n: [i for i in n.needs if i in self._chains] for n in nodes})
        self._running: dict[Job, Findings] = {}
        self._width = max(len(str(node)) for node in nodes)
        self._total = len(outcome.made) + len(nodes) + later

    def run(self, meanwhile: Callable[[], None] | None = None) -> None:
        """Add to the outcome. ``meanwhile`` is called once, when it no longer holds up the workers' start."""
        self._order.prepare()
        ready: list[Node] = []
        unstarted, start = set(self._chains), time.monotonic()
        will_draw = any(isinstance(node, Figure) for node in unstarted)
        with self._pool() as pool:
            while True:
                ready = sorted([*ready, *self._order.get_ready()], key=self._chains.__getitem__, reverse=True)
                while ready and pool.has_room(ready[0]) and (self._session.keep_going or not self._outcome.failed):
                    unstarted.remove(ready[0])
                    self._start(ready.pop(0), pool)
                if not self._running:
                    self._session.cache.put("seconds", None, self._seconds)
                    return
                if will_draw and not self._outcome.failed:
                    pool.prepare_to_draw()
                if meanwhile and (not unstarted or time.monotonic() > start + POLL_SECONDS):
                    meanwhile()
                    meanwhile = None
                if finished := pool.next_answer(POLL_SECONDS):
                    self._finish(*finished)

    def _pool(self) -> AbstractContextManager[Any]:
        session = self._session
        setup = setup_of(session)
        if session.cluster is not None:
            from giee.rules.execution.dask_pool import ClusterPool

            return closing(ClusterPool(session, setup))
        (pool := session.pool or Pool(session.jobs)).begin(setup)
        return nullcontext(pool) if session.pool else closing(pool)

    def _start(self, node: Node, pool: "Pool | ClusterPool") -> None:
        job = job_for(node, self._kinds, self._session)
        if not isinstance(node, Claim):
            keep(self._session, node)
        try:
            findings = Findings(job, self._kinds, self._session)
            findings.check_declared_files()
            if findings.errors:
                raise BuildError(findings.errors[0])
            pool.submit(job)
        except BuildError as error:
            self._fail(node, str(error))
        except Exception as error:  # pickling runs the user's code, and may raise anything
            self._fail(node, f"It cannot be sent to a worker: {error}")
        else:
            self._running[job] = findings

    def _finish(self, job: Job, answer: Answer) -> None:
        node, made, session = job.node, self._outcome.made, self._session
        findings = self._running.pop(job)
        findings.check_declared_files()
        job.writes += [job.writes[0].with_name(name) for name in getattr(answer.value, "companions", ())]
        if answer.observed:
            findings.add(answer.observed, has_failed=bool(answer.error))
            session.state.remember_reads(node, findings.all_reads)
        for warning in findings.warnings:
            session.warn(warning)
        error = "\n".join(findings.errors[:3]) or answer.error
        if not error and not isinstance(node, Claim):
            session.state.store(node, self._kinds, self._fingerprints[node], findings.reads, *answer.value or ())
        if not error and isinstance(node, Output):
            note_companions(session, node)
        if findings.new_prerequisites:  # if these prove to be current, so does its record
            self._outcome.postponed.append(node)
        elif error:
            self._fail(node, error)
            return
        else:
            self._order.done(node)
            if isinstance(node, Examination):
                self._outcome.verdicts[node.figure] = answer.value
        if not error:
            made.append(node)
            self._seconds[str(node)] = answer.seconds
            count = f"{len(made):{len(str(self._total))}}/{self._total}"
            session.say(f"[{count}] {node!s:{self._width}} {answer.seconds:6.2f} s")

    def _fail(self, node: Node, error: str) -> None:
        self._outcome.failed.append(node)
        self._session.errors[node] = error
        stopped = [goal for goal in self._goals if isinstance(goal, Result) and node in self._outcome.stopped(goal)]
        purpose = ""
        for role in dict.fromkeys(goal.role for goal in stopped if not isinstance(node, Result | Claim)):
            names = [goal.name for goal in stopped if goal.role == role]
            purpose += f", for {role}{'s' * (len(names) > 1)} {', '.join(names)}"
        print(f"FAILED: {node}{purpose}\n{self._session.with_real_paths(error)}\n", file=sys.stderr, flush=True)


def setup_of(session: Session) -> Setup:
    """What a worker needs to run the code that has been fingerprinted so far."""
    project, fingerprints = session.project, session.state.fingerprints
    stamps = fingerprints.kernel_stamps()
    return Setup(project.root, dict(fingerprints.sources.texts), stamps, project.modules, *session.copy_of or ())


def chain_lengths(nodes: list[Node], seconds: dict[str, float]) -> dict[Node, float]:
    """The seconds from each job's start to the end of all that must follow it. The longest chains start first."""
    lengths = dict.fromkeys(nodes, 0.0)
    for node in reversed(nodes):
        lengths[node] += seconds.get(str(node), UNTIMED_SECONDS)
        for need in node.needs:
            if need in lengths:
                lengths[need] = max(lengths[need], lengths[node])
    return lengths
