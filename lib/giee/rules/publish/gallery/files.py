"""The gallery's own files in figs/: writing those that have changed, and deleting those that are no longer wanted.

A file is the gallery's if its list, figs/.gallery, names it, or if it starts with the gallery's mark.
"""

import contextlib
import itertools
import json
import os
from pathlib import Path
from urllib.parse import quote

from giee._atomic import replacing, write_text
from giee.rules.digests import digest
from giee.rules.fingerprint.cache import Cache
from giee.rules.project.graph import Project

MARK = "Made by giee for its gallery"
MARK_WITHIN = 1024  # bytes
RELEASED_MARK = b'</title>\n<link rel="icon" href="data:,">\n<style>'  # in the one page that giee 0.1 wrote


def gallery_file(project: Project) -> Path:
    """The first page. Every other page is beside it."""
    return project.root / "figs" / "index.html"


def link_to(project: Project, path: Path) -> str:
    """The URL of a file, from any page."""
    return url(os.path.relpath(path, gallery_file(project).parent).replace(os.sep, "/"))


def url(name: str) -> str:
    return quote(name, errors="surrogateescape")


class GalleryFiles:
    """Names are paths from figs/. Nothing changes on disk until ``commit``."""

    def __init__(self, project: Project, cache: Cache) -> None:
        self._folder, self._file_digest = gallery_file(project).parent, cache.file_digest
        self._list = self._folder / ".gallery"
        self._listed: dict[str, list[str]] = {}  # the digests that each file may have
        with contextlib.suppress(OSError, ValueError, TypeError, AttributeError):
            self._listed = {name: [*digests] for name, digests in json.loads(self._list.read_bytes()).items()}
        self._taken = {str(path).removeprefix(f"{self._folder}{os.sep}").casefold() for path in project.products}
        self._wanted: dict[str, str] = {}
        self._contents: dict[str, bytes] = {}

    def is_users(self, name: str) -> bool:
        if name in self._listed or not os.path.lexists(path := self._folder / name):
            return False
        with contextlib.suppress(OSError), path.open("rb") as file:
            start = file.read(MARK_WITHIN)
            return MARK.encode() not in start and RELEASED_MARK not in start
        return True

    def reserve(self, stem: str, suffix: str) -> str:
        """Return a name for a new file, with a number in it if the plain name is taken."""
        names = (f"{stem}{f'-{number}' * (number > 1)}{suffix}" for number in itertools.count(1))
        name = next(name for name in names if name.casefold() not in self._taken and not self.is_users(name))
        self._taken.add(name.casefold())
        return name

    def keep(self, name: str, sha256: str | None) -> bool:
        """Keep the file if it has this digest, and return whether it has."""
        if not sha256 or self._file_digest(self._folder / name) != sha256:
            return False
        self._wanted[name] = sha256
        return True

    def put(self, name: str, content: str | bytes) -> str:
        """Give the file this content, and return its digest."""
        content = content.encode(errors="backslashreplace") if isinstance(content, str) else content
        if not self.keep(name, sha256 := digest(content)):
            self._wanted[name], self._contents[name] = sha256, content
        return sha256

    def commit(self) -> dict[str, str | None]:
        """Write and delete, and return the digest of each file by its absolute path."""
        if self._contents:  # so that a build which is killed midway leaves no file unlisted
            coming = {name: [*self._listed.get(name, []), self._wanted[name]] for name in self._contents}
            write_text(self._list, json.dumps(self._listed | coming))
        for name, content in self._contents.items():
            (path := self._folder / name).parent.mkdir(exist_ok=True)
            with replacing(path) as temporary:
                temporary.write_bytes(content)
        for name in self._listed.keys() - self._wanted.keys():
            path = self._folder / name
            if path.resolve().is_relative_to(self._folder.resolve()) and self._file_digest(path) in self._listed[name]:
                path.unlink()
                with contextlib.suppress(OSError):
                    path.parent.rmdir()
        write_text(self._list, text := json.dumps({name: [self._wanted[name]] for name in sorted(self._wanted)}))
        digests = {self._list.name: digest(text.encode()), **self._wanted}
        return {os.path.join(self._folder, name): sha256 for name, sha256 in digests.items()}
