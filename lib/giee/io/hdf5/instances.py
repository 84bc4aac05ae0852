"""Dataclasses, named tuples and subclasses of the built-in types: their contents, and rebuilding them from those.

A file holds a class's name, and never its code. An instance is rebuilt without calling its ``__init__``.
"""

import dataclasses
import functools
from collections import OrderedDict, namedtuple
from types import MemberDescriptorType
from typing import Any, Protocol

import numpy as np

BASES = (OrderedDict, dict, list, tuple, str, int, float, complex, np.ndarray)
IMMUTABLE_TYPE = 1 << 8  # the flag of a class that is written in C


class ClassFinder(Protocol):
    """Names classes in a file, and finds them by those names. Each method returns None if it cannot."""

    def name_of(self, kind: type) -> str | None: ...

    def find(self, name: str) -> type | None: ...


def is_named_tuple(value: Any) -> bool:
    return isinstance(value, tuple) and hasattr(value, "_make") and len(getattr(value, "_fields", ())) == len(value)


def is_dataclass_instance(value: Any) -> bool:
    return dataclasses.is_dataclass(type(value))


def field_values(value: Any) -> dict[str, Any]:
    """The fields of a dataclass's instance that have been set."""
    return {f.name: getattr(value, f.name) for f in dataclasses.fields(value) if hasattr(value, f.name)}


def other_attributes(value: Any) -> dict[str, Any]:
    """What an instance holds besides its fields or items, and cannot compute again."""
    kind = type(value)
    fields = field_values(value) if is_dataclass_instance(value) and not isinstance(value, BASES) else {}
    return {
        name: item
        for name, item in getattr(value, "__dict__", {}).items()
        if name not in fields
        and not name.startswith("__")
        and not isinstance(getattr(kind, name, None), functools.cached_property)
    }


def has_methods(kind: type) -> bool:
    """Whether a dataclass or a named tuple has more than a copy made from its fields' names would have."""
    fields = getattr(kind, "_fields", None) or getattr(kind, "__dataclass_fields__", ())
    return any(not name.startswith("_") and name not in (*fields, "count", "index") for name in dir(kind))


def base_value(value: Any) -> Any:
    """The contents of a subclass's instance, as the built-in type."""
    if isinstance(value, dict):
        return dict(value.items())
    if isinstance(value, np.ndarray):
        return np.asarray(value)
    if isinstance(value, str):
        return str.__str__(value)
    return next(base for base in BASES if isinstance(value, base))(value)


def can_rebuild(value: Any) -> bool:
    """Whether all of a subclass's instance lies in its base value and its ``__dict__``."""
    kind = type(value)
    own = [each for each in kind.__mro__ if each not in (*BASES, object)]
    if any(
        each.__flags__ & IMMUTABLE_TYPE or vars(each).get("__slots__") for each in own if each.__module__ != "typing"
    ):
        return False
    try:
        rebuilt(kind, base_value(value), {})
    except TypeError:
        return False
    return True


def rebuilt(kind: Any, contents: Any, attributes: dict[str, Any]) -> Any:
    """An instance of a class, with the contents of its built-in base, if it has one, and these attributes."""
    base: Any = next((base for base in BASES if issubclass(kind, base)), object)
    if base is np.ndarray:
        value = contents.view(kind)
    elif base in (OrderedDict, dict):
        value = base.__new__(kind)
        for key, item in contents.items():
            base.__setitem__(value, key, item)
    elif base is list:
        list.extend(value := list.__new__(kind), contents)
    else:
        value = object.__new__(kind) if base is object else base.__new__(kind, contents)
    for name, item in attributes.items():
        if isinstance(slot := getattr(kind, name, None), MemberDescriptorType):
            slot.__set__(value, item)
        else:  # past properties, and a frozen dataclass's refusal
            vars(value)[name] = item
    return value


@functools.lru_cache(256)
def plain_class(name: str, fields: tuple[str, ...], *, is_tuple: bool) -> type:
    """A new named tuple or dataclass with these fields and no methods, in place of a class that cannot be had."""
    name = name.rpartition(":")[2].rpartition(".")[2].partition(" ")[0]
    if not all(word.isidentifier() for word in (name, *fields)) or any(word.startswith("__") for word in fields):
        raise ValueError(f"{name!r} with the fields {', '.join(fields)} is no class")
    return namedtuple(name, fields, rename=True) if is_tuple else dataclasses.make_dataclass(name, fields)
