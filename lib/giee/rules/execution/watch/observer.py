"""The log of what one job reads and writes. ``hooks`` and ``libraries`` feed it."""

from __future__ import annotations

import contextlib
import glob
import os
import re
import shutil
import sys
import tempfile
import threading
import time
from pathlib import Path
from typing import Any

from giee.rules.errors import BuildError
from giee.rules.execution.messages import CHANGED, Observed, Setup
from giee.rules.execution.watch import backups, command_lines
from giee.rules.execution.watch.callers import PROJECT, Callers, callers
from giee.rules.fingerprint import reads
from giee.rules.fingerprint.cache import FileVersion, file_version
from giee.rules.fingerprint.snapshot import LIBRARY, is_tracked
from giee.rules.project.graph import KEPT

SYSTEM = ("/proc/", "/sys/", "/dev/", f"{LIBRARY}{os.sep}")
# Python's modules and functions that look at files for their own ends.
HOUSEKEEPING = (
    *("linecache", "importlib.metadata", "zipimport", "_fill_cache", "tempfile", "sysconfig", "platform"),
    *("mimetypes", "ctypes.util", "inspect", "realpath", "resolve", "makedirs", "mkdir", "rmtree", "which"),
)
# Packages that keep caches or settings outside the project. numba keeps its cache inside, too.
KEEPS_CACHES = ("matplotlib", "fontTools", "llvmlite", "numba")
COULD_BE_A_NAME = re.compile(r"(?![-+]|[\d.,:eE+-]+$)[^\s=]{1,200}")  # not an option, a number or a sentence
CLOCK_SLACK_NS = 20_000_000  # files are stamped by a coarser clock than ours


