"""What the SConscripts declare: data sets, steps, figures and outputs, in chapters."""

from __future__ import annotations

import importlib
import os
import shutil
from collections.abc import Callable, Iterable, Iterator, Mapping
from dataclasses import dataclass, field
from pathlib import Path
from typing import Any

from giee.rules.project.imports import Modules

STAND_IN = "stand-in"
ORIGINAL = "original"
# Well above the roundoff of single precision, and well below a change of 1%.
TOLERANCE = 3e-4
OUTPUT_RECORDS = "work/.outputs"
KEPT = "work/.kept"
EXPERIMENTS = "figs/.experiments"
GALLERY_FOLDER = "figs/index_files"  # of thumbnails and scripts
GALLERY_PAGES = "figs/chapter-"  # starts the name of each chapter's page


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
    variant: Path | None = None  # the ``variant_dir`` that it is read under

    @property
    def folder(self) -> Path:
        return self.script.parent


@dataclass(eq=False, kw_only=True)
class Node:
    """Something that the build makes. Its files and its record are named ``key`` plus a suffix.

    A *product* is a file that the build makes, for a node or for an ordinary SCons builder.
    """

    name: str
    inputs: tuple[Node | Path | list[Path], ...] = ()
    depends: list[Path] = field(default_factory=list)  # the files and folders of ``env.Depends``
    depends_on_values: list[str] = field(default_factory=list)  # and its Value nodes
    prerequisites: set[Path] = field(default_factory=set)  # the products that it reads, declared or not
    behind_files: list[Node] = field(default_factory=list)  # the nodes that its declared files are made from
    threads: int = 1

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

    @property
    def paths(self) -> list[Path]:
        """The files and folders that it is declared to read. A relative one starts at the project's root."""
        return [*paths_in(self.inputs), *self.depends]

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

    @property
    def paths(self) -> list[Path]:
        return [*(file.path for file in self.sources if file.path), *self.depends]


@dataclass(eq=False, kw_only=True, repr=False)
class Step(Node):
    chapter: Chapter
    function: Callable[..., Any] | None  # None for a supplied figure, and for an output that ``giee.write`` writes
    parameters: dict[str, Any]
    experiment: dict[str, str] = field(default_factory=dict)  # the parameters that the command line set, as typed
    declared: dict[str, Any] | None = None  # the SConscript's parameters, once an experiment has changed any
    place: tuple[str, int] = ("", 0)  # the file and line that declare it

    role = "step"

    @property
    def key(self) -> str:
        return f"work/{self.full_name}"

    @property
    def paths(self) -> list[Path]:
        return [*paths_in([self.inputs, self.parameters]), *self.depends]

    @property
    def full_name(self) -> str:
        return f"{self.chapter.name}/{self.name}" if self.chapter.name else self.name

    def __str__(self) -> str:
        return f"{self.role} {self.full_name}"


@dataclass(eq=False, kw_only=True, repr=False)
class Result(Step):
    """A figure or an output: it is built by default, checked and locked, and ``clean`` leaves it."""

    claim: Callable[..., Any] | None = None
    class_: str = "ER"
    tolerance: float = TOLERANCE


@dataclass(eq=False, kw_only=True, repr=False)
class Figure(Result):
    number: str
    title: str = ""
    captions: dict[str, str]  # for "real" data, and for a "standin"
    movie: Callable[..., Any] | None
    reason: str
    style: list[Any] = field(default_factory=list)
    formats: tuple[str, ...] = ()  # besides PNG and PDF
    exempt: dict[str, str] = field(default_factory=dict)  # the arrays that ``challenge`` leaves, each with the reason

    role = "figure"

    @property
    def key(self) -> str:
        return f"figs/{self.full_name}"

    @property
    def files(self) -> list[str]:
        key = self.key
        supplied = self.inputs[0] if self.function is None else None
        drawn = [f".{name}" for name in ("png", "pdf", *self.formats)]
        suffixes = [supplied.suffix.lower()] if isinstance(supplied, Path) else drawn
        return [key + suffix for suffix in suffixes + [".movie.jpg"] * (self.movie is not None)]

    @property
    def paths(self) -> list[Path]:
        return [*super().paths, *paths_in(self.style)]

    def caption(self, kinds: Mapping[str, str]) -> str:
        """The stand-in's caption if one takes the place of any real data, or if the data have no real form."""
        data_sets = data_sets_of([self])
        deciding = [data_set for data_set in data_sets if data_set.loader] or data_sets
        return self.captions["standin" if any(kinds[each.name] == STAND_IN for each in deciding) else "real"]

    @property
    def computed_inputs(self) -> list[str | None]:
        """For each input, its name in the lock if it is computed, or None for raw data and files."""
        names = [getattr(source, "name", "files") for source in self.inputs]
        return [
            (name if names.count(name) == 1 else f"{name}#{place + 1}") if _is_computed(source) else None
            for place, (name, source) in enumerate(zip(names, self.inputs, strict=True))
        ]


@dataclass(eq=False, kw_only=True, repr=False)
class Output(Result):
    """A file of any kind. Its name is its path from the project's root."""

    companions: list[str] = field(default_factory=list)  # the files that its function last wrote beside it

    role = "output"

    @property
    def key(self) -> str:
        return f"{OUTPUT_RECORDS}/{self.name}"

    @property
    def files(self) -> list[str]:
        return [self.name]

    @property
    def full_name(self) -> str:
        return self.name


