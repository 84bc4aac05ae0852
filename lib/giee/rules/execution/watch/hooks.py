"""Python's audit events, and wrappers for what raises none, passed on to the Observer of the running job."""

from __future__ import annotations

import functools
import importlib.util
import os
import re
import sys
import threading
from collections.abc import Callable, Iterator
from contextlib import contextmanager, suppress
from typing import Any
from urllib.parse import unquote, urlsplit

from giee.rules.execution.messages import Setup
from giee.rules.execution.watch.callers import PROJECT, author, callers
from giee.rules.execution.watch.observer import Observer
from giee.rules.fingerprint import reads

ASKS_ONLY_THE_KIND = ("exists", "lexists", "isfile", "isdir", "islink", "is_file", "is_dir", "is_symlink")
GLOBBING = ("glob", "rglob", "iglob")
# Python's modules that read a variable because their caller has named it.
READ_VARIABLES_ON_REQUEST = ("os", "collections.abc", "posixpath", "ntpath", "pathlib", "pathlib._local", "string")

_observer: Observer | None = None
_thread = threading.local()


@contextmanager
def watching(setup: Setup) -> Iterator[Observer]:
    global _observer
    _observer = Observer(setup)
    try:
        yield _observer
    finally:
        _observer = None


def notify(handler: Callable[..., None], *arguments: Any) -> None:
    """Call ``handler(observer, *arguments)`` if a job is running. What the handler itself touches is not noted."""
    if (observer := _observer) is None or getattr(_thread, "is_busy", False):
        return
    _thread.is_busy = True
    try:
        with suppress(OSError, ValueError, TypeError):  # the call that is being watched will raise it better
            handler(observer, *arguments)
    finally:
        _thread.is_busy = False


def on_open(observer: Observer, path: Any, mode: Any, flags: int) -> None:
    is_writing = bool(flags & (os.O_WRONLY | os.O_RDWR))
    replaces = bool(flags & (os.O_TRUNC | os.O_EXCL))
    if isinstance(path, str) and path.endswith(".pyc") and not is_writing:
        path = importlib.util.source_from_cache(path)
    if not flags & os.O_WRONLY and not replaces:
        observer.read(path)
    if is_writing:
        observer.write(path, replaces=replaces, appends=not replaces)


def _on_listing(observer: Observer, folder: Any) -> None:
    is_globbing = callers().within(GLOBBING)
    for pattern in observer.recursive_patterns if is_globbing else ["*"]:
        observer.list_folder("." if folder is None else folder, pattern)


def on_glob(observer: Observer, folder: Any, pattern: Any) -> None:
    pattern = os.fsdecode(pattern)
    if "**" in pattern:  # each folder that it lists is noted instead: its matches, and its own folders
        observer.recursive_patterns |= {pattern.rstrip("/").rpartition("/")[2].replace("**", "*"), "*/"}
    elif os.path.isabs(pattern):
        base = re.match(r"(?:[^*?[]|\[[*?[]\])*/", pattern)
        assert base is not None
        observer.list_folder(re.sub(r"\[(.)\]", r"\1", base[0]), pattern[base.end() :])
    else:
        observer.list_folder(folder or ".", pattern)


def _on_stat(observer: Observer, path: Any, kind: str) -> None:
    if _is_plainly_not_ours(path):
        return
    by = callers()
    if by.within(("which",)):
        observer.find_program(os.path.basename(path))
    elif observer.recursive_patterns or not by.within(GLOBBING):
        observer.read(path, reads.ENTRY if kind == reads.SIZE and by.within(ASKS_ONLY_THE_KIND) else kind)


def _is_plainly_not_ours(path: Any) -> bool:
    return isinstance(path, int) or (isinstance(path, str) and "-packages/" in path)


def _on_database(observer: Observer, name: Any) -> None:
    name = os.fsdecode(name)
    if name.startswith("file:"):
        name = unquote(urlsplit(name).path)
    if name not in ("", ":memory:"):
        on_open(observer, name, None, os.O_RDWR)
        if os.path.getsize(log := f"{name}-wal"):  # it holds what is committed and not yet merged
            on_open(observer, log, None, os.O_RDWR)


def _on_popen(observer: Observer, program: Any, arguments: Any, folder: Any, environment: Any) -> None:
    rest = [] if isinstance(arguments, str | bytes | os.PathLike) else list(arguments)[1:]
    observer.run([program, *rest], folder, environment)


def _on_change(observer: Observer, path: Any, folder_descriptor: int | None = None) -> None:
    if folder_descriptor in (None, -1):
        observer.write(path)


def _on_rename(observer: Observer, source: Any, target: Any, *descriptors: int | None) -> None:
    observer.read(source)
    for path, descriptor in zip((source, target), descriptors, strict=True):
        _on_change(observer, path, descriptor)


