"""Between giee's nodes and SCons's: what the rules return, and what they accept as a file."""

from __future__ import annotations

import os
from collections import UserList
from collections.abc import Callable, Iterator
from functools import cached_property
from pathlib import Path
from typing import Any

import SCons.Node
import SCons.Node.Alias
import SCons.Node.FS
import SCons.Node.Python
import SCons.Util

from giee.rules.errors import BuildError
from giee.rules.project.graph import Node


class Handle(UserList[Any]):
    """What ``Flow`` and ``Fetch`` return. To a rule it is the node, and to SCons the list of its one file."""

    node: Node | None = None  # a slice or a sum of handles is only a list of files

    @classmethod
    def of(cls, node: Node, find_file: Callable[[str], Any]) -> Handle:
        handle = cls.__new__(cls)
        handle.node, handle._find_file = node, find_file
        return handle

    _find_file: Callable[[str], Any]

    @cached_property
    def data(self) -> list[Any]:  # type: ignore[override]
        assert self.node is not None
        return [self._find_file(f"#{name}") for name in self.node.files]

    def __getattr__(self, name: str) -> Any:
        return getattr(self.node, name) if name in ("name", "key", "files") else object.__getattribute__(self, name)

    def __hash__(self) -> int:  # type: ignore[override]
        return hash(self.node)

    def __repr__(self) -> str:
        return repr(self.node or self.data)


class FileNames:
    """Turns the SCons nodes and file names that a script passes into Paths, and notes where each was passed."""

    def __init__(self, file_system: Any) -> None:
        self._file_system = file_system
        self.named: dict[Path, tuple[Any, str]] = {}  # each with its SCons node, and the script's line
        self.line = ""

    def as_input(self, source: Any) -> Node | Path | list[Path]:
        if isinstance(source, Handle) and source.node is not None:
            return source.node
        if SCons.Util.is_Sequence(source) or isinstance(source, SCons.Node.Alias.Alias):
            paths = [self._path(each) for each in leaves(source)]
            return paths[0] if _is_one_target(source) and len(paths) == 1 else paths
        return self._path(source)

    def as_parameter(self, value: Any) -> Any:
        def convert(item: Any) -> Any:
            if isinstance(item, Handle) and item.node is not None:
                raise BuildError(f"{item.node} must be passed as an input, by position")
            if isinstance(item, SCons.Node.Python.Value):
                return item.read()
            return self.as_input(item) if isinstance(item, SCons.Node.Node | SCons.Node.NodeList | Handle) else item

        return replaced(value, convert)

    def _path(self, source: Any) -> Path:
        if not isinstance(source, str | os.PathLike | SCons.Node.FS.Base):
            raise BuildError(
                f"an input is a data set, a step, a file, a folder or a list of files, not a {type(source).__name__}. "
                "Pass other values as parameters, by keyword."
            )
        entry = source if isinstance(source, SCons.Node.FS.Base) else self._file_system.Entry(os.fspath(source))
        self.named.setdefault(path := Path(entry.abspath), (entry, self.line))
        return path


def leaves(value: Any) -> Iterator[Any]:
    """Yield the members of nested lists and aliases."""
    if isinstance(value, Handle) and value.node is not None:
        raise BuildError(f"{value.node} must be passed as an input of its own, and not in a list")
    if isinstance(value, SCons.Node.Alias.Alias):
        yield from leaves(value.sources)
    elif SCons.Util.is_Sequence(value):
        for item in value:
            yield from leaves(item)
    else:
        yield value


def replaced(value: Any, convert: Callable[[Any], Any], done: dict[int, Any] | None = None) -> Any:
    """The value with ``convert`` applied within its lists, tuples, sets and dicts. What does not change is shared."""
    if type(value) not in (list, tuple, set, frozenset, dict):
        return convert(value)
    done = {} if done is None else done
    if id(value) not in done:
        done[id(value)] = value  # in case it holds itself
        old = list(value.values() if isinstance(value, dict) else value)
        new = [replaced(item, convert, done) for item in old]
        if any(a is not b for a, b in zip(old, new, strict=True)):
            done[id(value)] = dict(zip(value, new, strict=True)) if isinstance(value, dict) else type(value)(new)
    return done[id(value)]


def _is_one_target(source: Any) -> bool:
    """A builder returns even one target in a NodeList. ``Glob`` returns a plain list, which stays a list."""
    if isinstance(source, SCons.Node.NodeList | SCons.Node.Alias.Alias):
        return True
    # Install is the exception.
    return all(getattr(getattr(each, "builder", None), "name", "") == "InstallBuilder" for each in source)
