"""One run of scons: the project, the options, and what is known of the files."""

from dataclasses import dataclass, field
from functools import cached_property

from giee.rules.fingerprints import Fingerprints, Kinds
from giee.rules.graph import Figure, Project, data_sets_of
from giee.rules.memory import Memory
from giee.rules.state import State
from giee.rules.supply import Supply


@dataclass
class Session:
    project: Project
    memory: Memory
    supply: Supply
    jobs: int
    keep_going: bool
    is_dry: bool
    is_silent: bool
    _explained: set[str] = field(default_factory=set)

    @cached_property
    def state(self) -> State:
        return State(self.project.root, Fingerprints(self.project, self.memory))

    def say(self, text: str) -> None:
        if not self.is_silent:
            print(text, flush=True)

    def expected_kinds(self, figures: list[Figure]) -> Kinds:
        return {data_set.name: self.supply.expect(data_set) for data_set in data_sets_of(figures)}

    def obtained_kinds(self, figures: list[Figure]) -> Kinds:
        if self.is_dry:
            return self.expected_kinds(figures)
        return {data_set.name: self.supply.obtain(data_set) for data_set in data_sets_of(figures)}

    def explain_stand_ins(self) -> None:
        """Say, once, which real data could not be had."""
        shortfalls = {name: why for name, why in self.supply.shortfalls.items() if name not in self._explained}
        if shortfalls:
            self._explained.update(shortfalls)
            self.say(
                f"Using synthetic stand-ins for {', '.join(shortfalls)}: {next(iter(shortfalls.values()))}. "
                "`scons fetch` gets the real data."
            )


def counted(count: int, noun: str) -> str:
    return f"{count} {noun}{'s' * (count != 1)}"
