"""Today's fingerprint of each node: its code, its parameters, and everything upstream."""

from collections.abc import Callable, Mapping
from pathlib import Path
from typing import Any

from giee.rules.digests import digest
from giee.rules.errors import BuildError
from giee.rules.fingerprint.cache import Cache
from giee.rules.fingerprint.describe import Description
from giee.rules.fingerprint.reach import Reach
from giee.rules.fingerprint.sources import Sources
from giee.rules.project.graph import STAND_IN, DataSet, Figure, Node, Project, Step, upstream

Kinds = Mapping[str, str]  # the kind of data in use, by data set
Dependencies = dict[str, Any]

# Code that runs around a step's own function. Through it, every step reaches the classes of its inputs.
AROUND_A_STEP = ("giee.rules.execution.tasks", "compute")
AROUND_A_FIGURE = ("giee.rules.execution.tasks", "draw")


class Fingerprints:
    def __init__(self, project: Project, cache: Cache) -> None:
        self._project, self.cache = project, cache
        self.sources = Sources(project.root, cache)
        self._reach = Reach(self.sources, cache)
        self._dependencies: dict[tuple[Node, str], Dependencies] = {}
        self._digests: dict[tuple[Node, str], str] = {}
        self._packages: dict[tuple[Node, str], frozenset[str]] = {}

    def of(self, nodes: list[Node], kinds: Kinds) -> dict[Node, str]:
        """The fingerprints of these nodes and of all upstream of them."""
        result: dict[Node, str] = {}
        for node in upstream(nodes):
            self.dependencies(node, kinds)
            result[node] = digest([self._digests[_variant(node, kinds)], *(result[need] for need in node.needs)])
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
            reached = self._reach.of(
                {*description.roots, AROUND_A_FIGURE if isinstance(node, Figure) else AROUND_A_STEP}
            )
            self._dependencies[variant] = {**found, "code": reached.code}
            self._digests[variant] = digest([found, reached.digest])
            self._packages[variant] = reached.packages
        return self._dependencies[variant]

    def save(self) -> None:
        self._reach.save()
        self.cache.save()

    def packages(self, node: Node, kinds: Kinds) -> set[str]:
        """The installed packages that the node and its upstream call."""
        return {name for each in upstream([node]) for name in self._packages[_variant(each, kinds)]}

    def include(self, function: Callable[..., Any]) -> None:
        """Read the sources that a function outside any fingerprint needs, such as a claim."""
        description = Description(self._project.root)
        description.of(function)
        self._reach.of(description.roots)

    def kernel_stamps(self) -> dict[str, str | None]:
        """For each file that uses numba, a digest of what it reaches in other files, or None if nothing."""
        stamps: dict[str, str | None] = {}
        for module, outline in self.sources.outlined().items():
            if any(name.partition(".")[0] == "numba" for name in outline.imported):
                code = self._reach.of({(module, "")}).code
                is_alone = module.startswith("giee.") and all(name.startswith(f"{module}:") for name in code)
                stamps[str(self.sources.file(module))] = None if is_alone else digest(code)
        return stamps

    def _of_data(self, data_set: DataSet, kind: str, description: Description) -> Dependencies:
        if kind == STAND_IN:
            return {"function": description.of(data_set.stand_in), "kind": kind}
        files = {f.name: self.cache.file_digest(f.path) if f.path else f.sha256 for f in data_set.sources}
        return {"function": description.of(data_set.loader), "kind": kind, "files": files}

    def _of_step(self, step: Node, description: Description) -> Dependencies:
        assert isinstance(step, Step)
        relative = self._project.relative
        paths = [value for value in (*step.inputs, *step.parameters.values()) if isinstance(value, Path)]
        found: Dependencies = {
            "function": description.of(step.function),
            "parameters": {name: description.of(step.parameters[name]) for name in _ordered(step)},
            "inputs": [relative(source) if isinstance(source, Path) else source.key for source in step.inputs],
            "files": {relative(path): self.cache.file_digest(path) for path in self._with_parts(paths)},
        }
        if step.experiment:
            found["experiment"] = sorted(step.experiment)
        if isinstance(step, Figure):
            found["labels"] = {"number": step.number, "caption": digest(step.caption, 12), "class": step.class_}
            if step.movie is not None:
                found["labels"]["movie"] = description.of(step.movie)
        return found

    def _with_parts(self, paths: list[Path]) -> list[Path]:
        if not paths:
            return []
        from giee.io.files import parts

        return [part for path in paths for part in parts(self._project.root / path)]


def _variant(node: Node, kinds: Kinds) -> tuple[Node, str]:
    """A data set has one fingerprint for its real data, and one for its stand-in."""
    return node, kinds[node.name] if isinstance(node, DataSet) else ""


def _ordered(step: Step) -> list[str]:
    """Parameters' names. Their order matters only to a function that takes them as ``**keywords``."""
    code = getattr(step.function, "__code__", None)
    is_named = code is not None and step.parameters.keys() <= set(code.co_varnames)
    return sorted(step.parameters) if is_named else list(step.parameters)
