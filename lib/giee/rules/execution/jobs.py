"""The jobs of a build: for each node or claim, the call that a worker gets, and the files that it reads and writes."""

from __future__ import annotations

import functools
from dataclasses import dataclass
from pathlib import Path
from typing import Any

from giee.rules.execution.calls import Input
from giee.rules.execution.classes import ProjectClasses
from giee.rules.fingerprint.fingerprints import Kinds
from giee.rules.project.graph import (
    STAND_IN,
    DataSet,
    Figure,
    Node,
    Output,
    PaperValues,
    Result,
    Step,
    paths_in,
)
from giee.rules.publish.provenance import stamp
from giee.rules.session import Session
from giee.rules.store import file_summaries


@dataclass(eq=False, kw_only=True, repr=False)
class Claim(Node):
    """The job that tests a figure's claim. It makes no file."""

    figure: Result

    role = "claim of"

    @classmethod
    def of(cls, figure: Result) -> Claim:
        return cls(name=figure.name, inputs=figure.inputs, figure=figure, threads=figure.threads)

    @property
    def key(self) -> str:
        return f"{self.figure.key} claim"

    @property
    def files(self) -> list[str]:
        return []


@dataclass(eq=False, kw_only=True, repr=False)
class Examination(Claim):
    """A job that answers with a verdict on a figure's claim, and does not fail with it."""


@dataclass(eq=False, kw_only=True, repr=False)
class ExperimentClaim(Examination):
    """The job that says whether a claim holds in an experiment."""


@dataclass(eq=False, kw_only=True, repr=False)
class Challenge(Examination):
    """The job that tries a figure's claim on spoiled arrays."""

    role = "challenge of"


@dataclass(eq=False)
class Job:
    node: Node
    call: tuple[str, list[Any]]  # the name of a function in ``tasks``, and its arguments
    reads: dict[Path, str | None]  # the declared files, each with the digest that will be recorded
    given: list[Path]  # declared folders, and paths within parameters: it may read these, or write them
    writes: list[Path]

    @property
    def subject(self) -> Node:
        return self.node.figure if isinstance(self.node, Claim) else self.node


def job_for(node: Node, kinds: Kinds, session: Session) -> Job:
    subject, project = node.figure if isinstance(node, Claim) else node, session.project
    dependencies = session.state.fingerprints.dependencies(subject, kinds)
    listed, paths = dependencies.get("files", {}), subject.paths
    if isinstance(node, DataSet):
        reads = {session.resolver.path(node, file): listed[file.name] for file in node.sources if file.name in listed}
        paths = node.depends
    else:
        reads = {project.absolute(name): sha256 for name, sha256 in listed.items()}
    reads |= {project.absolute(name): sha256 for name, sha256 in dependencies.get("depends", {}).items()}
    for need in node.needs:
        (reads[project.root / need.files[0]],) = (session.state.record(need) or {})["files"].values()
    given = [path for path in map(project.absolute, paths) if path not in reads or path.is_dir()]
    writes = [project.root / name for name in node.files]
    return Job(node, call_for(node, kinds, session, writes), reads, given, writes)


def call_for(node: Node, kinds: Kinds, session: Session, targets: list[Path]) -> tuple[str, list[Any]]:
    inputs = [_input(source, kinds, session) for source in node.inputs]
    if isinstance(node, Challenge) and isinstance(figure := node.figure, Figure):
        functions, names = [figure.function, figure.movie, figure.claim], [figure.computed_inputs, [*figure.exempt]]
        return "challenge", [*functions, inputs, figure.parameters, figure.style, *names]
    if isinstance(node, Claim):
        task = "judge_claim" if isinstance(node, ExperimentClaim) else "try_claim"
        return task, [node.figure.claim, inputs, node.figure.parameters]
    if isinstance(node, DataSet):
        if kinds[node.name] == STAND_IN or node.loader is None:
            return "compute", [node.stand_in, [], {}, ProjectClasses({}), *targets]
        files = {file.name: session.resolver.path(node, file) for file in node.sources}
        return "compute", [functools.partial(node.loader, files), [], {}, ProjectClasses({}), *targets]
    assert isinstance(node, Step)
    if isinstance(node, PaperValues):
        return "print_values", [node.function, inputs, node.parameters["requests"], *targets]
    if isinstance(node, Output):
        return "write", [node.function, inputs, node.parameters, file_summaries.made_content, *targets]
    if node.function is None:
        return "copy", [*node.inputs, *targets]
    if isinstance(node, Figure):
        return "draw", [node.function, node.movie, inputs, node.parameters, stamp(node, kinds), node.style, targets]
    return "compute", [node.function, inputs, node.parameters, classes_of(node, kinds, session), *targets]


def classes_of(node: Node, kinds: Kinds, session: Session) -> ProjectClasses:
    return ProjectClasses(session.state.fingerprints.classes(node, kinds))


def _input(source: Node | Path | list[Path], kinds: Kinds, session: Session) -> Input:
    project = session.project
    if isinstance(source, Node):
        return Input(source.name, project.root / source.files[0], classes=classes_of(source, kinds, session))
    products = [path for path, owner in project.products.items() if getattr(owner, "class_", "") != "NR"]
    is_made = any(
        path.is_relative_to(each) or each.is_relative_to(path) for path in paths_in(source) for each in products
    )
    summarizer = file_summaries.made_content if is_made else file_summaries.supplied_content
    return Input(source.name if isinstance(source, Path) else "files", source, summarizer)
