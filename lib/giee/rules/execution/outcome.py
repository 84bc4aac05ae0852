"""What has become of the jobs of one command."""

from dataclasses import dataclass, field
from typing import Any

from giee.rules.execution.jobs import Claim
from giee.rules.project.graph import Node, upstream


@dataclass
class Outcome:
    made: list[Node] = field(default_factory=list)
    restored: list[Node] = field(default_factory=list)  # from the kept results
    failed: list[Node] = field(default_factory=list)
    postponed: list[Node] = field(default_factory=list)  # each turned out to read a product, which must come first
    stale: set[Node] = field(default_factory=set)  # all that were found to need making
    verdicts: dict[Node, Any] = field(default_factory=dict)  # of examinations, by figure
    has_run_builders: bool = False
    has_failed_builders: bool = False
    has_failed_variants: bool = False  # of a sweep, which goes on with its other values

    @property
    def has_failed(self) -> bool:
        return bool(self.failed) or self.has_failed_builders

    def stopped(self, goal: Node) -> list[Node]:
        """The failures that the goal or its claim met."""
        behind = set(upstream([goal], through_files=True)) if self.failed else set()
        return [n for n in self.failed if n in behind or (isinstance(n, Claim) and n.figure is goal)]
