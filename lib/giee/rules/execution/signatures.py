"""SCons's database of signatures, and two cases of a stale target that it misses."""

from __future__ import annotations

import os
from typing import Any

import SCons.dblite
import SCons.Node.FS

from giee._atomic import replacing
from giee.rules.digests import digest
from giee.rules.project.scons_graph import Target
from giee.rules.session import Session

STARTED = "work/.started"


class Signatures:
    """Tells when an ordinary target is stale although SCons takes it as current.

    SCons saves its signatures only at the end. After a kill, a new file may so have the old file's signature, and pass
    for current once the edit is taken back. So each target is listed in work/.started from before it is made until
    the signatures are saved. And for a folder that a builder makes, SCons keeps no signature at all.
    """

    def __init__(self, session: Session) -> None:
        self._cache, self._file = session.cache, session.project.root / STARTED
        self._started = set(self._file.read_bytes().splitlines()) if self._file.is_file() else set()

    def is_stale(self, target: Target) -> bool:
        if not isinstance(target, SCons.Node.FS.Base) or not target.has_builder():
            return False
        signature = _folder_signature(target)
        is_stale_folder = signature is not None and signature != self._cache.get(f"folder {target.path}")
        return is_stale_folder or os.fsencode(target.path) in self._started

    def start(self, target: Target) -> None:
        if isinstance(target, SCons.Node.FS.Base) and target.has_explicit_builder():
            self._started.add(name := os.fsencode(target.path))
            self._file.parent.mkdir(exist_ok=True)
            with self._file.open("ab") as file:
                file.write(name + b"\n")

    def finish(self, targets: set[Target]) -> None:
        """Call this once SCons has saved the signatures of the targets that were made."""
        files = [target for target in targets if isinstance(target, SCons.Node.FS.Base)]
        for target in files:
            if signature := _folder_signature(target):
                self._cache.put(f"folder {target.path}", None, signature)
        self._started -= {os.fsencode(target.path) for target in files}
        if not self._started:
            self._file.unlink(missing_ok=True)
        elif files:
            with replacing(self._file) as temporary:
                temporary.write_bytes(b"".join(name + b"\n" for name in sorted(self._started)))


def _folder_signature(target: Target) -> str | None:
    if not isinstance(target, SCons.Node.FS.Base) or not target.has_explicit_builder() or not target.isdir():
        return None
    sources = [[str(each), each.get_csig()] for each in (*target.sources, *target.depends)]
    action = target.builder.action.get_contents([target], target.sources, target.get_build_env())
    return digest([sources, bytes(action).hex()])


class Database:
    """SCons's own database module, except that a command which only reports does not make the file."""

    @staticmethod
    def open(name: str, mode: str) -> Any:
        if os.path.exists(f"{name}.dblite"):
            return SCons.dblite.open(name, mode)
        return _NewDatabase(name)


class _NewDatabase(dict[str, bytes]):
    def __init__(self, name: str) -> None:
        self._name = name

    def sync(self) -> None:
        os.makedirs(os.path.dirname(self._name), exist_ok=True)
        database = SCons.dblite.open(self._name, "n")
        for key, value in self.items():
            database[key] = value
        database.sync()