class Observer:
    def __init__(self, setup: Setup) -> None:
        self._setup, self._root = setup, str(setup.root)
        self._seen: dict[str, Any] = {}
        self._places: dict[str, set[tuple[str, int]]] = {}
        self._written: dict[str, FileVersion | None] = {}  # each with its version before
        self._replaced: set[str] = set()  # those whose old content is gone, so that reading them is no dependency
        self._new_folders: set[str] = set()
        self._on_command_lines: set[str] = set()
        self._samples: dict[str, list[str]] = {}  # by header
        self._spelt_in_full: set[str] = set()
        self._logs: set[str] = set()  # appended to, or opened for writing on import
        self._before_programs: dict[str, FileVersion | None] | None = None
        self._first_launch = 0
        self.recursive_patterns: set[str] = set()
        self.project_has_read = False  # so that its modules may now hold what they read

    def read(self, path: Any, kind: str = reads.FILE) -> None:
        """Note a look at a path. The first sight of a file's content counts, and the last sight of an entry."""
        name = self._name(path)
        if name is None or name in self._replaced or not (by := self._callers(name, kind)):
            return
        full = os.path.join(self._root, name)
        if kind == reads.FILE and not os.path.isdir(full):
            if os.path.isabs(path) and _is_inside(name):
                self._spelt_in_full.add(name)
            self._note_file(name, self._seen.get(f"{kind}:{name}") or self._version_when_read(name), by)
        elif kind != reads.LINK or not f"{self._root}{os.sep}".startswith(f"{os.path.normpath(full)}{os.sep}"):
            kind = reads.ENTRY if kind == reads.FILE else kind
            self._note(f"{kind}:{name}", reads.entry_state(kind, full), by)

    def list_folder(self, folder: Any, pattern: str = "*") -> None:
        name = self._name(folder)
        if name is not None and (by := self._callers(name, reads.LISTING)):
            pattern = os.path.normpath(os.path.join(glob.escape(name), pattern)) + "/" * pattern.endswith("/")
            self._note(f"{reads.LISTING}:{pattern}", reads.matching_names(pattern, self._root), by)

    def write(self, path: Any, *, replaces: bool = True, appends: bool = False) -> None:
        if (name := self._name(path)) is not None:
            if appends or callers().importing:
                self._logs.add(name)
            full = os.path.join(self._root, name)
            self._back_up(full)
            version = self._written.setdefault(name, file_version(full))
            if (replaces or version is None) and not isinstance(self._seen.get(f"{reads.FILE}:{name}"), tuple):
                self._replaced.add(name)

    def make_folder(self, path: Any) -> None:
        if (name := self._name(path)) is not None and not os.path.lexists(path):
            self._back_up(os.path.join(self._root, name))
            self._new_folders.add(name)

    def read_variable(self, name: str, by: Callers) -> None:
        self._note(f"{reads.VARIABLE}:{name}", None, by)

    def find_program(self, name: str) -> None:
        if (by := callers()).importing in (None, PROJECT) and by.places:
            self._note(f"{reads.PROGRAM}:{name}", None, by)

    def run(self, arguments: Any, folder: Any = None, environment: Any = None) -> None:
        """Note a program's start, and the files that its command line names."""
        by = callers()
        is_housekeeping = by.within(HOUSEKEEPING) or by.module.startswith(("giee.io", "matplotlib.font_manager"))
        if by.importing not in (None, PROJECT) or is_housekeeping:
            return
        self.fork()
        arguments = [os.fsdecode(argument) for argument in arguments]
        for name in command_lines.VARIABLE.findall(command_lines.shell_script(arguments) or ""):
            if name not in ("PWD", "OLDPWD", "RANDOM"):
                self.read_variable(name, by)
        search_path = (environment or os.environ).get("PATH")
        for word in command_lines.words_of(arguments, os.path.abspath(os.fsdecode(folder or "."))):
            with contextlib.suppress(OSError, ValueError):  # not a name that a file can have
                self._read_word(word, search_path, by)

    def fork(self) -> None:
        """Note that from now on, files may change with no event that we can see."""
        if self._before_programs is None:
            self._first_launch = time.time_ns()
            self._before_programs = self._project_files()

    def finish(self) -> Observed:
        def version(name: str) -> FileVersion | None:
            return file_version(os.path.join(self._root, name))

        written = {name for name, before in self._written.items() if name in self._replaced or version(name) != before}
        for name in written - self._replaced:  # read and then rewritten, like a cache: it counts as it was left
            if f"{reads.FILE}:{name}" in self._seen:
                self._seen[f"{reads.FILE}:{name}"] = version(name)
        created = {n for n in self._on_command_lines if not self._seen.get(f"{reads.FILE}:{n}") and version(n)}
        for header, samples in self._samples.items():
            if version(header) != self._seen[f"{reads.FILE}:{header}"]:  # an old output, and not an input
                created.update(samples)
        self._replaced |= created
        for name in self._on_command_lines:
            if self._seen.get(f"{reads.ENTRY}:{name}", "") is None and os.path.isdir(os.path.join(self._root, name)):
                self._new_folders.add(name)
        written |= self._replaced
        temporary = tuple(
            f"{name}/"
            for name in self._new_folders
            if not _is_inside(name) or not os.path.exists(os.path.join(self._root, name))
        )

        def is_own(read: str) -> bool:
            kind, name = reads.split(read)
            if kind == reads.FILE and name in written:
                return name in self._replaced or self._seen[read] is None
            is_made = name in written or name in self._new_folders
            return kind in reads.ON_DISK and (is_made or f"{name}/".startswith(temporary))

        before = self._before_programs
        after = {} if before is None else self._project_files()
        return Observed(
            seen={read: state for read, state in self._seen.items() if not is_own(read)},
            import_places={read: places for read, places in self._places.items() if places},
            written={name for name in written if not name.startswith(temporary) and version(name)},
            logs=self._logs,
            spelt_in_full=self._spelt_in_full,
            removed_or_made={*written, *self._new_folders},
            changed_meanwhile={name for name in after if after[name] != (before or {}).get(name)} - written,
            ran_programs=before is not None,
        )

    def _back_up(self, path: str) -> None:
        real, setup = Path(os.path.realpath(path)), self._setup
        if setup.real_root and setup.backups and real.is_relative_to(setup.real_root):
            backups.save(real, setup.backups)

    def _note(self, read: str, state: Any, by: Callers) -> None:
        is_new = read not in self._seen
        self._seen[read] = state
        self.project_has_read |= bool(by.places) or threading.current_thread() is not threading.main_thread()
        if not by.importing:
            self._places[read] = set()
        elif is_new or self._places[read]:
            self._places.setdefault(read, set()).update(by.places)

    def _note_file(self, name: str, version: Any, by: Callers) -> None:
        """A SEPlib or RSF header stands for its samples too, which a program opens unseen."""
        self._note(f"{reads.FILE}:{name}", version, by)
        if isinstance(version, FileVersion) and name not in self._samples:
            from giee.io.files import parts

            self._samples[name] = [*filter(None, map(self._name, parts(Path(self._root, name))[1:]))]
            for samples in self._samples[name]:
                self._note(f"{reads.FILE}:{samples}", self._version_when_read(samples), by)

    def _callers(self, name: str, kind: str) -> Callers | None:
        """None if the read is not the step's own."""
        by = callers()
        package = None if by.is_project else by.module.partition(".")[0]
        is_cache = package == "numba" or (package in KEEPS_CACHES and not _is_inside(name) and _is_setting(by, name))
        is_housekeeping = by.within(HOUSEKEEPING) and not (kind == reads.LINK and by.places)
        return None if by.importing not in (None, PROJECT) or is_cache or is_housekeeping else by

    def _version_when_read(self, name: str) -> FileVersion | str | None:
        version = file_version(os.path.join(self._root, name))
        if version is None or self._before_programs is None or name in self._written:
            return version
        if not _is_inside(name):
            is_old = version.changed < self._first_launch - CLOCK_SLACK_NS
            return version if is_old else CHANGED if name not in self._on_command_lines else None
        if name in self._before_programs:
            return version if version == self._before_programs[name] else CHANGED
        if version.changed < self._first_launch - CLOCK_SLACK_NS:  # in a folder that is not searched
            return version
        self._on_command_lines.add(name)  # a program has made it, as surely as if it had been named
        return None

    def _read_word(self, word: command_lines.Word, search_path: str | None, by: Callers) -> None:
        texts, is_on_our_path = [word.text], False
        if word.is_program:
            is_bare = os.sep not in word.text
            found = shutil.which(word.text, path=search_path) if is_bare else os.path.join(word.folder, word.text)
            if found and os.path.realpath(found) == os.path.realpath(sys.executable):
                return
            if is_on_our_path := is_bare and search_path == os.environ.get("PATH"):
                self._note(f"{reads.PROGRAM}:{word.text}", None, by)
            if is_bare:  # the build may have yet to make it, in a folder of the project that is on the path
                places = (os.path.join(folder, word.text) for folder in (search_path or "").split(os.pathsep))
                texts = [*filter(None, [found]), *(place for place in places if _is_below(place, self._root))]
        elif word.is_pattern:
            self.list_folder(
                os.sep if os.path.isabs(word.text) else os.path.relpath(word.folder), word.text.lstrip(os.sep)
            )
            texts = glob.glob(word.text, root_dir=word.folder)
        for text in texts:
            path = text if word.folder == os.getcwd() else os.path.join(word.folder, text)
            name = self._name(path)
            if name is not None and name not in self._replaced and (_is_inside(name) or not is_on_our_path):
                self._read_named(name, word, by)

    def _read_named(self, name: str, word: command_lines.Word, by: Callers) -> None:
        full = os.path.normpath(os.path.join(self._root, name))
        if os.path.isdir(full):
            is_general = full in (word.folder, tempfile.gettempdir(), os.path.expanduser("~"), os.sep)
            if not is_general and not f"{self._root}{os.sep}".startswith(f"{full}{os.sep}"):
                with contextlib.suppress(BuildError):
                    files = {each: self._version_when_read(each) for each in reads.files_below(name, self._root)}
                    self._note(read := f"{reads.FOLDER}:{name}", self._seen.get(read, files), by)
        elif (read := f"{reads.FILE}:{name}") not in self._seen:
            version = self._version_when_read(name)
            if version:
                self._note_file(name, version, by)
            elif word.is_program or COULD_BE_A_NAME.fullmatch(word.text):
                self._note(f"{reads.ENTRY}:{name}", reads.entry_state(reads.ENTRY, full), by)
            self._on_command_lines.add(name)

    def _project_files(self) -> dict[str, FileVersion | None]:
        names = []
        for folder, folders, files in os.walk(self._root):
            folders[:] = (
                []
                if folder.endswith(KEPT)
                else [name for name in folders if not reads.is_tool_folder(os.path.join(folder, name))]
            )
            names += [os.path.relpath(os.path.join(folder, file), self._root) for file in files]
        return {name: file_version(os.path.join(self._root, name)) for name in names}

    def _name(self, path: Any) -> str | None:
        """The name to record, or None for what is not a path, or belongs to the system, Python or a package."""
        if not isinstance(path, str | bytes | os.PathLike):
            return None
        text = os.fsdecode(path)
        full = os.path.abspath(text)
        if re.search(r"[^./][^/]*/\.\.(/|$)", text):  # the folder before the dots may be a link
            head, _, tail = text.rpartition("/..")
            full = os.path.normpath(os.path.realpath(f"{head}/..") + tail)
        if not text or f"{full}/".startswith(SYSTEM) or "__pycache__" in full or not is_tracked(full):
            return None
        is_near = not os.path.isabs(text) and _is_below(os.getcwd(), self._root)
        return (
            os.path.relpath(full, self._root).replace(os.sep, "/") if is_near or _is_below(full, self._root) else full
        )


def _is_below(path: str, folder: str) -> bool:
    return f"{path}{os.sep}".startswith(f"{folder}{os.sep}")


def _is_inside(name: str) -> bool:
    return not os.path.isabs(name) and name.partition("/")[0] != ".."


def _is_setting(by: Callers, name: str) -> bool:
    """Whether matplotlib reads a font or its own cache, and not a picture or a style that the step has named."""
    return not by.module.startswith(("matplotlib.image", "matplotlib.style")) and not name.endswith(".mplstyle")
