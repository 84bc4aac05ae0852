"""Telling from the call stack whether a read is the step's, or part of Python's or a package's own housekeeping."""

import functools
import os
import sys
from types import FrameType
from typing import NamedTuple

from giee.rules.fingerprint.snapshot import LIBRARY, is_tracked

PYTHON, PACKAGE, PROJECT = "python", "package", "project"
START_UP = ("sitecustomize", "usercustomize")
WORKER = "giee.rules.execution.worker"

Place = tuple[str, int]  # a module and a line


class Callers(NamedTuple):
    python: list[tuple[str, str]]  # the module and function of each innermost frame, up to the first not Python's
    nearest: FrameType | None  # that frame
    places: list[Place]  # the project's frames, up to the module that is being imported, if one is
    importing: str | None  # whose module is being imported: PYTHON, PACKAGE or PROJECT

    @property
    def module(self) -> str:
        return str(self.nearest.f_globals.get("__name__")) if self.nearest else ""

    @property
    def is_project(self) -> bool:
        return self.nearest is not None and author(self.nearest.f_code.co_filename) == PROJECT

    def within(self, names: tuple[str, ...]) -> bool:
        """Whether one of Python's innermost frames is a function of such a name, or in such a module."""
        return any(function in names or module in names for module, function in self.python)


def callers() -> Callers:
    python: list[tuple[str, str]] = []
    places: list[Place] = []
    nearest = None
    frame: FrameType | None = sys._getframe(1)
    while frame and (module := str(frame.f_globals.get("__name__"))) != WORKER:
        code = frame.f_code
        if not module.startswith(__package__) and code.co_filename != "<string>":
            whose = PYTHON if module in START_UP else author(code.co_filename)
            if nearest is None and whose == PYTHON:
                python.append((module, code.co_name))
            elif nearest is None:
                nearest = frame
            if whose == PROJECT:
                places.append((module, frame.f_lineno))
            if code.co_name == "<module>" and _is_being_imported(frame):
                return Callers(python, nearest, places, PROJECT if places else whose)
        frame = frame.f_back
    return Callers(python, nearest, places, None)


@functools.cache
def author(file: str) -> str:
    if file.startswith("<"):
        return PYTHON
    if is_tracked(file):
        return PACKAGE if file.startswith(f"{LIBRARY}{os.sep}") else PROJECT
    return PYTHON if {"site-packages", "dist-packages"}.isdisjoint(file.split(os.sep)) else PACKAGE


def _is_being_imported(frame: FrameType) -> bool:
    """As opposed to text that is given to ``exec``."""
    return frame.f_back is not None and frame.f_back.f_code.co_filename.startswith("<frozen importlib")
