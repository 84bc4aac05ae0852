"""What a build and its workers send each other."""

from pathlib import Path
from typing import Any, NamedTuple

from giee.rules.project.imports import Modules

CHANGED = "changed while the step ran"  # a state that no file ever has


class Setup(NamedTuple):
    root: Path
    sources: dict[str, bytes]
    kernel_stamps: dict[str, str | None]
    modules: Modules
    real_root: Path | None = None  # during ``check``, the project that ``root`` is a copy of
    backups: Path | None = None
    search_path: tuple[str, ...] = ()  # the build's, for a worker that another process started


class Request(NamedTuple):
    call: bytes | None  # the pickled name and arguments of a function in ``tasks``; None only prepares to draw
    variables: dict[str, str | None] | None = None  # to set or unset for this job, on a cluster
    wants_picture: bool = False  # a drawing then sends a Picture before its Answer
    imports: tuple[str, ...] | None = None  # with no call: also import these, and run a kernel


class Picture(NamedTuple):
    png: bytes


class Observed(NamedTuple):
    """What a job read and wrote. Names are as ``fingerprint.reads`` has them."""

    seen: dict[str, Any]  # by read: a file's version, a folder's versions, a listing's names, or an entry's state
    import_places: dict[str, set[tuple[str, int]]]  # for a read made only on import, the modules and lines involved
    written: set[str]  # the files that it has left
    logs: set[str]  # files that it added to, or that a module opened for writing on import
    spelt_in_full: set[str]  # the project's files that it opened by an absolute path
    removed_or_made: set[str]  # what it wrote, the files that it removed, and the folders that it made
    changed_meanwhile: set[str]  # other files of the project that changed once it had started a program
    ran_programs: bool
    is_remote: bool = False  # then ``seen`` holds digests in place of versions


class Answer(NamedTuple):
    value: Any = None
    seconds: float = 0.0
    error: str | None = None
    observed: Observed | None = None
