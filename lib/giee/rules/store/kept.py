"""Results that a build has replaced, kept by their fingerprint in case they are wanted again.

An entry is the folder ``work/.kept/NODE/FINGERPRINT-READS``, with the result's files and its record. They are hard
links, so keeping a result copies nothing, and a current result takes no room here.
"""

import os
import shutil
from collections.abc import Iterable, Iterator
from contextlib import suppress
from pathlib import Path
from typing import NamedTuple

from giee._atomic import replacing
from giee.rules.digests import digest, file_digest
from giee.rules.errors import BuildError
from giee.rules.project.graph import KEPT, Node, Project
from giee.rules.store.records import Record, read_record

LIMIT_VARIABLE = "GIEE_KEPT_MB"
DEFAULT_MEGABYTES = 1000
MOST_ENTRIES = 5000
RECORD = ".record"  # no result's file has this name, since it has no stem


class Entry(NamedTuple):
    folder: Path
    record: Record


class KeptResults:
    def __init__(self, project: Project) -> None:
        self._root, self._folder = project.root, project.root / KEPT
        try:
            self._limit = 1e6 * float(text := os.environ.get(LIMIT_VARIABLE) or DEFAULT_MEGABYTES)
        except ValueError:
            raise BuildError(f"{LIMIT_VARIABLE} is a number of megabytes, and not {text!r}") from None
        self._has_grown = False

    def keep(self, node: Node, record: Record) -> None:
        """Keep the node's present files, which are about to be replaced. Failing to is no error."""
        files = [(self._root / node.files[0]).with_name(name) for name in record["files"]]
        entry = self._folder_of(node) / f"{record['fingerprint'][:32]}-{digest(record.get('reads', {}), 8)}"
        with suppress(OSError):
            if sum(file.stat().st_size for file in files) <= self._limit:
                shutil.rmtree(entry, ignore_errors=True)
                entry.mkdir(parents=True)
                self._has_grown = True
                for file in files:
                    _link(file, entry / file.name)
                _link(self._root / node.record, entry / RECORD)

    def entries(self, node: Node, fingerprint: str) -> Iterator[Entry]:
        """Those with this fingerprint. They differ in what the node was seen to read."""
        folder, names = self._folder_of(node), []
        with suppress(OSError):
            names = os.listdir(folder)
        for entry in (folder / name for name in names if name.startswith(fingerprint[:32])):
            record = read_record(entry / RECORD)
            if record and record["fingerprint"] == fingerprint and record["name"] == node.name:
                yield Entry(entry, record)

    @staticmethod
    def is_whole(entry: Entry) -> bool:
        """Whether the files, read in full, match the record."""
        with suppress(OSError):
            return all(file_digest(entry.folder / name) == sha256 for name, sha256 in entry.record["files"].items())
        return False

    def take(self, node: Node, entry: Entry) -> None:
        """Move the entry's files to the node's place. The caller then writes the record."""
        (folder := (self._root / node.files[0]).parent).mkdir(parents=True, exist_ok=True)
        for name in entry.record["files"]:
            with replacing(folder / name) as temporary:
                _link(entry.folder / name, temporary)
                os.utime(temporary)  # for tools that go by a file's time
        shutil.rmtree(entry.folder, ignore_errors=True)

    def drop(self, nodes: Iterable[Node] | None = None) -> None:
        """Delete all that is kept of these nodes, or of any."""
        for folder in [self._folder] if nodes is None else map(self._folder_of, nodes):
            with suppress(FileNotFoundError):
                shutil.rmtree(folder)

    def trim(self) -> None:
        """Come within the bounds, by dropping the entries that were last in use longest ago."""
        if not self._has_grown:
            return
        self._has_grown, total = False, 0
        with suppress(OSError):
            entries = sorted(self._folder.glob("*/*"), key=lambda entry: -entry.stat().st_mtime_ns)
            for count, entry in enumerate(entries):
                total += sum(file.stat().st_size for file in os.scandir(entry))
                if total > self._limit or count >= MOST_ENTRIES:
                    shutil.rmtree(entry)

    def _folder_of(self, node: Node) -> Path:
        return self._folder / digest(node.key, 16)


def _link(source: Path, target: Path) -> None:
    try:
        os.link(source, target)
    except OSError:  # some file systems have no hard links
        shutil.copyfile(source, target)
