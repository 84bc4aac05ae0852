"""Making the targets of ordinary builders, with SCons's own Taskmaster to decide what is stale and what is ready.

SCons has one build phase, after the scripts are read. A command such as ``burn build check`` needs several, and a
step needs a worker process and not a thread. So this module takes the place of SCons's loop over jobs: it runs each
ordinary task as SCons would, and hands the files of giee's nodes to the scheduler.
"""

from __future__ import annotations

import os
from collections.abc import Callable, Iterator
from concurrent.futures import FIRST_COMPLETED, Future, ThreadPoolExecutor, wait
from contextlib import contextmanager
from pathlib import Path
from typing import Any

import SCons.Action
import SCons.CacheDir
import SCons.dblite
import SCons.Node
import SCons.Node.FS
import SCons.SConsign
import SCons.Script
import SCons.Script.Main
import SCons.Taskmaster
import SCons.Util

from giee.rules.execution.outcome import Outcome
from giee.rules.execution.signatures import Database, Signatures
from giee.rules.execution.watch import backups
from giee.rules.project.graph import Node
from giee.rules.project.scons_graph import Target
from giee.rules.session import Session

# Takes the nodes whose files SCons needs now. Gives, for each that is then current, whether it had to be made.
MakeNodes = Callable[[list[Node]], dict[Node, bool]]


class OrdinaryBuild:
    """One pass over ``targets`` and all that they depend on."""

    def __init__(self, session: Session, targets: list[Target], outcome: Outcome) -> None:
        self._session, self._graph, self._targets, self._outcome = session, session.graph, targets, outcome

    def run(self, make_nodes: MakeNodes, outdated: set[Target]) -> None:
        """``outdated`` is what a dry run takes as stale although its sources have not changed yet."""
        signatures, made = Signatures(self._session), set[Target]()
        with _pass(self._session, self._targets, stores=not self._session.is_dry):
            self._run_tasks(make_nodes, outdated, signatures, made)
        if not self._session.is_dry:
            self._session.built_targets |= made
            signatures.finish(made)

    def _run_tasks(
        self, make_nodes: MakeNodes, outdated: set[Target], signatures: Signatures, made: set[Target]
    ) -> None:
        graph, session = self._graph, self._session

        class Task(SCons.Script.BuildTask):
            options, progress = SCons.Script.Main.OptionsParser.values, SCons.Script.Main.ProgressObject

            def make_ready(self) -> None:
                if not (is_ours := graph.owner(self.node)):
                    super().make_ready()  # which also takes the signatures of its sources
                is_outdated = self.node in outdated and self.node.has_builder()
                if is_ours or is_outdated or any(map(signatures.is_stale, self.targets)):
                    self.make_ready_all()

        with ThreadPoolExecutor(session.jobs) as threads:
            master = SCons.Taskmaster.Taskmaster(self._targets, Task)
            running: dict[Future[None], Any] = {}
            waiting: list[Any] = []
            while True:
                while len(running) < session.jobs and (task := master.next_task()):
                    if graph.owner(task.node) and not task.exception[0]:
                        waiting.append(task)
                        continue
                    self._back_up(task)
                    if self._attempt(task, task.prepare) and task.needs_execute():
                        self._outcome.has_run_builders |= bool(task.node.has_explicit_builder())
                        if not session.is_dry:
                            signatures.start(task.node)
                        running[threads.submit(task.execute)] = task
                    elif not task.exception[0]:
                        self._finish(task)
                if running:
                    for future in wait(running, return_when=FIRST_COMPLETED).done:
                        if self._attempt(task := running.pop(future), future.result):
                            made.update(task.targets)
                            self._finish(task)
                elif waiting:
                    self._make_ours(waiting, make_nodes)
                    waiting = []
                else:
                    break
            master.cleanup()
            unmade = (
                each for each in self._targets if each.get_state() not in (SCons.Node.up_to_date, SCons.Node.executed)
            )
            self._outcome.stale.update(filter(None, map(graph.owner, unmade)))

    def _make_ours(self, tasks: list[Any], make_nodes: MakeNodes) -> None:
        owners = {task: owner for task in tasks if (owner := self._graph.owner(task.node))}
        current = make_nodes([*owners.values()])
        for task, node in owners.items():
            if node in current:
                task.executed()
                for target in task.targets if not current[node] else []:
                    target.set_state(SCons.Node.up_to_date)
            else:
                task.fail_continue()
            task.postprocess()
        if self._outcome.has_failed and not self._session.keep_going:
            tasks[0].tm.stop()

    def _back_up(self, task: Any) -> None:
        """In ``check``, a target with an absolute path, such as that of ``Install``, does not lie in the copy."""
        if self._session.copy_of and task.node.has_builder() and task.needs_execute():
            scratch = (folder := self._session.copy_of[1]).parent
            for target in (each for each in (*task.targets, *task.node.side_effects) if hasattr(each, "abspath")):
                path = Path(os.path.realpath(os.path.dirname(target.abspath)), target.name)
                if not path.is_relative_to(scratch):
                    backups.save(path, folder)

    def _attempt(self, task: Any, action: Callable[[], object]) -> bool:
        try:
            action()
        except Exception:
            task.exception_set()
            task.failed()
            task.postprocess()
            self._outcome.has_failed_builders |= not task.options.ignore_errors
            return False
        return True

    def _finish(self, task: Any) -> None:
        task.executed()
        self._outcome.has_failed_builders |= task.node.get_state() == SCons.Node.failed
        task.postprocess()


