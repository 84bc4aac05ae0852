"""A text for a parameter or a function, which changes whenever the value does."""

import copyreg
import dis
import functools
import inspect
import os
import pickle
import sys
from collections import UserList, UserString
from collections.abc import Iterator
from itertools import islice
from pathlib import Path, PurePath
from types import CodeType, FunctionType, ModuleType
from typing import Any

from giee.rules.digests import digest
from giee.rules.errors import BuildError
from giee.rules.fingerprint.outline import Reference
from giee.rules.project.graph import NamedFunction, Node

LONGEST = 160
LONGEST_PART = 1000
MOST_ITEMS = 10_000_000
CALLING_FLAGS = inspect.CO_VARARGS | inspect.CO_VARKEYWORDS
IMMUTABLE_TYPE = 1 << 8  # the flag of a class that is written in C
PLAIN = (type(None), bool, int, float, complex, bytes, range, slice, type(...))
CLASS_BOOKKEEPING = {"__dict__", "__weakref__", "__doc__", "__firstlineno__", "__slotnames__", "_abc_impl"}


class Description:
    """Describes values, and gathers in ``roots`` the names of the importable code that they hold."""

    def __init__(self, root: Path) -> None:
        self._root = root
        self.roots: set[Reference] = set()
        self.imports: set[str] = set()  # the modules that functions sent by value import when they run
        self.classes: list[type] = []  # those that are sent by value
        self._open: list[int] = []
        self._done: dict[int, tuple[Any, str]] = {}  # so that an object which is shared many times is described once

    def of(self, value: Any) -> str:
        try:
            text = self._text(value)
        except RecursionError:
            raise BuildError(f"a {type(value).__name__} is nested too deeply to be sent to a step") from None
        finally:
            self._done.clear()
        return text if len(text) <= LONGEST else f"{text[: LONGEST - 20]}… #{digest(text, 16)}"

    def _text(self, value: Any) -> str:
        if type(value) in PLAIN:
            return repr(value)
        if id(value) in self._done:
            return self._done[id(value)][1]
        if id(value) in self._open:
            return f"<cycle {self._open.index(id(value))}>"
        self._open.append(id(value))
        try:
            text = self._fresh_text(value)
        finally:
            self._open.pop()
        text = text if len(text) <= LONGEST_PART else f"{text[:LONGEST]}… #{digest(text)}"
        self._done[id(value)] = value, text
        return text

    def _fresh_text(self, value: Any) -> str:
        kind = type(value)
        if kind is str or isinstance(value, PurePath):
            return self._name(value)
        if kind in (tuple, list):
            items = ", ".join(map(self._text, value))
            return f"[{items}]" if kind is list else f"({items}{',' * (len(value) == 1)})"
        if kind in (set, frozenset):
            return f"{kind.__name__}({{{', '.join(sorted(map(self._text, value)))}}})"
        if kind is dict or kind.__name__ == "mappingproxy":
            return f"{{{', '.join(f'{self._text(key)}: {self._text(item)}' for key, item in value.items())}}}"
        if kind.__module__ == "numpy" and hasattr(value, "dtype") and not value.dtype.hasobject:
            if value.size <= 8:
                return f"{value.dtype}({value.tolist()!r})" + (f" of shape {value.shape}" * (not value.size))
            return f"{value.dtype}{list(value.shape)} #{digest(value.tobytes(), 16)}"
        if isinstance(value, Node):
            raise BuildError(f"{value} must be passed as an input, by position")
        if (
            kind.__module__.startswith("SCons.")
            and importable_name(kind)
            and not isinstance(value, UserList | UserString)
        ):
            raise BuildError(
                f"SCons's {kind.__name__} cannot be sent to a step. Pass a file's node as an input or a parameter of "
                "its own, or in a list or dict."
            )
        return self._code_or_object(value)

    def _name(self, value: str | PurePath) -> str:
        """A name within the project stays the same when the project moves."""
        name = os.fspath(value).replace(f"{self._root}{os.sep}", "#/")
        text = repr("#" if name == str(self._root) else name)
        return text if isinstance(value, str) else f"Path({text})"

    def _code_or_object(self, value: Any) -> str:
        if isinstance(value, ModuleType):
            self.roots.add((value.__name__, ""))
            return value.__name__
        if reference := importable_name(value):
            self.roots.add(reference)
            return ".".join(reference)
        if isinstance(value, FunctionType):
            return f"{value.__name__} #{digest(self._function_parts(value), 16)}"
        if isinstance(value, type) and value.__flags__ & IMMUTABLE_TYPE:
            return f"{value.__module__}.{value.__qualname__}"
        if isinstance(value, type):
            self.classes.append(value)
            members = {name: item for name, item in vars(value).items() if name not in CLASS_BOOKKEEPING}
            return f"{value.__name__} #{digest(self._text([value.__bases__, members]), 16)}"
        if hasattr(value, "py_func"):  # numba's, whose pickle holds a random identifier
            return f"compiled({self._text([value.py_func, value.targetoptions])})"
        if isinstance(value, CodeType):  # as in an annotation that is a string
            return f"code #{digest(_bytecode(value), 16)}"
        if isinstance(value, functools.cached_property):
            return f"cached({self._text(value.func)})"
        if isinstance(value, property | staticmethod | classmethod):
            return self._text([getattr(value, name, None) for name in ("fget", "fset", "__func__")])
        try:
            reducer = copyreg.dispatch_table.get(type(value))  # as for the annotation ``float | None``
            recipe: Any = reducer(value) if reducer else value.__reduce_ex__(4)
        except (TypeError, ValueError, RuntimeError, pickle.PicklingError) as error:
            raise BuildError(f"a {type(value).__name__} cannot be sent to a step: {error}") from None
        if isinstance(recipe, str):
            return f"{type(value).__name__}:{recipe}"
        # Items to append or set come as iterators, which a class could make endless.
        parts = [
            *recipe[:3],
            *([*islice(part, MOST_ITEMS)] if isinstance(part, Iterator) else part for part in recipe[3:]),
        ]
        if any(isinstance(part, list) and len(part) == MOST_ITEMS for part in parts[3:]):
            raise BuildError(f"a {type(value).__name__} has too many items to be sent to a step")
        return f"{type(value).__name__} #{digest(self._text([type(value), parts]), 16)}"

    def _function_parts(self, function: FunctionType) -> list[Any]:
        """A lambda, a closure or a function in an SConscript is sent by value, and so described by value."""
        code = function.__code__
        cells = dict(zip(code.co_freevars, (cell.cell_contents for cell in function.__closure__ or ()), strict=True))
        parts = [_bytecode(code), self._text([function.__defaults__, function.__kwdefaults__])]
        for scope, name, *attributes in _all_names_loaded(code):
            namespace = cells if scope == "cell" else function.__globals__
            if scope == "import":
                self.imports.add(name)
            elif isinstance(module := namespace.get(name), ModuleType):
                self.roots.add((module.__name__, ".".join(attributes)))
                parts.append(module.__name__)
            elif name in namespace:
                parts.append(self._text(namespace[name]))
        return parts


