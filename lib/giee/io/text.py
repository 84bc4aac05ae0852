"""Decoding text files in the encodings and line endings that editors and spreadsheets use."""

import codecs
import re
from pathlib import Path

from giee.io.checks import warn

MOST_TEXT_BYTES = 2**29
BYTE_ORDER_MARKS = {
    codecs.BOM_UTF32_LE: "utf-32",
    codecs.BOM_UTF32_BE: "utf-32",
    codecs.BOM_UTF16_LE: "utf-16",
    codecs.BOM_UTF16_BE: "utf-16",
    codecs.BOM_UTF8: "utf-8",
}
# How other scripts, and UTF-8, look when decoded as Windows-1252. Western text has only an accent here and there.
GARBLED = re.compile(r"[^\x00-\x7f]{4,}|[ÂÃ][\xa0-\xbf]|ƒ.ƒ")
CONTROL = re.compile("[\x00-\x08\x0e-\x1f]")


def decode(path: Path, content: bytes, encoding: str | None = None) -> str:
    """Decode text, and normalize its line endings to LF.

    Without an ``encoding`` or a byte-order mark, UTF-16 and UTF-8 are tried, and then Windows-1252.
    """
    encoding = encoding or next((name for mark, name in BYTE_ORDER_MARKS.items() if content.startswith(mark)), None)
    try:
        text = content.decode(encoding) if encoding else _decode_unmarked(path, content)
    except (UnicodeDecodeError, LookupError) as error:
        raise ValueError(f"{path} is not text in {encoding or 'UTF-16'} ({error}): give encoding=") from None
    # Concatenated files have a byte-order mark at each joint, and DOS ends a file with Ctrl-Z.
    text = text.replace("\ufeff", "").rstrip("\x1a")
    for end in "\r\r\n", "\r\n", "\r", "\x85", "\u2028":
        text = text.replace(end, "\n")
    return text


def require_text(path: Path, content: str, first_line: int = 1) -> None:
    """Refuse content that has a control character, as binary files do."""
    if control := CONTROL.search(content):
        line = content.count("\n", 0, control.start()) + first_line
        raise ValueError(
            f"{path} is not text: line {line} has the control character {control[0]!r}. "
            "If the file is bare samples, give shape= and dtype=; if it is of another kind, give format="
        )


def _decode_unmarked(path: Path, content: bytes) -> str:
    even, odd = content[0:400:2], content[1:400:2]
    if odd.count(0) > 0.8 * len(odd) and not even.count(0):
        return content.decode("utf-16-le")
    if even.count(0) > 0.8 * len(even) and not odd.count(0):
        return content.decode("utf-16-be")
    try:
        return content.decode("utf-8")
    except UnicodeDecodeError:
        # Line by line, since a file may have been concatenated from sources in different encodings.
        lines = [_decode_utf8_or_cp1252(line) for line in content.splitlines(keepends=True)]
    if b"\0" not in content and (odd_word := GARBLED.search("".join(lines))):
        warn(f"{path} is not UTF-8, and as Windows-1252 it has {odd_word[0][:20]!r}: give encoding= if that is wrong")
    return "".join(lines)


def _decode_utf8_or_cp1252(content: bytes) -> str:
    try:
        return content.decode("utf-8")
    except UnicodeDecodeError:
        return content.decode("cp1252", "replace")
