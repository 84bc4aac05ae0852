"""The code that a function can reach. In doubt, code is counted as reached.

Reach is a walk over a graph whose vertices are references to names, top-level statements, and
modules. It goes from a name to the statements that bind it, and from a statement to the names
that it uses. A module stands for what happens when it is imported.
"""

from __future__ import annotations

import builtins
import sys
from collections import defaultdict
from collections.abc import Iterable, Iterator
from dataclasses import dataclass

from giee.rules.digests import digest
from giee.rules.fingerprint.cache import Cache
from giee.rules.fingerprint.outline import Outline, Reference, Statement
from giee.rules.fingerprint.sources import Sources

Vertex = Reference | Statement | str

ANYTHING: Reference = ("", "anything")
DOCSTRINGS: Reference = ("", "docstrings")
SEES_ITS_MODULE = {"globals", "__dict__", "__getattribute__"}
SEES_ANYTHING = {"eval", "exec", "__import__", "__subclasses__", "__globals__", "f_globals"}
FOREIGN_SEEING_ANYTHING = (
    "importlib.import_module",
    "importlib.util",
    "importlib.machinery",
    "sys.modules",
    "runpy",
    "pkgutil",
    "pickle.load",
    "cloudpickle.load",
    "dill.load",
    "joblib.load",
)
FOREIGN_SEEING_DOCSTRINGS = ("inspect.getdoc", "inspect.getsource")


@dataclass(frozen=True)
class Reached:
    code: dict[str, str]  # a digest for each definition, by "module:name"
    digest: str  # of all those
    packages: frozenset[str]  # the installed ones that it calls


