"""A cache of digests, bytecode and reach in work/.memory. Each entry holds the version of its source.

It also keeps what steps last read and wrote, which outlasts ``burn``. A build that loses it, or finds it spoilt, may
redo work to learn that again.
"""

import contextlib
import os
import pickle
import stat
import sys
import time
from collections.abc import Callable, Hashable
from pathlib import Path
from typing import Any, NamedTuple, TypeVar

from giee._atomic import replacing
from giee.rules.digests import digest, file_digest
from giee.rules.fingerprint.snapshot import RULES

Value = TypeVar("Value")

# A file can change again unseen within one tick of the clock that stamps it: a fine one, and one of whole seconds.
FINE_TICK_NS, COARSE_TICK_NS = 50_000_000, 3_000_000_000
BOOT = Path("/proc/sys/kernel/random/boot_id")


class FileVersion(NamedTuple):
    inode: int
    size: int
    modified: int
    changed: int


def file_version(path: str | Path) -> FileVersion | None:
    """None unless it is an ordinary file."""
    try:
        status = os.stat(path)
    except (OSError, ValueError):
        return None
    version = FileVersion(status.st_ino, status.st_size, status.st_mtime_ns, status.st_ctime_ns)
    return version if stat.S_ISREG(status.st_mode) else None


class Cache:
    def __init__(self, root: Path, name: str = "work/.memory") -> None:
        self._file = root / name
        rules = sorted(path for path in RULES.rglob("*.*") if path.parent.name != "__pycache__" and path.is_file())
        # An edit to the rules may change what any entry should hold.
        self._rules_digest = digest(b"".join([sys.version.encode(), *(path.read_bytes() for path in rules)])).encode()
        # Values stay pickled until they are asked for.
        self._entries: dict[Hashable, tuple[object, bytes]] = {}
        self._recently_changed: set[Path] = set()
        self._has_changed = False
        # A power cut can keep a file's times and lose its bytes.
        self._boot = BOOT.read_text() if os.access(BOOT, os.R_OK) else None
        with contextlib.suppress(OSError):
            stored = self._file.read_bytes()
            if stored[:64] == digest(self._rules_digest + stored[64:]).encode():
                self._entries = pickle.loads(stored[64:])

    def get(self, key: Hashable, version: object = None) -> Any:
        """What was put under this key for this version, or else None."""
        entry = self._entries.get(key)
        return pickle.loads(entry[1]) if entry and entry[0] == version else None

    def put(self, key: Hashable, version: object, value: object) -> None:
        self._entries[key] = version, pickle.dumps(value)
        self._has_changed = True

    def get_or_make(self, key: Hashable, version: object, make: Callable[[], Value]) -> Value:
        value = self.get(key, version)
        if value is None:
            self.put(key, version, value := make())
        return value

    def file_digest(self, path: Path) -> str | None:
        """The SHA-256, remembered while the file's inode, size and two times stay the same.

        A program can put back a file's time of modification, but not its time of change.
        """
        if (version := file_version(path)) is None:
            return None
        tick = FINE_TICK_NS if version.changed % 1_000_000_000 else COARSE_TICK_NS
        if time.time_ns() - version.changed <= tick or os.name != "posix":
            self._recently_changed.add(path)
            return file_digest(path)
        return self.get_or_make(("file", str(path)), (*version, self._boot), lambda: file_digest(path))

    def save(self) -> None:
        for path in [*self._recently_changed] if os.name == "posix" else []:  # to spare the next build
            self.file_digest(path)
        if not self._has_changed:
            return
        entries = {key: entry for key, entry in self._entries.items() if not _is_gone(key)}
        content = pickle.dumps(entries)
        with contextlib.suppress(OSError):  # such as in a read-only project with nothing to do
            self._file.parent.mkdir(exist_ok=True)
            with replacing(self._file) as temporary:
                temporary.write_bytes(digest(self._rules_digest + content).encode() + content)
        self._has_changed = False


def _is_gone(key: Hashable) -> bool:
    """A key of the form (kind, path) belongs to that file, and is dropped when the file is gone."""
    return isinstance(key, tuple) and not os.path.exists(key[1])
