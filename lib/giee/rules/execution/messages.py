"""What a build and its workers send each other.

Every step reaches this module, so it imports nothing of the build's own machinery.
"""

from pathlib import Path
from typing import Any, NamedTuple


class Setup(NamedTuple):
    root: Path
    sources: dict[str, bytes]
    kernel_stamps: dict[str, str | None]


class Answer(NamedTuple):
    value: Any = None
    seconds: float = 0.0
    error: str | None = None


class Input(NamedTuple):
    name: str
    path: Path
    is_stored: bool  # an intermediate, and not the user's own file, which a step gets as a path
