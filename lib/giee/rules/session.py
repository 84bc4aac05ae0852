"""One run of scons: the project, the options, and what is known of the files."""

from __future__ import annotations

import os
import sys
from collections.abc import Iterator
from contextlib import ExitStack, contextmanager, suppress
from dataclasses import dataclass, field
from functools import cached_property
from typing import TYPE_CHECKING

from giee._atomic import UNFINISHED
from giee.rules.datasets.resolve import DataResolver
from giee.rules.fingerprint.cache import Cache
from giee.rules.fingerprint.fingerprints import Fingerprints, Kinds
from giee.rules.project.graph import Figure, Project, data_sets_of
from giee.rules.store.state import State

if TYPE_CHECKING:
    from distributed import Client


@dataclass
class Session:
    project: Project
    cache: Cache
    resolver: DataResolver
    jobs: int
    keep_going: bool
    is_dry: bool
    is_silent: bool
    cluster: Client | None = None
    _explained: set[str] = field(default_factory=set)

    @cached_property
    def state(self) -> State:
        return State(self.project.root, Fingerprints(self.project, self.cache))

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
            self.state = State(self.project.root, self.state.fingerprints)  # what was read before may have changed
            yield

    def _delete_unfinished_files(self) -> None:
        """Delete the unfinished files of a build that was killed."""
        project = self.project
        for folder in {"work", "figs", *(node.key.rpartition("/")[0] for node in project.nodes())}:
            with suppress(OSError):
                for name in filter(UNFINISHED.fullmatch, os.listdir(project.root / folder)):
                    if not project.is_behind_link(path := project.root / folder / name):
                        path.unlink()

    def say(self, text: str) -> None:
        if not self.is_silent:
            print(text, flush=True)

    def expected_kinds(self, figures: list[Figure]) -> Kinds:
        return {data_set.name: self.resolver.expect(data_set) for data_set in data_sets_of(figures)}

    def obtained_kinds(self, figures: list[Figure]) -> Kinds:
        if self.is_dry:
            return self.expected_kinds(figures)
        self.resolver.expect_downloads(data_sets := data_sets_of(figures))
        return {data_set.name: self.resolver.obtain(data_set) for data_set in data_sets}

    def explain_stand_ins(self) -> None:
        """Say, once, which real data could not be had."""
        shortfalls = {name: why for name, why in self.resolver.shortfalls.items() if name not in self._explained}
        if shortfalls:
            self._explained.update(shortfalls)
            self.say(
                f"Using synthetic stand-ins for {', '.join(shortfalls)}: {next(iter(shortfalls.values()))}. "
                "`scons fetch` gets the real data."
            )


def counted(count: int, noun: str) -> str:
    return f"{count} {noun}{'s' * (count != 1)}"
