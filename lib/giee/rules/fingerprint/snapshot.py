"""Importing the project's code from its source, as it was when the build took its fingerprint.

Python trusts cached bytecode if a file's size and whole seconds are unchanged, which a quick edit
can leave them. And a file may be saved while a build runs. Neither can reach a step this way.
"""

import functools
import marshal
import os
import sys
from collections.abc import Callable, Hashable, Sequence
from importlib.machinery import ModuleSpec, PathFinder, SourceFileLoader
from pathlib import Path
from types import CodeType, ModuleType

from giee.rules.digests import digest
from giee.rules.project.imports import Modules

GetOrMake = Callable[[Hashable, object, Callable[[], bytes]], bytes]  # as ``Cache.get_or_make``

LIBRARY = Path(__file__).parents[2]  # the package giee
RULES = LIBRARY / "rules"
STANDARD_LIBRARY = Path(os.__file__).parent


@functools.lru_cache(4096)
def is_tracked(path: str | Path) -> bool:
    """Whether edits to a file count: it is giee's, or belongs to neither Python nor an installed package."""
    name = os.path.join(os.path.normpath(path), "")
    if name.startswith(f"{LIBRARY}{os.sep}"):
        return True
    is_installed = not {"site-packages", "dist-packages"}.isdisjoint(name.split(os.sep))
    return not is_installed and not name.startswith(f"{STANDARD_LIBRARY}{os.sep}")


class Snapshot:
    """An import hook. ``sources`` holds the content of files by path; the rest are read afresh.

    ``kernel_stamps`` tell numba's cache, for the same files, what else their kernels depend on.
    """

    def __init__(
        self,
        sources: dict[str, bytes],
        kernel_stamps: dict[str, str | None],
        modules: Modules | None = None,
        get_or_make: GetOrMake | None = None,
    ) -> None:
        self._modules, self._bytecode = modules or Modules(""), dict[Hashable, bytes]()
        self.sources, self.kernel_stamps, self._get_or_make = sources, kernel_stamps, get_or_make or self._once

    def renew(self, sources: dict[str, bytes], kernel_stamps: dict[str, str | None], modules: Modules) -> None:
        self.sources, self.kernel_stamps, self._modules = sources, kernel_stamps, modules

    def install(self) -> None:
        sys.meta_path.insert(sys.meta_path.index(PathFinder), self)

    def find_spec(
        self, name: str, path: Sequence[str] | None = None, target: ModuleType | None = None
    ) -> ModuleSpec | None:
        spec = self._modules.find_spec(name) or PathFinder.find_spec(name, path, target)
        if spec and type(spec.loader) is SourceFileLoader and is_tracked(spec.loader.path):
            spec.loader = _Loader(name, spec.loader.path, self.sources.get(spec.loader.path), self._get_or_make)
        return spec

    def _once(self, key: Hashable, version: object, make: Callable[[], bytes]) -> bytes:
        """A worker may import a module again for each job."""
        if (key, version) not in self._bytecode:
            self._bytecode[key, version] = make()
        return self._bytecode[key, version]


class _Loader(SourceFileLoader):
    def __init__(self, name: str, path: str, source: bytes | None, get_or_make: GetOrMake) -> None:
        super().__init__(name, path)
        self._source, self._get_or_make = source, get_or_make

    def get_code(self, fullname: str) -> CodeType:
        source = self.get_data(self.path) if self._source is None else self._source

        def compiled() -> bytes:  # never optimized, since claims are assertions
            return marshal.dumps(compile(source, self.path, "exec", dont_inherit=True, optimize=0))

        return marshal.loads(self._get_or_make(("bytecode", self.path), digest(source), compiled))
