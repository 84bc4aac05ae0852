"""What a lock holds of a file that the build makes: its numbers, since its bytes differ between machines."""

import re
import warnings
from pathlib import Path
from typing import Any

from giee.rules.digests import digest, file_digest
from giee.rules.fingerprint.reads import files_below

NUMBER = re.compile(r"(?<![\w.])[-+]?(?:\d+\.?\d*|\.\d+)(?:[eE][-+]?\d+)?")
PICTURES = (".png", ".jpg", ".jpeg", ".gif", ".pdf", ".svg", ".eps", ".ps")  # whose pixels depend on the fonts
MOST_SEPARATE_NUMBERS = 100
MOST_TEXT_BYTES = 2**26
UNLOCKED = "a file whose content is not locked"


def made_content(path: Path) -> Any:
    """A value for ``summarize``: what ``giee.read`` gives, or a text's numbers and the digest of its words."""
    import numpy as np

    from giee.io.files import can_read, read

    if path.is_dir():
        return {name: made_content(path / name) for name in sorted(files_below(".", path))}
    if path.suffix.lower() in PICTURES:
        return UNLOCKED
    text = _text(path)
    numbers = [float(word) for word in NUMBER.findall(text or "")]
    if can_read(path) and (text is None or len(numbers) > MOST_SEPARATE_NUMBERS):
        with warnings.catch_warnings(action="ignore"):
            try:
                return read(path)
            except ValueError:
                pass
    if text is None:
        return UNLOCKED
    words = digest(NUMBER.sub(" # ", text).split(), 16)
    return {"words": words, "numbers": numbers if len(numbers) <= MOST_SEPARATE_NUMBERS else np.array(numbers)}


def supplied_content(path: Path) -> Any:
    """A user's own file is locked by its digest, and a folder by one digest of all its files."""
    if not path.is_dir():
        return path
    return f"sha256:{digest([[name, file_digest(path / name)] for name in sorted(files_below('.', path))])}"


def _text(path: Path) -> str | None:
    if path.stat().st_size > MOST_TEXT_BYTES:
        return None
    content = path.read_bytes()
    return None if b"\0" in content else content.decode("utf-8", "replace")
