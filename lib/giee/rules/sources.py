"""Finding and outlining the source of modules, without importing them."""

import contextlib
import importlib.util
import os
import pickle
import sys
from collections.abc import Iterator
from importlib.machinery import ModuleSpec, PathFinder
from pathlib import Path

from giee._atomic import replacing
from giee.rules import outline
from giee.rules.digests import digest
from giee.rules.outline import Outline
from giee.rules.snapshot import LIBRARY, is_tracked

# It imports by name, which would make every step depend on everything. The names are followed instead.
LAZY_IMPORTER = "giee._lazy"


class Sources:
    """The modules whose edits count. Each file is read once, and ``texts`` keeps what was read."""

    def __init__(self, root: Path) -> None:
        self.root = root
        self.texts: dict[str, bytes] = {}
        self._specs: dict[str, ModuleSpec | None] = {}
        self._outlines: dict[str, Outline | None] = {}
        # Outlining takes longer than the rest of a build that has nothing to do, so outlines are kept.
        self._cache_file = root / "work" / ".outlines"
        self._edition = digest(Path(outline.__file__).read_bytes() + sys.version.encode())
        self._cached = self._read_cache()
        self._used: dict[str, Outline] = {}

    def outline(self, module: str) -> Outline | None:
        """None for a module that is not tracked, or does not exist."""
        if module not in self._outlines:
            self._outlines[module] = self._outline(module)
        return self._outlines[module]

    def file(self, module: str) -> str | None:
        spec = self._spec(module)
        return spec.origin if spec and spec.has_location else None

    def outlined(self) -> dict[str, Outline]:
        return {module: found for module, found in self._outlines.items() if found is not None}

    def submodules(self, package: str) -> list[str]:
        spec = self._spec(package)
        folders = list(spec.submodule_search_locations or []) if spec else []
        return [f"{package}.{name}" for folder in folders for name in _modules_below(Path(folder))]

    def all_modules(self) -> list[str]:
        """Every module that a name computed at run time might import from the project or the library."""
        folders = {Path(folder) for folder in sys.path if Path(folder).is_relative_to(self.root)}
        names = {name for folder in folders if is_tracked(folder) for name in _modules_below(folder)}
        return sorted(names | {f"giee.{name}" for name in _modules_below(LIBRARY)})

    def save(self) -> None:
        if self._used.keys() <= self._cached.keys():
            return
        content = pickle.dumps(self._used)
        self._cache_file.parent.mkdir(exist_ok=True)
        with replacing(self._cache_file) as temporary:
            temporary.write_bytes(digest(self._edition.encode() + content).encode() + content)

    def _read_cache(self) -> dict[str, Outline]:
        with contextlib.suppress(OSError):
            stored = self._cache_file.read_bytes()
            if stored[:64] == digest(self._edition.encode() + stored[64:]).encode():
                return pickle.loads(stored[64:])
        return {}

    def _outline(self, module: str) -> Outline | None:
        spec, file = self._spec(module), self.file(module)
        if spec is None:
            return None
        if module == LAZY_IMPORTER:
            return Outline()
        if file is None:  # a built-in module, or a package without __init__.py
            return Outline() if any(map(is_tracked, spec.submodule_search_locations or [])) else None
        if not is_tracked(file) or not os.path.isfile(file):
            return None
        if file not in self.texts:
            self.texts[file] = Path(file).read_bytes()
        key = f"{module} {spec.parent} {digest(self.texts[file])}"
        self._used[key] = self._cached.get(key) or outline.outline(self.texts[file], module, spec.parent or "")
        return self._used[key]

    def _spec(self, module: str) -> ModuleSpec | None:
        if module not in self._specs:
            self._specs[module] = self._find(module)
        return self._specs[module]

    def _find(self, module: str) -> ModuleSpec | None:
        parent, _, name = module.rpartition(".")
        if not name.isidentifier() or module == "__main__":
            return None
        if not parent:
            with contextlib.suppress(ValueError):
                return importlib.util.find_spec(module)
            return None
        above = self._spec(parent) if self.outline(parent) is not None else None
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
