"""One run of scons: the project, the options, and what is known of the files."""

from __future__ import annotations

import importlib
import os
import shutil
import sys
from collections.abc import Iterator, Sequence
from contextlib import ExitStack, contextmanager, suppress
from dataclasses import dataclass, field
from functools import cached_property
from pathlib import Path
from typing import TYPE_CHECKING, Any

from giee._atomic import UNFINISHED
from giee.rules.datasets.resolve import DataResolver
from giee.rules.errors import BuildError
from giee.rules.fingerprint.cache import Cache
from giee.rules.fingerprint.fingerprints import Fingerprints, Kinds
from giee.rules.project.graph import (
    GALLERY_FOLDER,
    STAND_IN,
    Node,
    Paper,
    Project,
    Result,
    Variant,
    data_sets_of,
    upstream,
)
from giee.rules.project.papers import require_sound
from giee.rules.project.scons_graph import SConsGraph, Target
from giee.rules.store.kept import KeptResults
from giee.rules.store.state import State

if TYPE_CHECKING:
    from distributed import Client


@dataclass
class Session:
    project: Project
    graph: SConsGraph
    cache: Cache
    resolver: DataResolver
    launch_folder: Path
    jobs: int
    keep_going: bool
    is_dry: bool
    is_silent: bool
    cluster: Client | None = None
    pool: Any = None  # workers that outlast one build, for a sweep or the live gallery
    variants: list[Variant] = field(default_factory=list)  # of an experiment; the last is the one in force
    errors: dict[Node, str] = field(default_factory=dict)  # why each job failed
    copy_of: tuple[Path, Path] | None = None  # in ``check``: the real project's root, and a folder for backups
    built_targets: set[Target] = field(default_factory=set)  # the ordinary ones that this command has made
    explained: set[str] = field(default_factory=set)  # the data sets whose stand-ins have been reported

    @cached_property
    def state(self) -> State:
        state = State(self.project, Fingerprints(self.project, self.cache))
        always = self.graph.always_built
        state.forced = {node for node in self.project.nodes() if always and not always.isdisjoint(upstream([node]))}
        return state

    @cached_property
    def kept(self) -> KeptResults:
        return KeptResults(self.project)

    def refresh(self) -> None:
        """Read the files again, since a builder or another command may have changed them."""
        old = self.state
        old.fingerprints.keep_in_cache()
        importlib.invalidate_caches()
        self.state = State(self.project, Fingerprints(self.project, self.cache))
        self.state.outdated, self.state.forced = old.outdated, old.forced

    def start_again(self) -> None:
        """Forget all that one command knows, so that this process can carry out another."""
        if "state" in vars(self):
            self.state.fingerprints.keep_in_cache()
            del self.state
        importlib.invalidate_caches()
        self.built_targets.clear()
        self.errors.clear()

    @contextmanager
    def locked(self) -> Iterator[None]:
        """Wait until no other command is changing this project. The system drops the lock if we are killed."""
        if self.is_dry:
            yield
            return
        from filelock import FileLock, Timeout

        with ExitStack() as held:
            # Some network file systems have no locks, and a read-only project needs none.
            with suppress(OSError, NotImplementedError):
                lock = FileLock(self.project.root / "work" / ".lock", fallback_to_soft=False)
                try:
                    held.enter_context(lock.acquire(blocking=False))
                except Timeout:
                    print("Another scons is at work in this project; waiting for it.", file=sys.stderr, flush=True)
                    held.enter_context(lock.acquire())
            self._delete_unfinished_files()
            if "state" in vars(self):
                self.refresh()
            yield

    def _delete_unfinished_files(self) -> None:
        """Delete the unfinished files of a build that was killed."""
        project = self.project
        for folder in {
            "work",
            "figs",
            GALLERY_FOLDER,
            *(os.path.dirname(name) for node in project.nodes() for name in (node.files[0], node.record)),
        }:
            with suppress(OSError):
                for name in filter(UNFINISHED.fullmatch, os.listdir(project.root / folder)):
                    if not project.is_behind_link(path := project.root / folder / name):
                        shutil.rmtree(path) if path.is_dir() else path.unlink()

    def say(self, text: str) -> None:
        if not self.is_silent:
            print(text, flush=True)

    def warn(self, text: str) -> None:
        print(f"giee: warning: {text}", file=sys.stderr, flush=True)

    def with_real_paths(self, text: str) -> str:
        """In ``check``, make a message point into the project, and not into its copy."""
        return text.replace(str(self.project.root), str(self.copy_of[0])) if self.copy_of else text

    def recorded_kinds(self, node: Node) -> dict[str, str]:
        """The kinds of data that a result was made from, as far as its data sets still have them."""
        recorded, kinds = (self.state.record(node) or {}).get("data", {}), {}
        for data_set in data_sets_of([node]):
            kind = recorded.get(data_set.name)
            has_it = data_set.stand_in is not None if kind == STAND_IN else kind == data_set.kind
            kinds[data_set.name] = kind if has_it else self.resolver.expect(data_set)
        return kinds

    def is_current_as_recorded(self, node: Node) -> bool:
        return self.state.record(node) is not None and node in self.state.current([node], self.recorded_kinds(node))

    def expected_kinds(self, nodes: Sequence[Node]) -> Kinds:
        return {data_set.name: self.resolver.expect(data_set) for data_set in data_sets_of(nodes)}

    def obtained_kinds(self, nodes: Sequence[Node]) -> Kinds:
        if self.is_dry:
            return self.expected_kinds(nodes)
        self.resolver.expect_downloads(data_sets := data_sets_of(nodes))
        return {data_set.name: self.resolver.obtain(data_set) for data_set in data_sets}

    def explain_stand_ins(self) -> None:
        """Say, once, which real data could not be had."""
        shortfalls = {name: why for name, why in self.resolver.shortfalls.items() if name not in self.explained}
        if shortfalls:
            self.explained.update(shortfalls)
            self.say(
                f"Using synthetic stand-ins for {', '.join(shortfalls)}: {next(iter(shortfalls.values()))}. "
                "`scons fetch` gets the real data."
            )


def counted(count: int, noun: str) -> str:
    return f"{count} {noun}{'s' * (count != 1)}"


def counted_results(nodes: Sequence[Node]) -> str:
    """Such as "3 figures and 1 output"."""
    roles = [node.role for node in nodes]
    *others, last = [counted(roles.count(role), role) for role in sorted({*roles})] or ["0 figures"]
    return f"{', '.join(others)} and {last}" if others else last


def counted_together(nodes: Sequence[Node]) -> str:
    """Such as "4 figures and outputs"."""
    roles = sorted({node.role for node in nodes})
    return f"{len(nodes)} {' and '.join(f'{role}s' for role in roles)}" if len(roles) > 1 else counted_results(nodes)


def results_only(goals: list[Node], verb: str) -> list[Result]:
    """The figures and outputs to check, lock or challenge. A paper stands for its values, and its ER figures."""
    require_sound(goals)
    for paper in [goal for goal in goals if isinstance(goal, Paper)]:
        parts = [need for need in paper.needs if getattr(need, "class_", "") == "ER"]
        goals = [*dict.fromkeys(goal for goal in (*goals, *parts) if goal is not paper)]
    for goal in goals:
        if not isinstance(goal, Result):
            raise BuildError(f"{verb} takes figures and outputs, and not {goal}. Name one that is made from it.")
    return [goal for goal in goals if isinstance(goal, Result)]
