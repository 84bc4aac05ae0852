"""Cache locators that stop a worker from running stale machine code.

Numba recompiles a cached kernel only when the kernel's own file changes, so after an edit to a callee or a constant in
another file it would run the old machine code. These locators stamp a kernel with all the code that its module uses.

They extend numba's own locators, which are private. If one of those is gone, the worker compiles every kernel afresh.
"""

import functools
import importlib
import os
import sys
import tempfile
import uuid
from pathlib import Path
from typing import Any, Self

from giee.rules.digests import digest
from giee.rules.fingerprint.snapshot import Snapshot


class _DependencyStamp:
    """A mixin for one of numba's locators, whose stamp then also covers the kernel's dependencies."""

    _kernel_file: str

    @classmethod
    def from_function(cls, function: Any, path: str) -> Self | None:
        locator = super().from_function(function, path)  # type: ignore[misc]
        if locator is not None:
            locator._kernel_file = path
        return locator

    def get_source_stamp(self) -> Any:
        own, path = super().get_source_stamp(), self._kernel_file  # type: ignore[misc]
        snapshot = next((finder for finder in sys.meta_path if isinstance(finder, Snapshot)), None)
        if snapshot is None or path not in snapshot.sources:
            return own
        source = snapshot.sources[path]
        if path not in snapshot.kernel_stamps:  # the kernel's decorator comes from another module
            return digest([digest(snapshot.sources[name]) for name in sorted(snapshot.sources)])
        if snapshot.kernel_stamps[path] is None and Path(path).read_bytes() == source:
            return own  # no other file matters, so notebooks and tests can share this cache
        return digest([digest(source), snapshot.kernel_stamps[path]])


class _AlwaysCompile:
    """A locator whose stamp never repeats, so that numba finds no cached kernel. It inherits nothing from numba."""

    def __init__(self, folder: Path, line: int) -> None:
        self._folder, self._line = folder, line

    @classmethod
    def from_function(cls, function: Any, path: str) -> Self:
        folder = Path(path).parent / "__pycache__"
        is_writable = os.access(folder if folder.exists() else folder.parent, os.W_OK)
        return cls(folder if is_writable else _temporary_folder(), function.__code__.co_firstlineno)

    def ensure_cache_path(self) -> None:
        self._folder.mkdir(exist_ok=True)

    def get_cache_path(self) -> str:
        return str(self._folder)

    def get_source_stamp(self) -> str:
        return uuid.uuid4().hex

    def get_disambiguator(self) -> str:
        return f"{self._line}-unused"  # so that these files overwrite none that another process may load


@functools.cache
def _temporary_folder() -> Path:
    return Path(tempfile.mkdtemp(prefix="giee-numba-"))


def _locators(*names: str) -> list[type]:
    """Extend each of numba's locators with these names, or return ``_AlwaysCompile`` for all if that cannot be done."""
    try:
        bases = [getattr(importlib.import_module("numba.core.caching"), name) for name in names]
    except (ImportError, AttributeError):
        return [_AlwaysCompile] * len(names)
    # Numba would never call an override of a method that it has renamed, and stale code would then run unnoticed.
    methods = [getattr(base, method, None) for base in bases for method in ("from_function", "get_source_stamp")]
    if not all(method and not getattr(method, "__isabstractmethod__", False) for method in methods):
        return [_AlwaysCompile] * len(names)
    return [type(base.__name__, (_DependencyStamp, base), {}) for base in bases]


UserProvided, InTree, UserWide = _locators("UserProvidedCacheLocator", "InTreeCacheLocator", "UserWideCacheLocator")
