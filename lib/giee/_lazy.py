"""Lazy exports, so that ``import giee`` and reading an SConscript load neither numba nor matplotlib."""

import ast
import importlib
import sys
from collections.abc import Callable
from typing import Any


def exports(package: str) -> tuple[Callable[[str], Any], Callable[[], list[str]], list[str]]:
    """Give a package its ``__getattr__``, ``__dir__`` and ``__all__``.

    They follow the ``from … import`` lines under its ``if TYPE_CHECKING:``. That one list then
    serves Python, type checkers, and the build's search for the code that a step can reach.
    """
    namespace = vars(sys.modules[package])
    tree = ast.parse(namespace["__loader__"].get_source(package))
    homes = {
        alias.name: line.module
        for block in tree.body
        if isinstance(block, ast.If)
        for line in block.body
        if isinstance(line, ast.ImportFrom)
        for alias in line.names
    }

    def load(name: str) -> Any:
        if name not in homes:
            raise AttributeError(f"module {package!r} has no attribute {name!r}")
        if homes[name] == package:
            return importlib.import_module(f"{package}.{name}")
        namespace[name] = getattr(importlib.import_module(str(homes[name])), name)
        return namespace[name]

    return load, lambda: sorted(homes), sorted(name for name in homes if homes[name] != package)