def _on_link(observer: Observer, source: Any, target: Any, *descriptors: int | None) -> None:
    """A step that links a file into a folder of its own will read it by the link."""
    observer.read(os.path.join(os.path.dirname(target), source) if len(descriptors) == 1 else source)
    _on_change(observer, target, descriptors[-1])


def _on_rmtree(observer: Observer, folder: Any, *_: Any) -> None:
    for parent, _folders, files in os.walk(folder):
        for file in files:
            observer.write(os.path.join(parent, file))


AUDIT_EVENTS: dict[str, Callable[..., None]] = {
    "open": on_open,
    "os.listdir": _on_listing,
    "os.scandir": _on_listing,
    "glob.glob/2": lambda observer, pattern, recursive, folder, _: on_glob(observer, folder, pattern),
    "pathlib.Path.glob": on_glob,
    "pathlib.Path.rglob": lambda observer, folder, pattern: on_glob(observer, folder, f"**/{pattern}"),
    "sqlite3.connect": _on_database,
    "ctypes.dlopen": lambda observer, name: observer.read(name) if os.sep in os.fsdecode(name) else None,
    "import": lambda observer, module, file, *_: observer.read(file),  # only an extension module has its file given
    "subprocess.Popen": _on_popen,
    "os.system": lambda observer, script: observer.run(["sh", "-c", script]),
    "os.posix_spawn": lambda observer, program, arguments, variables: _on_popen(
        observer, program, arguments, None, None
    ),
    "os.fork": Observer.fork,
    "os.mkdir": lambda observer, path, mode, descriptor: observer.make_folder(path) if descriptor == -1 else None,
    "os.remove": _on_change,
    "os.truncate": lambda observer, path, length: observer.write(path, replaces=False),
    "os.rename": _on_rename,
    "os.link": _on_link,
    "os.symlink": _on_link,
    "shutil.rmtree": _on_rmtree,
}


def install() -> None:
    """Call this once, in a worker. An audit hook cannot be removed."""

    def audit(event: str, arguments: tuple[Any, ...]) -> None:
        if event in AUDIT_EVENTS:
            notify(AUDIT_EVENTS[event], *arguments)

    sys.addaudithook(audit)
    for name, kind in {"stat": reads.SIZE, "lstat": reads.SIZE, "access": reads.ENTRY, "readlink": reads.LINK}.items():
        _wrap_os_function(name, kind)
    for variables in filter(lambda each: each is not None, (os.environ, getattr(os, "environb", None))):
        variables.__class__ = _WatchedVariables


def _wrap_os_function(name: str, kind: str) -> None:
    plain = getattr(os, name)

    @functools.wraps(plain)
    def watched(path: Any, *arguments: Any, **options: Any) -> Any:
        try:
            return plain(path, *arguments, **options)
        finally:
            if options.get("dir_fd") is None:
                notify(_on_stat, path, kind)

    watched.__module__ = "os"
    setattr(os, name, watched)
    for functions in os.supports_fd, os.supports_dir_fd, os.supports_follow_symlinks, os.supports_effective_ids:
        if plain in functions:
            functions.add(watched)


class _WatchedVariables(type(os.environ)):  # type: ignore[misc]
    """``os.environ``, which notes the variables that the project's code asks for by name.

    A copy of them all, as is made for a child process, would make a step depend on the terminal that it was built in.
    So code that goes through them all depends on those whose names start with one of its own constants.
    """

    _listed: Any = None

    def __getitem__(self, name: Any) -> Any:
        if _may_be_the_projects() and not any(name is each for each in self._listed or ()):
            notify(_on_variable, os.fsdecode(name) if isinstance(name, bytes) else name)
        return super().__getitem__(name)

    def __iter__(self) -> Iterator[Any]:
        self._listed = list(super().__iter__())
        if _may_be_the_projects():
            notify(_on_variable, None)
        return iter(self._listed)


def _may_be_the_projects() -> bool:
    """A quick test that spares a walk up the whole stack, since numba reads every variable for each compilation."""
    frame: Any = sys._getframe(2)
    while frame.f_back and frame.f_globals.get("__name__") in READ_VARIABLES_ON_REQUEST:
        frame = frame.f_back
    file = frame.f_code.co_filename
    return file == "<string>" or author(file) == PROJECT


def _on_variable(observer: Observer, name: str | None) -> None:
    by = callers()
    is_asked = all(
        module in READ_VARIABLES_ON_REQUEST and function != "get_exec_path" for module, function in by.python
    )
    if not by.is_project or not is_asked or by.importing not in (None, PROJECT):
        return
    assert by.nearest is not None
    constants = [each for each in by.nearest.f_code.co_consts if isinstance(each, str)]
    for each in [name] if name else [f"{text}*" for text in constants if re.fullmatch(r"[A-Z][A-Z0-9_]+", text)]:
        observer.read_variable(each, by)
