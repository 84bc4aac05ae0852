"""Giving each chapter its own ``params.py``, although Python has one table of modules.

An import of a bare name gets the module that is nearest to the importing file: beside it, or in a folder above it
that scripts import from. If another module has that name already, this one is loaded as ``FOLDER/NAME``.
"""

from __future__ import annotations

import builtins
import importlib
import os
import sys
from collections.abc import Callable, Iterator, Sequence
from contextlib import contextmanager
from dataclasses import dataclass, field
from importlib.machinery import ModuleSpec, PathFinder
from typing import Any


@dataclass
class Modules:
    """Which file each bare name stands for. Folders are absolute, or relative to ``root``."""

    root: str
    common: list[str] = field(default_factory=list)  # the folders that were on the path before any script was read
    folders: list[str] = field(default_factory=list)  # the root, and those that scripts import from
    locations: dict[str, str] = field(default_factory=dict)  # the folder of each module, by its unique name

    def add_folders(self, folders: Sequence[str]) -> None:
        for folder in map(self._short, folders):
            if folder not in self.folders + self.common:
                self.folders.append(folder)

    def moved(self, root: str, move: Callable[[str], str]) -> Modules:
        """The same table for a copy of the project, in which ``move`` gives the place of an absolute folder."""

        def place(folder: str) -> str:
            return move(folder) if os.path.isabs(folder) else folder

        locations = {name: place(folder) for name, folder in self.locations.items()}
        return Modules(root, [*map(place, self.common)], [*map(place, self.folders)], locations)

    def search_path(self) -> list[str]:
        return [self._full(folder) for folder in self.folders]

    def variants(self, name: str) -> list[str]:
        """The unique names of all modules that are written as this dotted name."""
        top, dot, rest = name.partition(".")
        return [name, *(unique + dot + rest for unique in self.locations if unique.endswith(f"/{top}"))]

    def shared_names(self) -> set[str]:
        return {unique.rpartition("/")[2] for unique in self.locations if "/" in unique}

    def unique_name(self, name: str, importer: str, preferred: Sequence[str] = ()) -> str | None:
        """The module that a file means by a top-level name, or None if none is near it.

        Args:
            preferred: folders to look in before the importer's own.
        """
        folder, candidates = os.path.dirname(self._full(importer)), [*map(self._short, preferred)]
        while True:
            candidates += [short] if (short := self._short(folder)) in self.folders else []
            if folder in (self.root, os.path.dirname(folder)):
                break
            folder = os.path.dirname(folder)
        candidates += self.common if name in self.locations else []
        return next((self._register(name, each) for each in candidates if _has_module(self._full(each), name)), None)

    def register_all(self) -> None:
        """Name the modules that no script has imported yet, since a function may import them later."""
        for folder in self.folders:
            if os.path.isdir(path := self._full(folder)):
                for name in sorted({entry.removesuffix(".py") for entry in os.listdir(path)}):
                    if name.isidentifier() and _has_module(path, name):
                        self._register(name, folder)

    def ambiguity(self, name: str, importer: str) -> str | None:
        """An error message, if a file with no such module near it could mean more than one by this name."""
        folders = [self.locations[unique] for unique in self.variants(name) if unique in self.locations]
        if len(folders) < 2 or self.locations.get(name) not in self.folders:
            return None
        return (
            f"{self._short(importer)} imports {name}, which could be that of {' or '.join(folders)}. "
            "Pass its values as parameters, or import it by its path from the project's root."
        )

    def find_spec(self, name: str) -> ModuleSpec | None:
        """Find a top-level module that has been given a location."""
        if name not in self.locations:
            return None
        found = PathFinder.find_spec(name.rpartition("/")[2], [self._full(self.locations[name])])
        if found is not None and found.loader is not None:
            found.name, found.loader = name, type(found.loader)(name, found.origin)  # type: ignore[call-arg]
        return found

    @contextmanager
    def importing(self, resolve: Callable[[str, str], str | None]) -> Iterator[None]:
        """Make ``import`` ask ``resolve(top-level name, importing file)`` for the unique name."""
        plain_import, plain_import_module = builtins.__import__, importlib.import_module

        def renamed(name: str) -> str:
            top, dot, rest = name.partition(".")
            return (top and (resolve(top, sys._getframe(2).f_code.co_filename) or top)) + dot + rest

        def import_(name: str, globals: Any = None, locals: Any = None, fromlist: Any = (), level: int = 0) -> Any:
            # pickle imports a unique name from compiled code, with no globals or with a list as ``fromlist``.
            is_statement = level == 0 and globals is not None and not isinstance(fromlist, list)
            return plain_import(renamed(name) if is_statement else name, globals, locals, fromlist, level)

        def import_module(name: str, package: str | None = None) -> Any:
            return plain_import_module(renamed(name), package)

        builtins.__import__, importlib.import_module = import_, import_module
        try:
            yield
        finally:
            builtins.__import__, importlib.import_module = plain_import, plain_import_module

    def _register(self, name: str, folder: str) -> str:
        if name in sys.stdlib_module_names:
            return name
        if name not in self.locations and (owner := self._owner(name, folder)):
            self.locations[name] = owner
        if self.locations.get(name) == folder:
            return name
        unique = f"{folder.replace('.', '_')}/{name}"
        self.locations[unique] = folder
        return unique

    def _owner(self, name: str, claimant: str) -> str | None:
        """The folder whose module keeps the bare name, or None if an installed package has it."""
        if name in sys.modules:
            file = getattr(sys.modules[name], "__file__", None) or ""
            home = self._short(os.path.dirname(os.path.dirname(file) if file.endswith("__init__.py") else file))
            return home if file and home in self.folders + self.common else None
        if _has_module(self.root, name):
            return "."
        installed = [folder for folder in sys.path if "-packages" in folder]
        return None if getattr(PathFinder.find_spec(name, installed), "origin", None) else claimant

    def _full(self, name: str) -> str:
        return os.path.normpath(os.path.join(self.root, name))

    def _short(self, name: str) -> str:
        path = self._full(name)
        return "." if path == self.root else path.removeprefix(self.root + os.sep).replace(os.sep, "/")


def _has_module(folder: str, name: str) -> bool:
    return any(os.path.isfile(os.path.join(folder, end)) for end in (f"{name}.py", f"{name}/__init__.py"))
