"""What a benchmark needs beyond giee's own dependencies: peers, and public files that we may not ship."""

import importlib
import os
import shutil
from pathlib import Path
from types import ModuleType


class Missing(Exception):
    """A peer or a file is not here. The message says how to get it, and stands in the table in place of figures."""


def peer_module(name: str, package: str) -> ModuleType:
    try:
        return importlib.import_module(name)
    except ImportError:
        raise Missing(f"needs `.venv/bin/pip install {package}`") from None


def peer_program(name: str, package: str, source: str = "Debian or conda-forge") -> str:
    if not (path := shutil.which(name)):
        raise Missing(f"needs the package `{package}`, from {source}")
    return path


def public_file(name: str, source: str) -> Path:
    """Return the file ``name`` in the folder ``GIEE_TEST_FILES``. ``source`` says where it is published."""
    folder = os.environ.get("GIEE_TEST_FILES")
    if not folder or not (path := Path(folder, name)).exists():
        raise Missing(f"needs `$GIEE_TEST_FILES/{name}`, from {source}")
    return path
