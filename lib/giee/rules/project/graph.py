"""What the SConscripts declare: data sets, steps and figures, in chapters."""

from __future__ import annotations

import importlib
import posixpath
from collections.abc import Callable, Iterable
from dataclasses import dataclass, field
from pathlib import Path
from typing import Any

STAND_IN = "stand-in"
ORIGINAL = "original"


@dataclass(frozen=True)
class NamedFunction:
    """A function known by name, whose module only a worker need import."""

    module: str
    name: str

    def __call__(self, *arguments: Any) -> Any:
        return getattr(importlib.import_module(self.module), self.name)(*arguments)


@dataclass(frozen=True)
class DataFile:
    name: str
    sha256: str | None = None
    url: str | None = None
    path: Path | None = None  # of a local file


@dataclass(eq=False)
class Chapter:
    """The folder of an SConscript. The project's root is the chapter with no name."""

    name: str
    script: Path

    @property
    def folder(self) -> Path:
        return self.script.parent


@dataclass(eq=False, kw_only=True)
class Node:
    """Something that the build makes. Its files and its record are named ``key`` plus a suffix."""

    name: str
    inputs: tuple[Node | Path, ...] = ()

    role = ""

    @property
    def key(self) -> str:
        raise NotImplementedError

    @property
    def files(self) -> list[str]:
        return [f"{self.key}.h5"]

    @property
    def record(self) -> str:
        return f"{self.key}.json"

    @property
    def needs(self) -> list[Node]:
        return [source for source in self.inputs if isinstance(source, Node)]

    def __str__(self) -> str:
        return f"{self.role} {self.name}"

    def __repr__(self) -> str:
        return f"<{self}>"


@dataclass(eq=False, kw_only=True, repr=False)
class DataSet(Node):
    """An entry of the registry. It has a real form if it has a loader, and perhaps a stand-in."""

    kind: str
    credit: str
    terms: str
    sources: tuple[DataFile, ...]
    loader: NamedFunction | None
    stand_in: NamedFunction | None

    role = "data set"

    @property
    def key(self) -> str:
        return f"work/data-sets/{self.name}"


@dataclass(eq=False, kw_only=True, repr=False)
class Step(Node):
    chapter: Chapter
    function: Callable[..., Any] | None  # only a supplied figure has none
    parameters: dict[str, Any]
    experiment: dict[str, str] = field(default_factory=dict)  # the parameters that the command line set, as typed

    role = "step"

    @property
    def key(self) -> str:
        return posixpath.join("work", self.chapter.name, self.name)

    @property
    def full_name(self) -> str:
        return posixpath.join(self.chapter.name, self.name)

    def __str__(self) -> str:
        return f"{self.role} {self.full_name}"


@dataclass(eq=False, kw_only=True, repr=False)
class Figure(Step):
    number: str
    caption: str
    claim: Callable[..., Any] | None
    movie: Callable[..., Any] | None
    class_: str
    reason: str
    tolerance: float

    role = "figure"

    @property
    def key(self) -> str:
        return posixpath.join("figs", self.chapter.name, self.name)

    @property
    def files(self) -> list[str]:
        supplied = self.inputs[0] if self.function is None else None
        suffixes = [supplied.suffix.lower()] if isinstance(supplied, Path) else [".png", ".pdf"]
        return [self.key + suffix for suffix in suffixes + [".movie.jpg"] * (self.movie is not None)]


@dataclass
class Project:
    root: Path
    chapters: dict[str, Chapter] = field(default_factory=dict)
    data_sets: dict[str, DataSet] = field(default_factory=dict)
    steps: dict[str, Step] = field(default_factory=dict)  # by key
    figures: dict[str, Figure] = field(default_factory=dict)
    search_path: list[str] = field(default_factory=list)  # every folder that an SConscript could import from

    def nodes(self) -> list[Node]:
        return [*self.data_sets.values(), *self.steps.values(), *self.figures.values()]

    def supplied_files(self) -> dict[Path, Node]:
        """The user's own files that the build reads, with links resolved, each with a node that reads it."""
        supplied: dict[Path, Node] = {}
        for node in self.nodes():
            given = [*node.inputs, *node.parameters.values()] if isinstance(node, Step) else []
            local = [file.path for file in node.sources] if isinstance(node, DataSet) else []
            supplied |= {(self.root / path).resolve(): node for path in given + local if isinstance(path, Path)}
        return supplied

    def is_behind_link(self, path: Path) -> bool:
        return path.parent.resolve() != self.root.resolve() / path.parent.relative_to(self.root)

    def relative(self, path: Path) -> str:
        """A name for the path that stays the same when the project moves."""
        return (path.relative_to(self.root) if path.is_relative_to(self.root) else path).as_posix()


def upstream(nodes: Iterable[Node]) -> list[Node]:
    """These nodes and all that they need, each after its inputs."""
    ordered: dict[Node, None] = {}
    stack = [(node, False) for node in reversed(list(nodes))]
    while stack:
        node, is_ready = stack.pop()
        if is_ready:
            ordered[node] = None
        elif node not in ordered:
            stack += [(node, True), *((need, False) for need in reversed(node.needs))]
    return list(ordered)


def data_sets_of(nodes: Iterable[Node]) -> list[DataSet]:
    return sorted((node for node in upstream(nodes) if isinstance(node, DataSet)), key=lambda node: node.name)


def experiment_behind(figure: Figure) -> list[str]:
    """The command line's words that changed the figure's recipe."""
    steps = (node for node in upstream([figure]) if isinstance(node, Step))
    return [f"{step.name}.{name}={text}" for step in steps for name, text in step.experiment.items()]
