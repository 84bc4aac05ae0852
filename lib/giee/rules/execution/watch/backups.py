"""Undoing what is written outside the copy of the project that ``check`` runs in.

That takes a path which leads back: one that is spelt in full in a step's code or as a target, or that goes through
a link.
"""

import contextlib
import shutil
from pathlib import Path


def save(path: Path, backups: Path) -> None:
    """Before the first write to an absolute path, copy its file, or note that it was absent."""
    name = path.relative_to(path.anchor)
    copy, absent = backups / "files" / name, backups / "absent" / name / ".absent"
    if path.is_dir() or copy.exists() or absent.exists():
        return
    (copy if path.exists() else absent).parent.mkdir(parents=True, exist_ok=True)
    if path.exists():
        shutil.copy2(path, copy)
    else:
        absent.touch()
        save(path.parent, backups)


def restore(backups: Path) -> None:
    for mark in sorted((backups / "absent").rglob(".absent"), key=lambda path: -len(path.parts)):
        path = backups.anchor / mark.parent.relative_to(backups / "absent")
        with contextlib.suppress(OSError):  # it is gone again, or someone else has put a file in the folder
            path.rmdir() if path.is_dir() else path.unlink()
    for copy in filter(Path.is_file, (backups / "files").rglob("*")):
        path = backups.anchor / copy.relative_to(backups / "files")
        path.parent.mkdir(parents=True, exist_ok=True)
        shutil.copy2(copy, path)
