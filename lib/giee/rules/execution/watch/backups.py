"""Undoing what a step writes into the real project during ``check``.

``check`` runs in a copy, so this is needed only for a path that leads back: one that is written out in full in the
step's code, or that goes through a link.
"""

import contextlib
import os
import shutil
from pathlib import Path

from giee.rules.execution.messages import Setup


def save(path: str, setup: Setup) -> None:
    """Before the first write to a file of the real project, copy it, or note that it was absent."""
    if setup.real_root is None or setup.backups is None:
        return
    real = Path(os.path.realpath(path))
    if not real.is_relative_to(setup.real_root) or real.is_dir():
        return
    name = real.relative_to(setup.real_root)
    copy, absent = setup.backups / "files" / name, setup.backups / "absent" / name / ".absent"
    if copy.exists() or absent.exists():
        return
    (copy if real.exists() else absent).parent.mkdir(parents=True, exist_ok=True)
    if real.exists():
        shutil.copy2(real, copy)
    else:
        absent.touch()


def restore(backups: Path, real_root: Path) -> None:
    for mark in sorted((backups / "absent").rglob(".absent"), key=lambda path: -len(path.parts)):
        path = real_root / mark.parent.relative_to(backups / "absent")
        with contextlib.suppress(OSError):  # it is gone again, or someone else has put a file in the folder
            path.rmdir() if path.is_dir() else path.unlink()
    for copy in filter(Path.is_file, (backups / "files").rglob("*")):
        path = real_root / copy.relative_to(backups / "files")
        path.parent.mkdir(parents=True, exist_ok=True)
        shutil.copy2(copy, path)
