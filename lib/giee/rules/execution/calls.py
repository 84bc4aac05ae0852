"""The arguments and results of the functions in ``tasks``. The build can import these without loading NumPy."""

from collections.abc import Callable
from pathlib import Path
from typing import Any, NamedTuple

Summarizer = Callable[[Path], Any]  # gives the value that a lock holds for a file or folder


class Input(NamedTuple):
    name: str
    path: Path | list[Path]
    summarizer: Summarizer | None = None  # None for an intermediate, which the function gets as its value
    classes: Any = None  # for an intermediate, the ``ProjectClasses`` that it was stored with


class Made(NamedTuple):
    numbers: dict[str, Any]
    companions: tuple[str, ...] = ()  # other files that an output's function wrote beside it


class Verdict(NamedTuple):
    """What ``challenge`` found for one figure."""

    arrays: list[str]  # all that its computed inputs hold
    exempted: list[str]
    accepted: dict[str, list[str]]  # for each array that was tried, the visible spoilings that the claim accepts
