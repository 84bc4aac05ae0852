"""Writing values and functions as Python source, with the imports and definitions that they need."""

import ast
import builtins
import copy
import dataclasses
import dis
import functools
import keyword
import math
import pickle
import re
import sys
import unicodedata
from collections.abc import Iterable
from pathlib import Path, PurePath
from types import CodeType, FunctionType, ModuleType
from typing import Any

from giee.rules.errors import BuildError
from giee.rules.fingerprint.describe import Description, importable_name
from giee.rules.publish.gallery.code import CodeFinder, codes_within

LONGEST_VALUE = 200_000  # characters
MOST_LISTED = 1000  # the samples of an array that is written out as numbers


class Unwritable(Exception):
    """No source would give this value. The message says why."""


class Namespace:
    """The top level of a script that is being written."""

    def __init__(self, root: Path, finder: CodeFinder, reserved: Iterable[str]) -> None:
        self.imports: list[str] = []
        self.definitions: list[str] = []
        self.modules: set[str] = set()  # all that the script imports or unpickles, by the build's unique names
        self._root, self._finder = root, finder
        self._taken = {*reserved, *dir(builtins), *keyword.kwlist}
        self._imported: dict[Any, str] = {}
        self._named: dict[Any, tuple[str, Any]] = {}  # each value is held, so that its id stays its own

    def new_name(self, wanted: str, suffix: str = "") -> str:
        """An unused identifier that resembles ``wanted``."""
        letters = unicodedata.normalize("NFKC", wanted)
        stem = re.sub("_+", "_", "".join(each if f"a{each}".isidentifier() else "_" for each in letters))
        name = stem = stem if stem.isidentifier() and stem != "_" else f"step_{stem}"
        stem, number = (stem + suffix, 0) if suffix else (stem, 1)
        while name in self._taken:
            number += 1
            name = stem + f"_{number}" * (number > 1)
        self._taken.add(name)
        return name

    def module(self, unique: str, wanted: str = "") -> str:
        """Import a module, and return its name in the script."""
        if unique not in self._imported:
            self.modules.add(unique)
            dotted = unique.rpartition("/")[2]
            if dotted == "__main__" or not all(
                p.isidentifier() and not keyword.iskeyword(p) for p in dotted.split(".")
            ):
                raise Unwritable(f"the module {dotted} cannot be imported by its name")
            package, _, last = dotted.rpartition(".")
            wanted = wanted or {"numpy": "np"}.get(dotted, last)
            name = self.new_name("_".join(dotted.split(".")[-2:]) if wanted in self._taken else wanted)
            line = f"from {package} import {last}" if package else f"import {last}"
            self.imports.append(line if name == last else f"import {dotted} as {name}")
            self._imported[unique] = name
        return self._imported[unique]

    def member(self, module: str, name: str) -> str:
        """Import one name from the standard library."""
        if (module, name) not in self._imported:
            alias = self._imported[module, name] = self.new_name(name)
            self.imports.append(f"from {module} import {name}" + f" as {alias}" * (alias != name))
        return self._imported[module, name]

    def arguments(self, positional: Iterable[str], named: dict[str, Any]) -> list[str]:
        return [
            *positional,
            *(
                f"{name}={self.text(value)}"
                if name.isascii() and name.isidentifier() and not keyword.iskeyword(name)
                else f"**{{{self.text(name)}: {self.text(value)}}}"
                for name, value in named.items()
            ),
        ]

    def text(self, value: Any) -> str:
        """An expression that gives the value. Raises Unwritable if there is none."""
        try:
            text = self._plain(value) or self._code(value) or self._array(value) or self._object(value)
        except RecursionError:
            raise Unwritable(f"a {type(value).__name__} holds itself") from None
        if len(text) > LONGEST_VALUE:
            raise Unwritable(f"a {type(value).__name__} that it is given is too large to write out")
        return text

    def _plain(self, value: Any) -> str | None:
        kind = type(value)
        if kind is str:
            return repr(value) if '"' in value or "'" in value else f'"{repr(value)[1:-1]}"'
        if kind in (type(None), bool, int, bytes, range, type(...)):
            return repr(value)
        if kind is float:
            return repr(value) if math.isfinite(value) else f'float("{value}")'
        if kind is complex:
            return f"complex({self.text(value.real)}, {self.text(value.imag)})"
        if kind is slice:
            return f"slice({self.text(value.start)}, {self.text(value.stop)}, {self.text(value.step)})"
        if kind is list:
            return f"[{', '.join(map(self.text, value))}]"
        if kind is tuple:
            return f"({', '.join(map(self.text, value))}{',' * (len(value) == 1)})"
        if kind in (set, frozenset):
            return f"{kind.__name__}([{', '.join(sorted(map(self.text, value)))}])"
        if kind is dict:
            return f"{{{', '.join(f'{self.text(key)}: {self.text(item)}' for key, item in value.items())}}}"
        if isinstance(value, Path):
            is_within = value.is_relative_to(self._root)
            name = PurePath(value.relative_to(self._root) if is_within else value).as_posix()
            return f"{self.member('pathlib', 'Path')}({self.text(name)}){'.absolute()' * is_within}"
        return None

    def _code(self, value: Any) -> str | None:
        if isinstance(value, ModuleType):
            return self.module(value.__name__)
        if reference := importable_name(value):
            module, name = self._finder.public_name(*reference)
            return name if module == "builtins" else f"{self.module(module)}.{name}"
        if type(value) is functools.partial:
            arguments = self.arguments(map(self.text, [value.func, *value.args]), value.keywords)
            return f"{self.member('functools', 'partial')}({', '.join(arguments)})"
        if isinstance(value, FunctionType):
            return self._define(value)
        return None

    def _array(self, value: Any) -> str | None:
        numpy = sys.modules.get("numpy")
        if numpy is None or not (type(value) is numpy.ndarray or isinstance(value, numpy.generic)):
            return None
        if value.dtype.char not in "?bhilqBHILQefdFD" or not value.dtype.isnative or not 0 < value.size <= MOST_LISTED:
            return None
        text = f'{self.module("numpy")}.array({self.text(value.tolist())}, dtype="{value.dtype}")'
        return text if type(value) is numpy.ndarray else f"{text}[()]"

    def _object(self, value: Any) -> str:
        """A call of its class if that gives an equal object, and otherwise its pickle."""
        kind, description = type(value), Description(self._root)
        try:
            described, pickled = description.of(value), pickle.dumps(value, protocol=4)
        except (BuildError, pickle.PicklingError, AttributeError, TypeError):
            name = value.__name__ if isinstance(value, type) else kind.__name__
            raise Unwritable(f"it uses a {name}, which a script cannot import. Define that in a module") from None
        names = [each.name for each in dataclasses.fields(value)] if dataclasses.is_dataclass(value) else None
        if names := names or getattr(value, "_fields", None):
            try:
                fields = {name: getattr(value, name) for name in names}
                is_equal = Description(self._root).of(kind(**fields)) == described
            except Exception:  # from the user's own class
                is_equal = False
            if is_equal:
                return f"{self.text(kind)}({', '.join(self.arguments([], fields))})"
        modules = {module for module, _ in description.roots}
        if any("/" in module or module.partition(".")[0] == "SCons" for module in modules):
            raise Unwritable(f"it uses a {kind.__name__} whose module a script cannot import under the same name")
        self.modules |= modules
        return f"{self.module('pickle')}.loads({pickled!r})"

    def _define(self, function: FunctionType) -> str:
        """Copy a function that cannot be imported, with the values that its outer names had when the build began."""
        if id(function) in self._named:
            return self._named[id(function)][0]
        label = "a lambda" if function.__name__ == "<lambda>" else f"the function {function.__name__}"
        if (found := self._finder.definition(function)) is None:
            raise Unwritable(f"the source of {label} cannot be found")
        node = copy.deepcopy(found[0])
        if any(isinstance(each, ast.Global | ast.Nonlocal) for each in ast.walk(node)):
            raise Unwritable(f"{label} assigns to a name outside itself. Define it in a module")
        name = self.new_name(getattr(node, "name", "function"))
        self._named[id(function)] = name, function

        signature = node.args
        signature.defaults, signature.kw_defaults = [], [None] * len(signature.kwonlyargs)
        for argument in ast.walk(signature):
            if isinstance(argument, ast.arg):
                argument.annotation = None
        if isinstance(node, ast.FunctionDef):
            node.name, node.decorator_list, node.returns = name, [], None
        self._bind_outer_names(node, function, found[1], label)
        keywords = function.__kwdefaults__ or {}
        signature.defaults = [self._tree(value) for value in function.__defaults__ or ()]
        signature.kw_defaults = [
            self._tree(keywords[a.arg]) if a.arg in keywords else None for a in signature.kwonlyargs
        ]
        self.definitions.append(f"{name} = " * isinstance(node, ast.Lambda) + ast.unparse(node))
        return name

    def _bind_outer_names(self, node: ast.AST, function: FunctionType, source: str, label: str) -> None:
        code, scope = function.__code__, function.__globals__
        outer = {name: scope[name] for name in _operands(code, "LOAD_GLOBAL", "LOAD_NAME") if name in scope}
        outer |= {
            name: cell.cell_contents for name, cell in zip(code.co_freevars, function.__closure__ or (), strict=True)
        }
        if {"globals", "eval", "exec"} & {*_operands(code, "LOAD_GLOBAL")}:
            raise Unwritable(f"{label} looks up names as it runs. Define it in a module")
        self.modules.update(_operands(code, "IMPORT_NAME"))
        names = {wanted: self._bind(wanted, value) for wanted, value in outer.items()}
        # ``import scipy.signal`` binds only scipy, and the function may need the rest.
        packages = {value.__name__ for value in outer.values() if isinstance(value, ModuleType)}
        for dotted in _dotted_imports(source):
            if dotted.partition(".")[0] in packages and dotted in sys.modules:
                self.module(dotted)
        renamed = {old: new for old, new in names.items() if old != new}
        local = {name for each in codes_within(code) for name in (*each.co_varnames, *each.co_cellvars)}
        if clashes := local & {*renamed, *renamed.values()}:
            raise Unwritable(f"the name {min(clashes)} means two things in {label}. Define it in a module")
        for each in ast.walk(node):
            if isinstance(each, ast.Name):
                each.id = renamed.get(each.id, each.id)

    def _bind(self, wanted: str, value: Any) -> str:
        """Give a value a top-level name: the wanted one, if that is free."""
        if isinstance(value, ModuleType):
            return self.module(value.__name__, wanted)
        if isinstance(value, FunctionType) and not importable_name(value):
            return self._define(value)
        if (key := (wanted, id(value))) not in self._named:
            self._named[key] = self.new_name(wanted), value
            self.definitions.append(f"{self._named[key][0]} = {self.text(value)}")
        return self._named[key][0]

    def _tree(self, value: Any) -> ast.expr:
        return ast.parse(self.text(value), mode="eval").body


def _dotted_imports(source: str) -> list[str]:
    imports = [node for node in ast.walk(ast.parse(source)) if isinstance(node, ast.Import)]
    return [alias.name for node in imports for alias in node.names if "." in alias.name and not alias.asname]


def _operands(code: CodeType, *operations: str) -> list[str]:
    return [i.argval for each in codes_within(code) for i in dis.get_instructions(each) if i.opname in operations]
