"""Checking a file against the registry's SHA-256, and naming the cause when they differ."""

import re
from pathlib import Path

from giee.rules.digests import file_digest
from giee.rules.errors import BuildError

WEB_PAGE = re.compile(
    rb"(?:\xef\xbb\xbf)?\s*(?:<\?xml[^>]*>\s*)?(?:<!--(?:(?!-->).)*-->\s*)*"
    rb"<(?:!doctype\s+html|html|head|body|meta|script|title)[\s>]",
    re.IGNORECASE | re.DOTALL,
)
WEB_PAGE_SUFFIXES = (".html", ".htm", ".xhtml")


class WebPageError(BuildError):
    """A source gave a web page in place of the file."""


class NoChecksumError(BuildError):
    """A file arrived, and the registry has no checksum to compare with its own, ``found``."""

    def __init__(self, source: str, found: str | None) -> None:
        super().__init__(f"{source} has no checksum in the registry")
        self.found = found


def verify(path: Path, sha256: str | None, source: str, name: str, advice: str = "") -> None:
    """Raise a BuildError unless the file has the checksum ``sha256``.

    The error names ``source`` and ends with ``advice``. ``name`` is the file's name in the registry.
    """
    if (found := file_digest(path)) == sha256:
        return
    with path.open("rb") as file:
        is_page = WEB_PAGE.match(file.read(2**13)) and not name.lower().endswith(WEB_PAGE_SUFFIXES)
    if is_page:
        raise WebPageError(
            f"{source} gives a web page in place of {name}: perhaps a login, a network's portal or a preview of the "
            f"file. Look at it in a browser{advice}"
        )
    if sha256 is None:
        raise NoChecksumError(source, found)
    raise BuildError(f"{source} has the wrong checksum: its SHA-256 is {found}, and the registry says {sha256}{advice}")