class Reach:
    def __init__(self, sources: Sources, cache: Cache) -> None:
        self._sources, self._cache = sources, cache
        self._edges: dict[Vertex, list[Vertex]] = {}
        self._changes: dict[Statement, set[Statement]] = {}
        self._short_digests: dict[str, str] = {}
        # A result depends on the sources only through their answers.
        answers, results = cache.get("reach") or ({}, {})
        self._results: dict[frozenset[Reference], Reached] = results if sources.has_same_answers(answers) else {}
        self._saved_count = len(self._results)

    def save(self) -> None:
        if len(self._results) > self._saved_count:
            self._cache.put("reach", None, (self._sources.answers, self._results))
            self._saved_count = len(self._results)

    def of(self, roots: Iterable[Reference]) -> Reached:
        key = frozenset(roots)
        if key not in self._results:
            seen, registrars = self._walk(key), set[Statement]()
            # A call made on import, such as a decorator's, may put something into what was reached.
            while more := {s for s in self._import_time_calls(seen) - registrars if self._may_change(s) & seen}:
                registrars |= more
                seen = self._walk(more, seen)
            code = self._digests(seen, registrars)
            self._results[key] = Reached(code, digest(code), self._packages(seen))
        return self._results[key]

    def _walk(self, starts: Iterable[Vertex], seen: set[Vertex] | None = None) -> set[Vertex]:
        seen, stack = set(seen or ()), list(starts)
        while stack:
            if (vertex := stack.pop()) not in seen:
                seen.add(vertex)
                if vertex not in self._edges:
                    self._edges[vertex] = list(self._successors(vertex))
                stack += self._edges[vertex]
        return seen

    def _successors(self, vertex: Vertex) -> Iterator[Vertex]:
        if isinstance(vertex, Statement):
            yield vertex.module
            yield from vertex.uses
            yield from (ANYTHING if name in SEES_ANYTHING else DOCSTRINGS for name in vertex.introspects)
        elif isinstance(vertex, str):
            yield from filter(None, vertex.rpartition(".")[:1])
            if outline := self._sources.outline(vertex):
                yield from outline.imported
                yield from (statement for statement in outline.statements if statement.is_effect)
        elif vertex == ANYTHING:
            yield from ((module, "") for module in self._sources.all_modules())
        elif vertex != DOCSTRINGS:
            yield from self._meanings(*vertex)

    def _meanings(self, module: str, dotted: str) -> Iterator[Vertex]:
        """All that a dotted name in a module may stand for."""
        outline = self._sources.outline(module)
        if outline is None:
            name = f"{module}.{dotted}"
            if name.startswith(FOREIGN_SEEING_ANYTHING) or name == "importlib.":
                yield ANYTHING
            elif name.startswith(FOREIGN_SEEING_DOCSTRINGS):
                yield DOCSTRINGS
            return
        yield module
        if not dotted:
            yield from outline.statements
            yield from ((module, name) for name in outline.aliases)
            yield from ((other, "") for other in outline.stars + self._sources.submodules(module))
            return
        name, _, rest = dotted.partition(".")
        found: list[Vertex] = [statement for statement in outline.statements if name in statement.binds]
        for other, target in outline.aliases.get(name, []):
            # giee unpickles only what it has just pickled, and stores only a frame that a step has made with pandas.
            if (other, target) != (module, name) and not (
                other in ("pickle", "pandas", "xarray") and module.startswith("giee.")
            ):
                found.append((other, ".".join(filter(None, [target, rest]))))
        if self._sources.is_package(module) and self._sources.outline(f"{module}.{name}") is not None:
            found.append((f"{module}.{name}", rest))
        yield from found
        yield from ((other, dotted) for other in outline.stars)
        if name in SEES_ANYTHING and not found:
            yield ANYTHING
        elif not found and (name in SEES_ITS_MODULE or _is_made_at_run_time(name, outline)):
            yield module, ""

    def _import_time_calls(self, seen: set[Vertex]) -> set[Statement]:
        outlines = (self._sources.outline(vertex) for vertex in seen if isinstance(vertex, str))
        return {s for outline in outlines if outline for s in outline.statements if s.runs or s.bases}

    def _may_change(self, statement: Statement) -> set[Statement]:
        """The definitions whose values this statement's calls might alter."""
        if statement not in self._changes:
            reached = self._statements(self._walk(statement.runs))
            inherited = self._statements(self._walk(statement.bases))
            if any(base.watches_subclasses for base in inherited):
                reached |= inherited
            # A method may alter its object, even a function: ``@show.register``.
            objects = {owner for reference in statement.runs for owner in self._owners(reference, set())}
            self._changes[statement] = (objects | {other for other in reached if other.is_mutable}) - {statement}
        return self._changes[statement]

    def _owners(self, reference: Reference, visited: set[Reference]) -> Iterator[Statement]:
        """The definitions that the reference takes an attribute from."""
        visited.add(reference)
        for meaning in self._edges[reference] if "." in reference[1] else []:
            if isinstance(meaning, Statement):
                yield meaning
            elif isinstance(meaning, tuple) and meaning not in visited:
                yield from self._owners(meaning, visited)

    @staticmethod
    def _statements(seen: set[Vertex]) -> set[Statement]:
        return {vertex for vertex in seen if isinstance(vertex, Statement)}

    def _digests(self, seen: set[Vertex], registrars: set[Statement]) -> dict[str, str]:
        parts: dict[str, list[object]] = defaultdict(list)
        with_docstrings = DOCSTRINGS in seen
        for module in (vertex for vertex in seen if isinstance(vertex, str)):
            outline = self._sources.outline(module) or Outline()
            for statement in (s for s in outline.statements if s in seen):
                parts[statement.name] += [statement.digest, with_docstrings and statement.docstrings]
                parts[statement.name] += self._present_values(statement)
                if statement in registrars:
                    parts[f"{module}:(order of calls)"].append(statement.name)
            if with_docstrings:
                parts[f"{module}:__doc__"].append(outline.docstring)
        for module, dotted in (vertex for vertex in seen if isinstance(vertex, tuple)):
            name, outline = dotted.partition(".")[0], self._sources.outline(module) or Outline()
            if name in outline.aliases:
                parts[f"{module}:import {name}"] = [outline.aliases[name]]
            if outline.stars:
                parts[f"{module}:import *"] = [outline.stars]
        return {sys.intern(name): self._short_digest(parts[name]) for name in sorted(parts)}

    def _short_digest(self, parts: list[object]) -> str:
        if (text := repr(parts)) not in self._short_digests:
            self._short_digests[text] = digest(parts, 12)
        return self._short_digests[text]

    def _present_values(self, statement: Statement) -> list[object]:
        """A global that was read from a file or the environment can change with no edit to the source."""
        if not statement.is_computed or statement.module.partition(".")[0] == "giee":
            return []
        return [*self._sources.present_values(statement.module, tuple(statement.binds))]

    def _packages(self, seen: set[Vertex]) -> frozenset[str]:
        tops = {vertex[0].partition(".")[0] for vertex in seen if isinstance(vertex, tuple) and vertex[0]}
        return frozenset(top for top in tops - sys.stdlib_module_names if self._sources.outline(top) is None)


def _is_made_at_run_time(name: str, outline: Outline) -> bool:
    """Whether a name that no statement binds may come from a ``global`` statement or from ``__getattr__``."""
    has_hook = any("__getattr__" in statement.binds for statement in outline.statements)
    return name in outline.rebound or (has_hook and not hasattr(builtins, name))
