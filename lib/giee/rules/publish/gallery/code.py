"""Finding the source of a step's function, the project's helpers that it uses, and the giee functions that it calls."""

import ast
import contextlib
import functools
import importlib.util
import inspect
import textwrap
from collections.abc import Callable, Iterator
from pathlib import Path
from types import CodeType, FunctionType
from typing import Any, NamedTuple

from giee.rules.errors import BuildError
from giee.rules.fingerprint.describe import Description, importable_name
from giee.rules.fingerprint.outline import Outline, Reference, Statement
from giee.rules.fingerprint.sources import Sources
from giee.rules.publish.gallery.parts import Parts
from giee.rules.publish.gallery.search import method_names
from giee.rules.session import Session

MOST_ALIASES = 20  # in a chain of imports, which may be a circle

Definition = ast.FunctionDef | ast.Lambda


class Excerpt(NamedTuple):
    file: str
    line: int
    text: str


class Code(NamedTuple):
    excerpts: list[Excerpt]  # the function's own, and then its helpers'
    methods: dict[str, str]  # the giee functions and classes that they name, each with words from its docstring


class CodeFinder:
    def __init__(self, session: Session, parts: Parts) -> None:
        self._root, self._parts = session.project.root, parts
        self._sources = Sources(self._root, session.cache, session.project.modules)
        self._sources.texts = parts.texts
        self._lines = functools.cache(lambda file: importlib.util.decode_source(parts.texts[file]).split("\n"))

    def outline(self, module: str) -> Outline | None:
        """None unless the module is giee's or the project's."""
        found = self._sources.outline(module)
        if found is not None and (file := self._sources.file(module)):
            self._parts.depend_on(file)
        return found

    def file(self, module: str) -> Path | None:
        """None unless the module is giee's or the project's, and has a file."""
        file = self._sources.file(module) if self.outline(module) is not None else None
        return Path(file) if file else None

    def public_name(self, module: str, name: str) -> Reference:
        """Such as ("giee", "read") for ("giee.io.files", "read")."""
        for package in ("giee", "giee.plot") if _is_library(module) else ():
            if (module, name) in (self.outline(package) or Outline()).aliases.get(name, []):
                return package, name
        return module, name

    def code_of(self, function: Callable[..., Any]) -> Code:
        code, description, seen = Code([], {}), Description(self._root), set()
        while isinstance(function, functools.partial):
            function = function.func
        with contextlib.suppress(BuildError):
            description.of(function)
        is_by_value = importable_name(function) is None and isinstance(inner := inspect.unwrap(function), FunctionType)
        if is_by_value and (found := self.definition(inner)):
            text = ast.get_source_segment(found[1], found[0], padded=True) or ""
            code.excerpts.append(Excerpt(inner.__code__.co_filename, found[0].lineno, textwrap.dedent(text)))
        queue = sorted(description.roots)
        for reference in queue:
            if (statement := self._statement(*reference)) is None or statement in seen:
                continue
            seen.add(statement)
            file = self._sources.file(statement.module)
            if file is None or file not in self._parts.texts or not statement.lines:
                continue
            text = "\n".join(self._lines(file)[statement.lines.start - 1 : statement.lines.stop - 1])
            if _is_library(statement.module):
                code.methods[statement.binds[0]] = _method_names(text)
            else:
                code.excerpts.append(Excerpt(file, statement.lines.start, textwrap.dedent(text)))
                queue += sorted(statement.uses)
        return code

    def definition(self, function: FunctionType) -> tuple[Definition, str] | None:
        """Find a function that cannot be imported, such as a lambda, and return it with the text of its file.

        It is None if the file no longer compiles to that function.
        """
        code = function.__code__
        try:
            text = importlib.util.decode_source(self._parts.read(self._root / code.co_filename) or b"")
            tree, codes = _compiled(text)
        except (SyntaxError, ValueError):
            return None
        if not any(_is_same(code, other) for other in codes):
            return None
        spans = [
            ((line, column), (last_line, last_column))
            for line, last_line, column, last_column in code.co_positions()
            if line and last_line and column is not None and last_column
        ]
        candidates = [
            node
            for node in ast.walk(tree)
            if isinstance(node, Definition) and getattr(node, "name", "<lambda>") == code.co_name
            if min(each.lineno for each in [node, *getattr(node, "decorator_list", [])]) == code.co_firstlineno
        ]
        if len(candidates) > 1:  # several lambdas on a line: it is the innermost whose body holds all the instructions
            candidates = [node for node in candidates if spans and all(_holds(node, *span) for span in spans)][-1:]
        return (candidates[0], text) if candidates else None

    def _statement(self, module: str, dotted: str) -> Statement | None:
        """Follow imports to the top-level statement that binds a name."""
        for _ in range(MOST_ALIASES):
            name, _, rest = dotted.partition(".")
            if not name or (outline := self.outline(module)) is None:
                return None
            if statements := [each for each in outline.statements if name in each.binds]:
                return statements[-1]
            module, inner = outline.aliases[name][0] if outline.aliases.get(name) else (module, name)
            if inner == name and self._sources.outline(f"{module}.{name}") is not None:
                module, inner = f"{module}.{name}", ""
            dotted = ".".join(filter(None, [inner, rest]))
        return None


def codes_within(code: CodeType) -> Iterator[CodeType]:
    """Yield the code, and that of every function in it."""
    yield code
    for constant in code.co_consts:
        yield from codes_within(constant) if isinstance(constant, CodeType) else ()


def _is_library(module: str) -> bool:
    return module.partition(".")[0] == "giee"


@functools.cache
def _method_names(text: str) -> str:
    with contextlib.suppress(SyntaxError, TypeError, IndexError):  # it is no function or class
        return method_names(ast.get_docstring(ast.parse(text).body[0]) or "")  # type: ignore[arg-type]
    return ""


@functools.cache
def _compiled(text: str) -> tuple[ast.Module, list[CodeType]]:
    return ast.parse(text), [*codes_within(compile(text, "", "exec", dont_inherit=True))]


def _is_same(code: CodeType, other: CodeType) -> bool:
    """Flags are left out, since they depend on the ``__future__`` imports of whoever compiled the script."""

    def parts(each: CodeType) -> list[Any]:
        constants = [parts(item) if isinstance(item, CodeType) else item for item in each.co_consts]
        return [each.co_name, each.co_firstlineno, each.co_code, each.co_names, each.co_varnames, constants]

    return code.co_firstlineno == other.co_firstlineno and parts(code) == parts(other)


def _holds(node: Any, start: tuple[int, int], end: tuple[int, int]) -> bool:
    body = node.body if isinstance(node, ast.Lambda) else node
    is_whole = (start, end) == ((node.lineno, node.col_offset), (node.end_lineno, node.end_col_offset))
    return is_whole or ((body.lineno, body.col_offset) <= start and end <= (body.end_lineno, body.end_col_offset))
