"""Today's fingerprint of each node: its code, its parameters, and everything upstream."""

from collections.abc import Callable, Mapping
from pathlib import Path
from typing import Any

from giee.rules.digests import digest
from giee.rules.errors import BuildError
from giee.rules.fingerprint.cache import Cache
from giee.rules.fingerprint.describe import Description
from giee.rules.fingerprint.outline import Outline, Reference
from giee.rules.fingerprint.reach import Reach
from giee.rules.fingerprint.sources import Sources
from giee.rules.project.graph import (
    STAND_IN,
    DataSet,
    Figure,
    Node,
    Output,
    Project,
    Step,
    data_sets_of,
    experiment_behind,
    paths_in,
    upstream,
)

Kinds = Mapping[str, str]  # the kind of data in use, by data set
Dependencies = dict[str, Any]

# Code that runs around a step's own function. Through it, every step reaches the classes of its inputs.
AROUND_A_STEP = ("giee.rules.execution.tasks", "compute")
AROUND_A_FIGURE = ("giee.rules.execution.tasks", "draw")
AROUND_AN_OUTPUT = ("giee.rules.execution.tasks", "write")


class Fingerprints:
    def __init__(self, project: Project, cache: Cache) -> None:
        self._project, self.cache = project, cache
        self.sources = Sources(project.root, cache, project.modules)
        self._reach = Reach(self.sources, cache)
        self._dependencies: dict[tuple[Node, str], Dependencies] = {}
        self._digests: dict[tuple[Node, str], str] = {}
        self._packages: dict[tuple[Node, str], frozenset[str]] = {}
        self._classes: dict[Node, list[type]] = {}

    def of(self, nodes: list[Node], kinds: Kinds) -> dict[Node, str]:
        """The fingerprints of these nodes and of all upstream of them."""
        result: dict[Node, str] = {}
        for node in upstream(nodes):
            self.dependencies(node, kinds)
            parts: list[Any] = [self._digests[_variant(node, kinds)], *(result[need] for need in node.needs)]
            if node.behind_files:  # these are stamped on a figure, even if they leave the files in between the same
                parts += [[kinds[data_set.name] for data_set in data_sets_of([node])], experiment_behind(node)]
            result[node] = digest(parts)
        return result

    def dependencies(self, node: Node, kinds: Kinds) -> Dependencies:
        """What goes into this node alone, in a form that can be compared with a record's."""
        variant = _variant(node, kinds)
        if variant not in self._dependencies:
            description = Description(self._project.root)
            try:
                found = (
                    self._of_data(node, variant[1], description)
                    if isinstance(node, DataSet)
                    else self._of_step(node, description)
                )
            except BuildError as error:
                raise BuildError(f"{node}: {error}") from None
            if node.depends or node.depends_on_values:
                found["depends"] = self._file_digests(node.depends)
                found["values"] = digest(node.depends_on_values, 12)
            around = {Figure: AROUND_A_FIGURE, Output: AROUND_AN_OUTPUT}.get(type(node), AROUND_A_STEP)
            reached = self._reach.of({*self._roots(description), around})
            self._dependencies[variant] = {**found, "code": reached.code}
            self._digests[variant] = digest([found, reached.digest])
            self._packages[variant] = reached.packages
            self._classes[node] = description.classes
        return self._dependencies[variant]

    def reaches(self, node: Node, kinds: Kinds, module: str, line: int) -> bool:
        """Whether the node reaches the top-level statement at that line. In doubt, it does."""
        statements = (self.sources.outline(module) or Outline()).statements
        names = [statement.name for statement in statements if line in statement.lines]
        return not names or any(name in self.dependencies(node, kinds)["code"] for name in names)

    def keep_in_cache(self) -> None:
        self._reach.save()

    def save(self) -> None:
        self.keep_in_cache()
        self.cache.save()

    def packages(self, node: Node, kinds: Kinds) -> set[str]:
        """The installed packages that the node and its upstream call."""
        return {name for each in upstream([node]) for name in self._packages[_variant(each, kinds)]}

    def classes(self, node: Node, kinds: Kinds) -> dict[str, type]:
        """The classes that cannot be imported and that the node's value may hold, each by a name for its definition."""
        named: dict[str, type] = {}
        steps = [each for each in upstream([node]) if self.dependencies(each, kinds)]
        for kind in dict.fromkeys(kind for step in steps for kind in self._classes[step]):
            description = Description(self._project.root)
            definition = [description.of(kind), self._reach.of(self._roots(description)).digest]
            name = f"{kind.__name__} #{digest(definition, 16)}"
            while name in named:  # two SConscripts may define the same
                name += "'"
            named[name] = kind
        return named

    def include(self, function: Callable[..., Any] | None) -> str:
        """Read the sources that a function outside any fingerprint needs, such as a claim, and return their digest."""
        description = Description(self._project.root)
        return digest([description.of(function), self._reach.of(self._roots(description)).digest])

    def kernel_stamps(self) -> dict[str, str | None]:
        """For each file that uses numba, a digest of what it reaches in other files, or None if nothing."""
        stamps: dict[str, str | None] = {}
        for module, outline in self.sources.outlined().items():
            if any(name.partition(".")[0] == "numba" for name in outline.imported):
                code = self._reach.of({(module, "")}).code
                is_alone = module.startswith("giee.") and all(name.startswith(f"{module}:") for name in code)
                stamps[str(self.sources.file(module))] = None if is_alone else digest(code)
        return stamps

    def _roots(self, description: Description) -> set[Reference]:
        """An import within a function that is sent by value may mean any module of that name."""
        variants = self._project.modules.variants
        return description.roots | {(unique, "") for name in description.imports for unique in variants(name)}

    def _of_data(self, data_set: DataSet, kind: str, description: Description) -> Dependencies:
        if kind == STAND_IN:
            return {"function": description.of(data_set.stand_in), "kind": kind}
        files = {f.name: self.cache.file_digest(f.path) if f.path else f.sha256 for f in data_set.sources}
        return {"function": description.of(data_set.loader), "kind": kind, "files": files}

    def _of_step(self, step: Node, description: Description) -> Dependencies:
        assert isinstance(step, Step)
        paths = [*paths_in(step.inputs), *(value for value in step.parameters.values() if isinstance(value, Path))]
        found: Dependencies = {
            "function": description.of(step.function),
            "parameters": {name: description.of(step.parameters[name]) for name in _ordered(step)},
            "inputs": [*map(self._input_name, step.inputs)],
            "files": self._file_digests([*paths, *paths_in(getattr(step, "style", []))]),
        }
        if step.experiment:
            found["experiment"] = sorted(step.experiment)
        if isinstance(step, Figure):
            caption = "\n".join(dict.fromkeys(step.captions.values()))
            found["labels"] = {"number": step.number, "caption": digest(caption, 12), "class": step.class_}
            if step.movie is not None:
                found["labels"]["movie"] = description.of(step.movie)
            if step.style:
                found["labels"]["style"] = description.of(step.style)
            if step.formats:
                found["labels"]["list of formats"] = " ".join(step.formats)
        return found

    def _input_name(self, source: Node | Path | list[Path]) -> Any:
        if isinstance(source, list):
            return [*map(self._input_name, source)]
        return self._project.relative(source) if isinstance(source, Path) else source.key

    def _file_digests(self, paths: list[Path]) -> dict[str, str | None]:
        """A folder has None. Its files are followed as reads, since the step may also write there."""
        if not paths:
            return {}
        from giee.io.files import parts

        project = self._project
        files = [
            part for path in map(project.root.joinpath, paths) for part in (parts(path) if path.is_file() else [path])
        ]
        return {project.relative(file): self.cache.file_digest(file) for file in files}


def _variant(node: Node, kinds: Kinds) -> tuple[Node, str]:
    """A data set has one fingerprint for its real data, and one for its stand-in."""
    return node, kinds[node.name] if isinstance(node, DataSet) else ""


def _ordered(step: Step) -> list[str]:
    """Parameters' names. Their order matters only to a function that takes them as ``**keywords``."""
    code = getattr(step.function, "__code__", None)
    is_named = code is not None and step.parameters.keys() <= set(code.co_varnames)
    return sorted(step.parameters) if is_named else list(step.parameters)