@dataclass(eq=False, kw_only=True, repr=False)
class PaperValues(Output):
    """The numbers, strings and tables that a paper prints. Its inputs are their steps."""


@dataclass(eq=False, kw_only=True, repr=False)
class Paper(Output):
    """A PDF from LaTeX. Its inputs are figures and a ``PaperValues``, which are checked and locked in its place."""

    source: Path
    texts: list[Path] = field(default_factory=list)  # the source, and the files that it inputs
    faults: list[str] = field(default_factory=list)  # the names in them that the project lacks
    is_named: bool = False  # on the command line, so that it is an error if there is no LaTeX

    role = "paper"

    def missing_latex(self) -> str | None:
        """If LaTeX is not installed, one line that says what to install."""
        if shutil.which(engine := self.parameters["engine"]):
            return None
        return (
            f"{self.name} cannot be brought up to date without {engine}: "
            "install LaTeX, as with `apt install texlive-latex-base`, or BasicTeX on a Mac."
        )


Variant = dict[tuple[Step, str], str]  # an experiment: the text of a value, for each step and parameter that it sets


@dataclass
class Project:
    root: Path
    modules: Modules
    chapters: dict[str, Chapter] = field(default_factory=dict)
    data_sets: dict[str, DataSet] = field(default_factory=dict)
    steps: dict[str, Step] = field(default_factory=dict)  # by key
    figures: dict[str, Figure] = field(default_factory=dict)
    outputs: dict[str, Output] = field(default_factory=dict)
    products: dict[Path, Node | None] = field(default_factory=dict)  # None for the target of an ordinary builder

    def nodes(self) -> list[Node]:
        return [*self.data_sets.values(), *self.steps.values(), *self.results()]

    def results(self) -> list[Result]:
        return [*self.figures.values(), *self.outputs.values()]

    def papers(self) -> list[Paper]:
        return [output for output in self.outputs.values() if isinstance(output, Paper)]

    @property
    def launcher(self) -> str:
        """The command that builds this project."""
        return "./scons" if (self.root / "scons").is_file() else "scons"

    def supplied_files(self) -> dict[Path, Node]:
        """The user's own files that the build reads, with links resolved, each with a node that reads it."""
        return {
            path.resolve(): node
            for node in self.nodes()
            for path in map(self.absolute, node.paths)
            if path not in node.prerequisites
        }

    def product_holding(self, path: Path) -> Path | None:
        """The path itself if it is a product, or else a folder above it that an ordinary builder makes."""
        return next((each for each in (path, *path.parents) if each in self.products), None)

    def is_behind_link(self, path: Path) -> bool:
        return path.parent.resolve() != self.root.resolve() / path.parent.relative_to(self.root)

    def absolute(self, name: str | Path) -> Path:
        return Path(os.path.normpath(os.path.join(self.root, name)))

    def relative(self, path: Path) -> str:
        """A name for the path that stays the same when the project moves."""
        name, root = path.as_posix(), self.root.as_posix().rstrip("/")
        return "." if path == self.root else name.removeprefix(f"{root}/")


def _is_computed(source: Node | Path | list[Path]) -> bool:
    """Whether it is a step that does more than ``giee.read`` a file which the user supplied."""
    if not isinstance(source, Step):
        return False
    function = getattr(source.function, "__module__", ""), getattr(source.function, "__name__", "")
    return function != ("giee.io.files", "read") or bool(source.needs or source.prerequisites)


def is_within(array: str, name: str) -> bool:
    """Whether the name is that of the array, such as "fit/residual", or of something that holds it, such as "fit"."""
    return f"{array}/".startswith(f"{name}/")


def paths_in(value: Any) -> Iterator[Path]:
    """Yield each Path in a value, or in its lists, tuples, sets and dicts at any depth."""
    stack, visited = [value], set()
    while stack:
        item = stack.pop()
        if isinstance(item, Path):
            yield item
        elif isinstance(item, list | tuple | set | frozenset | dict) and id(item) not in visited:
            visited.add(id(item))
            stack += reversed([*(item.values() if isinstance(item, dict) else item)])


def upstream(nodes: Iterable[Node], *, through_files: bool = False) -> list[Node]:
    """These nodes and all that they need, each after its inputs.

    With ``through_files``, the walk goes on past a declared file to the nodes that it is made from.
    """
    ordered: dict[Node, None] = {}
    stack = [(node, False) for node in reversed(list(nodes))]
    while stack:
        node, is_ready = stack.pop()
        if is_ready:
            ordered[node] = None
        elif node not in ordered:
            needs = node.needs + node.behind_files if through_files else node.needs
            stack += [(node, True), *((need, False) for need in reversed(needs))]
    return list(ordered)


def data_sets_of(nodes: Iterable[Node]) -> list[DataSet]:
    behind = upstream(nodes, through_files=True)
    return sorted((node for node in behind if isinstance(node, DataSet)), key=lambda node: node.name)


def experiment_behind(node: Node) -> list[str]:
    """The command line's words that changed the node's recipe."""
    steps = (each for each in upstream([node], through_files=True) if isinstance(each, Step))
    return [f"{step.name}.{name}={text}" for step in steps for name, text in step.experiment.items()]