def find_outdated(session: Session, targets: list[Target], is_current: Callable[[Node], bool]) -> Iterator[Target]:
    """Yield each target that a build would make, before any that is made from it. Nothing is run."""
    found, signatures = set[Target](), Signatures(session)
    with _pass(session, targets, stores=False):
        master = SCons.Taskmaster.Taskmaster(targets, SCons.Taskmaster.OutOfDateTask)
        while task := master.next_task():
            if owner := session.graph.owner(task.node):
                is_outdated = not is_current(owner)
            else:
                is_stale = task.needs_execute() and not (task.node.always_build and task.node in session.built_targets)
                is_outdated = (
                    task.exception[0]
                    or is_stale
                    or any(map(signatures.is_stale, task.targets))
                    or not found.isdisjoint(task.node.children())
                )
            for target in task.targets:
                target.set_state(SCons.Node.executed if is_outdated else SCons.Node.up_to_date)
            if is_outdated:
                found.update(task.targets)
                yield from task.targets
            task.postprocess()


def clean(session: Session, targets: list[Target]) -> None:
    """Do what ``scons -c`` does for ordinary targets, and for the extra files of ``Clean``."""
    with _pass(session, targets, stores=False):
        master = SCons.Taskmaster.Taskmaster(targets, SCons.Script.CleanTask)
        while task := master.next_task():
            task.show() if session.is_dry else task.remove()
            task.executed()
            task.postprocess()


@contextmanager
def _pass(session: Session, targets: list[Target], *, stores: bool) -> Iterator[None]:
    """Set what SCons sets before its build phase. Afterwards, forget what was found, as ``--interactive`` does."""
    graph, option = session.graph, SCons.Script.GetOption
    graph.connect()
    SCons.SConsign.File(graph.environment.Dir("#work").entry_abspath(".sconsign"), Database)
    SCons.Node.do_store_info = stores
    SCons.Node.implicit_cache = option("implicit_cache")
    SCons.Action.print_actions, SCons.Action.execute_actions = not session.is_silent, not session.is_dry
    SCons.Util.display.set_mode(not session.is_silent)
    SCons.Node.FS.set_duplicate(option("duplicate"))
    graph.environment.fs.set_max_drift(option("max_drift"))
    # ``check`` takes nothing from a cache.
    SCons.CacheDir.cache_enabled = not option("cache_disable") and session.copy_of is None
    for name in "cache_readonly", "cache_debug", "cache_force", "cache_show":
        setattr(SCons.CacheDir, name, option(name))
    try:
        yield
    finally:
        if stores:
            SCons.SConsign.write()
        _reset(targets, graph.configured)


def _reset(targets: list[Target], kept: set[Target]) -> None:
    found, stack = set(), list(targets)
    while stack:
        if (target := stack.pop()) not in found and target not in kept:
            found.add(target)
            stack += [*target.sources, *(target.depends or []), *(target.implicit or []), *(target.prerequisites or [])]
            stack += [*target.side_effects, *(target.get_executor().get_all_targets() if target.has_builder() else [])]
    for target in found:
        target.clear()
        target.set_state(SCons.Node.no_state)
        target.implicit, target.ref_count, target.waiting_parents = None, 0, set()
