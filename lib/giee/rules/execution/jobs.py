"""The jobs of a build: for each node or claim, the call that a worker gets, and the files that it reads and writes."""

from __future__ import annotations

import functools
from dataclasses import dataclass
from pathlib import Path
from typing import Any

from giee.rules.datasets.resolve import DataResolver
from giee.rules.execution.messages import Input
from giee.rules.fingerprint.fingerprints import Kinds
from giee.rules.project.graph import ORIGINAL, STAND_IN, DataSet, Figure, Node, Step, data_sets_of, experiment_behind
from giee.rules.store.state import State

STAMPS = {STAND_IN: "synthetic stand-in data", "substitute": "substitute data, not the original"}


@dataclass(eq=False, kw_only=True, repr=False)
class Claim(Node):
    """The job that tests a figure's claim. It makes no file."""

    figure: Figure

    role = "claim of"

    @classmethod
    def of(cls, figure: Figure) -> Claim:
        return cls(name=figure.name, inputs=figure.inputs, figure=figure)

    @property
    def files(self) -> list[str]:
        return []


@dataclass(eq=False)
class Job:
    node: Node
    call: tuple[str, list[Any]]  # the name of a function in ``tasks``, and its arguments
    reads: dict[Path, str | None]  # each with the digest that will be recorded
    writes: list[Path]


def job_for(node: Node, kinds: Kinds, state: State, resolver: DataResolver) -> Job:
    subject = node.figure if isinstance(node, Claim) else node
    listed = state.fingerprints.dependencies(subject, kinds).get("files", {})
    if isinstance(node, DataSet):
        reads = {resolver.path(node, file): listed[file.name] for file in node.sources if file.name in listed}
    else:
        reads = {state.fingerprints.sources.root / name: sha256 for name, sha256 in listed.items()}
    for need in node.needs:
        (reads[state.folder / need.files[0]],) = (state.record(need) or {})["files"].values()
    writes = [state.folder / name for name in node.files]
    return Job(node, _call(node, kinds, state.folder, resolver, writes), reads, writes)


def _call(node: Node, kinds: Kinds, folder: Path, resolver: DataResolver, targets: list[Path]) -> tuple[str, list[Any]]:
    inputs = [
        Input(source.name, source, False)
        if isinstance(source, Path)
        else Input(source.name, folder / source.files[0], True)
        for source in node.inputs
    ]
    if isinstance(node, Claim):
        return "try_claim", [node.figure.claim, inputs, node.figure.parameters]
    if isinstance(node, DataSet):
        if kinds[node.name] == STAND_IN or node.loader is None:
            return "compute", [node.stand_in, [], {}, *targets]
        files = {file.name: resolver.path(node, file) for file in node.sources}
        return "compute", [functools.partial(node.loader, files), [], {}, *targets]
    assert isinstance(node, Step)
    if node.function is None:
        return "copy", [*node.inputs, *targets]
    if isinstance(node, Figure):
        return "draw", [node.function, node.movie, inputs, node.parameters, _stamp(node, kinds), targets]
    return "compute", [node.function, inputs, node.parameters, *targets]


def _stamp(figure: Figure, kinds: Kinds) -> str:
    names = [data_set.name for data_set in data_sets_of([figure]) if kinds[data_set.name] != ORIGINAL]
    notes = [f"{name}: {STAMPS[kinds[name]]}" for name in names]
    if experiment := experiment_behind(figure):
        notes.append(f"experiment: {' '.join(experiment)}")
    return "; ".join(notes)
