"""A cache of the gallery's parts, such as highlighted code. It is apart from the build's, which every command loads."""

import contextlib
from collections.abc import Callable
from pathlib import Path
from typing import TypeVar

from giee.rules.digests import digest
from giee.rules.fingerprint.cache import Cache
from giee.rules.session import Session

Value = TypeVar("Value")


class Parts:
    """A part is made again when its version changes, or any file that was read while it was made."""

    def __init__(self, session: Session) -> None:
        self.cache, self._file_digest = Cache(session.project.root, "work/.gallery"), session.cache.file_digest
        # Code is shown as it was fingerprinted, even if it has been edited during the build.
        self.texts = dict(session.state.fingerprints.sources.texts)
        self._digests: dict[str, str | None] = {}
        self._reads: list[dict[str, str | None]] = [{}]  # of the whole gallery, and of each part that is being made

    @property
    def reads(self) -> dict[str, str | None]:
        """The digest of each file that any part in use depends on."""
        return self._reads[0]

    def get(self, key: str, version: object, make: Callable[[], Value]) -> Value:
        found = self.cache.get(key, version)
        if found is None or any(self._digest(path) != before for path, before in found[0].items()):
            reads: dict[str, str | None] = {}
            self._reads.append(reads)
            try:
                found = reads, make()
            finally:
                self._reads.pop()
            self.cache.put(key, version, found)
        self._reads[-1].update(found[0])
        return found[1]

    def read(self, path: str | Path) -> bytes | None:
        """A file's content, or None if it cannot be read. The part in hand now depends on it."""
        self.depend_on(path := str(path))
        if path not in self.texts:
            with contextlib.suppress(OSError):
                self.texts[path] = Path(path).read_bytes()
        return self.texts.get(path)

    def depend_on(self, path: str | Path) -> None:
        self._reads[-1][str(path)] = self._digest(str(path))

    def _digest(self, path: str) -> str | None:
        if path not in self._digests:
            self._digests[path] = None
            with contextlib.suppress(OSError):
                self._digests[path] = digest(self.texts[path]) if path in self.texts else self._file_digest(Path(path))
        return self._digests[path]
