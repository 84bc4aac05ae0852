"""The state today of each thing that a step has read, in the form that its record holds."""

import fnmatch
import glob
import os
import shutil
from collections.abc import Iterable
from functools import cached_property
from pathlib import Path
from typing import NamedTuple

from giee._atomic import UNFINISHED
from giee.rules.digests import digest
from giee.rules.fingerprint import reads
from giee.rules.fingerprint.cache import Cache
from giee.rules.project.graph import EXPERIMENTS, GALLERY_FOLDER, GALLERY_PAGES, KEPT, OUTPUT_RECORDS, Node, Project

BOOKKEEPING = (
    "work/.memory",
    "work/.lock",
    "work/.started",
    "work/.sconsign.dblite",
    "work/.checks",
    "work/.gallery",
    "figs/index.html",
    "figs/.gallery",
    GALLERY_FOLDER,
    "data/cache",
    OUTPUT_RECORDS,
    KEPT,
    EXPERIMENTS,
)
TOOL_NAMES = {"__pycache__", ".git", "figures.lock", ".sconsign.dblite"}


class Writer(NamedTuple):
    key: str  # of the node
    is_certain: bool  # or else the file changed once while the node ran a program
    is_input: bool  # it was there before, and was read

    def is_made_by(self, key: str) -> bool:
        return self.key == key and self.is_certain and not self.is_input


class ReadStates:
    def __init__(self, project: Project, cache: Cache) -> None:
        self._project, self._cache = project, cache
        self._states: dict[tuple[str, Node | None], str | None] = {}
        self._written: dict[str, Writer] | None = None
        self._absolute_reads: dict[str, tuple[str, set[str]]] = cache.get("absolute reads") or {}

    def forget(self) -> None:
        """Look again, since files may have changed."""
        self._states.clear()

    def of(self, read: str, node: Node) -> str | None:
        kind, name = reads.split(read)
        key = read, node if kind == reads.FOLDER else None
        if key not in self._states:
            self._states[key] = self._look(kind, name, node)
        return self._states[key]

    def has_changed(self, read: str, node: Node, before: str | None) -> bool:
        kind, name = reads.split(read)
        if kind == reads.WRITTEN and name in self.written and self.written[name].key != node.key:
            return False  # several steps write it, and only the last can expect to find it as it was
        if kind == reads.FILE and (original := self._original(node, name)) and self.file_digest(original) != before:
            return True
        return self.of(read, node) != before

    @property
    def written(self) -> dict[str, Writer]:
        """The undeclared files that steps have left, by name."""
        if self._written is None:
            self._written = self._cache.get("written") or {}
        return self._written

    @written.setter
    def written(self, table: dict[str, Writer]) -> None:
        if table != self.written:
            self._cache.put("written", None, table)
            self._written = table

    def remember_absolute_reads(self, node: Node, names: list[str]) -> None:
        if names or node.key in self._absolute_reads:
            self._absolute_reads[node.key] = str(self._project.root), set(names)
            self._cache.put("absolute reads", None, self._absolute_reads)

    def of_listing(self, pattern: str, names: Iterable[str]) -> str:
        """Products count by whether they are declared, so that building or burning one changes no listing."""
        products = map(self._project.relative, self.products_matching(pattern))
        return digest(sorted({*products, *(name for name in names if not self.is_built(name))}), 16)

    def of_folder(self, digests: dict[str, str | None]) -> str:
        return digest(sorted(digests.items()), 16)

    def counted_in_folder(self, names: Iterable[str], node: Node) -> list[str]:
        """Those of a folder's files that the node depends on: not what it, or any other step, leaves there."""
        written, project = self.written, self._project
        return [
            name
            for name in names
            if project.product_holding(project.absolute(name)) in node.prerequisites
            or not (self.is_built(name) or (name in written and written[name].is_certain))
        ]

    def products_matching(self, pattern: str) -> list[Path]:
        """None for a plain listing of a script's folder, or that would put everything before everything else."""
        project = self._project
        folder, _, last = pattern.rpartition("/")
        scripts = (project.relative(chapter.folder) for chapter in project.chapters.values())
        if last == "*" and (folder or ".") in {".", *map(glob.escape, scripts)}:
            return []
        parts = pattern.split("/")
        return [
            path
            for path, names in self._product_names.items()
            if len(names) == len(parts) and all(map(fnmatch.fnmatchcase, names, parts))
        ]

    def is_built(self, name: str) -> bool:
        """Whether the build itself makes this file or folder, or a tool does on the side."""
        parts = name.split("/")
        return (
            name in self._built
            or not TOOL_NAMES.isdisjoint(parts)
            or any(map(UNFINISHED.fullmatch, parts))
            or name.startswith(self._built_folders)
            or (name.startswith(GALLERY_PAGES) and name.endswith(".html") and len(parts) == 2)
        )

    def file_digest(self, name: str) -> str | None:
        try:
            return self._cache.file_digest(self._project.root / name)
        except OSError:  # unreadable, as the step found it
            return None

    def _original(self, node: Node, name: str) -> str | None:
        """In a copy of the project, the file that an absolute path may still mean. Both then count."""
        root, names = self._absolute_reads.get(node.key, ("", set()))
        is_copy = name in names and root != str(self._project.root) and os.path.isdir(root)
        return os.path.join(root, name) if is_copy else None

    def _look(self, kind: str, name: str, node: Node) -> str | None:
        root = self._project.root
        if kind in (reads.FILE, reads.WRITTEN):
            return self.file_digest(name)
        if kind == reads.VARIABLE:
            return reads.variable_state(name)
        if kind == reads.PROGRAM:
            return self.file_digest(found) if (found := shutil.which(name)) else None
        if kind == reads.LISTING:
            return self.of_listing(name, reads.matching_names(name, root))
        if kind == reads.FOLDER:
            names = self.counted_in_folder(reads.files_below(name, root), node)
            return self.of_folder({each: self.file_digest(each) for each in names})
        return reads.entry_state(kind, root / name)

    @cached_property
    def _product_names(self) -> dict[Path, list[str]]:
        """A CR figure is left out: it is there only once it has been asked for."""
        products = self._project.products.items()
        return {
            p: self._project.relative(p).split("/") for p, owner in products if getattr(owner, "class_", "") != "CR"
        }

    @cached_property
    def _built(self) -> set[str]:
        names = {*map("/".join, self._product_names.values()), *BOOKKEEPING}
        names |= {node.record for node in self._project.nodes()}
        folders = names
        while folders := {os.path.dirname(name) for name in folders} - names - {"", "/"}:
            names |= folders
        return names

    @cached_property
    def _built_folders(self) -> tuple[str, ...]:
        project = self._project
        made = [project.relative(path) for path, owner in project.products.items() if not owner and path.is_dir()]
        return tuple(f"{name}/" for name in (OUTPUT_RECORDS, KEPT, EXPERIMENTS, GALLERY_FOLDER, *made))
