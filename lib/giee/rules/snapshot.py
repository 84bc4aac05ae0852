"""Importing the project's code from its source, as it was when the build took its fingerprint.

Python trusts cached bytecode if a file's size and whole seconds are unchanged, which a quick edit
can leave them. And a file may be saved while a build runs. Neither can reach a step this way.
"""

import os
import sys
from collections.abc import Sequence
from importlib.machinery import ModuleSpec, PathFinder, SourceFileLoader
from pathlib import Path
from types import CodeType, ModuleType

LIBRARY = Path(__file__).parents[1]
STANDARD_LIBRARY = Path(os.__file__).parent


def is_tracked(path: str | Path) -> bool:
    """Whether edits to a file count: it is giee's, or belongs to neither Python nor an installed package."""
    file = Path(path)
    if file.is_relative_to(LIBRARY):
        return True
    is_installed = "site-packages" in file.parts or "dist-packages" in file.parts
    return not is_installed and not file.is_relative_to(STANDARD_LIBRARY)


class Snapshot:
    """An import hook. ``sources`` holds the content of files by path; the rest are read afresh.

    ``kernel_stamps`` tell numba's cache, for the same files, what else their kernels depend on.
    """

    def __init__(self, sources: dict[str, bytes], kernel_stamps: dict[str, str | None], *, with_library: bool) -> None:
        self.sources, self.kernel_stamps, self._with_library = sources, kernel_stamps, with_library

    def install(self) -> None:
        sys.meta_path.insert(sys.meta_path.index(PathFinder), self)

    def find_spec(
        self, name: str, path: Sequence[str] | None = None, target: ModuleType | None = None
    ) -> ModuleSpec | None:
        spec = PathFinder.find_spec(name, path, target)
        is_wanted = self._with_library or name.partition(".")[0] != "giee"
        if spec and type(spec.loader) is SourceFileLoader and is_wanted and is_tracked(spec.loader.path):
            spec.loader = _Loader(name, spec.loader.path, self.sources.get(spec.loader.path))
        return spec


class _Loader(SourceFileLoader):
    def __init__(self, name: str, path: str, source: bytes | None) -> None:
        super().__init__(name, path)
        self._source = source

    def get_code(self, fullname: str) -> CodeType:
        source = self.get_data(self.path) if self._source is None else self._source
        return compile(source, self.path, "exec", dont_inherit=True, optimize=0)  # claims are assertions
