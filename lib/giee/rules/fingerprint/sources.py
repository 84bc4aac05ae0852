"""Finding and outlining the source of modules, without importing them."""

import contextlib
import importlib.util
import os
import sys
from collections.abc import Iterator
from importlib.machinery import ModuleSpec, PathFinder
from pathlib import Path
from typing import Any

from giee._old_paths import OLD_PATHS
from giee.rules.digests import digest
from giee.rules.fingerprint import outline
from giee.rules.fingerprint.cache import Cache
from giee.rules.fingerprint.describe import describe_data
from giee.rules.fingerprint.outline import Outline
from giee.rules.fingerprint.snapshot import LIBRARY, is_tracked
from giee.rules.project.imports import Modules

Query = tuple[Any, ...]  # the name of a method, and its arguments

# These import by name, which would make every step depend on everything. The names are followed instead.
IMPORTERS = ("giee._lazy", "giee._old_paths")


class Sources:
    """The modules whose edits count. Each file is read once, and ``texts`` keeps what was read.

    ``answers`` holds the result of every query, so that a later build can tell whether any has changed.
    """

    def __init__(self, root: Path, cache: Cache, modules: Modules | None = None) -> None:
        self.root, self._cache, self._modules = root, cache, modules or Modules(str(root))
        self._shared_names = sorted(self._modules.shared_names())
        self.texts: dict[str, bytes] = {}
        self.answers: dict[Query, Any] = {}
        self._specs: dict[str, ModuleSpec | None] = {}
        self._outlines: dict[str, Outline | None] = {}

    def outline(self, module: str) -> Outline | None:
        """None for a module that is not tracked, or does not exist."""
        if module not in self._outlines:
            self._outlines[module] = self._outline(module)
        return self._outlines[module]

    def has_same_answers(self, answers: dict[Query, Any]) -> bool:
        asked = dict(self.answers)
        if all(self._ask(*query) == answer for query, answer in answers.items()):
            return True
        self.answers = asked
        return False

    def file(self, module: str) -> str | None:
        spec = self._spec(module)
        return spec.origin if spec and spec.has_location else None

    def is_package(self, module: str) -> bool:
        """The module's version tells this too, so it needs no answer of its own."""
        spec = self._spec(module)
        return module in OLD_PATHS or (spec is not None and spec.submodule_search_locations is not None)

    def outlined(self) -> dict[str, Outline]:
        modules = [query[1] for query in self.answers if query[0] == "version"]
        return {module: found for module in modules if (found := self.outline(module)) is not None}

    def submodules(self, package: str) -> list[str]:
        return self._ask("submodules", package)

    def all_modules(self) -> list[str]:
        """Every module that a name computed at run time might import from the project or the library."""
        return self._ask("all_modules")

    def present_values(self, module: str, names: tuple[str, ...]) -> list[str | None]:
        """A text for each of these globals that the module has now, or None where it has no stable one."""
        return self._ask("present_values", module, names)

    def _ask(self, *query: Any) -> Any:
        if query not in self.answers:
            self.answers[query] = getattr(self, f"_{query[0]}")(*query[1:])
        return self.answers[query]

    def _submodules(self, package: str) -> list[str]:
        spec = self._spec(package)
        folders = list(spec.submodule_search_locations or []) if spec else []
        return [f"{package}.{name}" for folder in folders for name in _modules_below(Path(folder))]

    def _all_modules(self) -> list[str]:
        folders = {Path(folder) for folder in sys.path if Path(folder).is_relative_to(self.root)}
        names = {name for folder in folders if is_tracked(folder) for name in _modules_below(folder)}
        names |= {unique for unique in self._modules.locations if "/" in unique}
        return sorted(names | {f"giee.{name}" for name in _modules_below(LIBRARY)})

    def _present_values(self, module: str, names: tuple[str, ...]) -> list[str | None]:
        namespace = getattr(sys.modules.get(module), "__dict__", {})
        return [describe_data(namespace[name], self.root) for name in names if name in namespace]

    def _version(self, module: str) -> tuple[Any, ...] | None:
        """A module's package, the digest of its text, and what the shared names mean in it.

        That is () if it has no text that counts, and None if it is untracked.
        """
        if module in OLD_PATHS:
            return "", digest(OLD_PATHS[module])
        spec, file = self._spec(module), self.file(module)
        if spec is None:
            return None
        if module in IMPORTERS:
            return ()
        if file is None:  # a built-in module, or a package without __init__.py
            return () if any(map(is_tracked, spec.submodule_search_locations or [])) else None
        if not is_tracked(file) or not os.path.isfile(file):
            return None
        if file not in self.texts:
            self.texts[file] = Path(file).read_bytes()
        shared = [
            name for name in self._shared_names if name.encode() in self.texts[file] and not module.startswith("giee.")
        ]
        renamed = {name: self._modules.unique_name(name, file) or name for name in shared}
        return spec.parent or "", digest(self.texts[file]), renamed

    def _outline(self, module: str) -> Outline | None:
        version, file = self._ask("version", module), str(self.file(module))
        if not version:
            return None if version is None else Outline()
        if module in OLD_PATHS:
            return outline.outline(OLD_PATHS[module].encode(), module, "")
        return self._cache.get_or_make(
            (f"outline of {module}", file),
            version,
            lambda: outline.outline(self.texts[file], module, version[0], version[2]),
        )

    def _spec(self, module: str) -> ModuleSpec | None:
        if module not in self._specs:
            self._specs[module] = self._find(module)
        return self._specs[module]

    def _find(self, module: str) -> ModuleSpec | None:
        parent, _, name = module.rpartition(".")
        if found := self._modules.find_spec(module):
            return found
        if not name.isidentifier() or module == "__main__":
            return None
        if not parent:
            with contextlib.suppress(ValueError):
                return importlib.util.find_spec(module)
            return None
        above = self._spec(parent) if self._ask("version", parent) is not None else None
        folders = list(above.submodule_search_locations or []) if above else []
        # Asked for the last part alone, the finder needs no parent in sys.modules.
        found = PathFinder.find_spec(name, folders) if folders else None
        if found is None:
            return None
        spec = ModuleSpec(module, None, origin=found.origin)
        spec.has_location = found.has_location
        if found.submodule_search_locations is not None:
            spec.submodule_search_locations = [os.path.join(folder, name) for folder in folders]
        return spec


def _modules_below(folder: Path) -> Iterator[str]:
    for path in sorted(folder.iterdir()) if folder.is_dir() else []:
        if path.suffix == ".py" and path.stem != "__init__":
            yield path.stem
        elif path.is_dir() and not path.is_symlink() and path.name.isidentifier():
            is_environment = (path / "pyvenv.cfg").exists() or (path / "conda-meta").exists()
            if (path / "__init__.py").exists():
                yield path.name
            if not is_environment:
                yield from (f"{path.name}.{name}" for name in _modules_below(path))