def check_parameters(parameters: dict[str, Any], root: Path) -> None:
    """Raise a BuildError that names a parameter which cannot be described, and so cannot be sent to a step."""
    for name, value in parameters.items():
        try:
            Description(root).of(value)
        except BuildError as error:
            raise BuildError(f"parameter {name}: {error}") from None


def importable_name(value: Any) -> Reference | None:
    """The module and name under which a function or class can be imported, if there are such."""
    if isinstance(value, NamedFunction):
        return value.module, value.name
    module, name = getattr(value, "__module__", None), getattr(value, "__qualname__", None)
    if not isinstance(module, str) or not isinstance(name, str):
        return None
    found = sys.modules.get(module)
    for attribute in name.split("."):
        found = getattr(found, attribute, None)
    return (module, name) if found is value else None


def describe_data(value: Any, root: Path) -> str | None:
    """The text of plain data, or None for anything else."""

    def is_data(item: Any, depth: int) -> bool:
        if isinstance(item, tuple | list | set | dict):
            return depth < 8 and all(is_data(i, depth + 1) for i in (item.values() if isinstance(item, dict) else item))
        return isinstance(item, (*PLAIN, str, PurePath)) or (
            type(item).__module__ == "numpy" and hasattr(item, "dtype")
        )

    return Description(root).of(value) if is_data(value, 0) else None


@functools.cache
def _bytecode(code: CodeType) -> list[Any]:
    """What the code does, without its line numbers or its docstring."""
    steps = [(i.opname, _operand(i, code)) for i in dis.get_instructions(code) if i.opname != "NOP"]
    shape = [code.co_argcount, code.co_posonlyargcount, code.co_kwonlyargcount, code.co_varnames]
    return [steps, shape, code.co_flags & CALLING_FLAGS, code.co_exceptiontable.hex()]


def _operand(instruction: dis.Instruction, code: CodeType) -> Any:
    is_constant = instruction.opcode in dis.hasconst  # dis leaves some of these unresolved
    value = code.co_consts[instruction.arg or 0] if is_constant else instruction.argval
    if isinstance(value, CodeType):
        return _bytecode(value)
    return sorted(map(repr, value)) if isinstance(value, frozenset) else repr(value)


@functools.cache
def _all_names_loaded(code: CodeType) -> list[list[str]]:
    return list(_names_loaded(code))


def _names_loaded(code: CodeType) -> Iterator[list[str]]:
    """[scope, name, attribute, …] for each global, cell or module that the code or its inner functions load."""
    scopes = {"LOAD_GLOBAL": "global", "LOAD_NAME": "global", "LOAD_DEREF": "cell", "IMPORT_NAME": "import"}
    chain: list[str] = []
    for instruction in dis.get_instructions(code):
        if chain and instruction.opname in ("LOAD_ATTR", "LOAD_METHOD"):
            chain.append(instruction.argval)
        elif instruction.opname != "EXTENDED_ARG":
            if chain:
                yield chain
            chain = [scopes[instruction.opname], instruction.argval] if instruction.opname in scopes else []
    for constant in code.co_consts:
        if isinstance(constant, CodeType):
            yield from _names_loaded(constant)
