"""A copy of the project with nothing built in it, in which ``check`` runs."""

import os
import re
import shutil
import sys
from contextlib import suppress
from pathlib import Path

from giee._atomic import UNFINISHED
from giee.rules.fingerprint.reads import is_tool_folder
from giee.rules.fingerprint.snapshot import LIBRARY
from giee.rules.project.graph import EXPERIMENTS, KEPT
from giee.rules.session import Session

# Larger files are linked, and so are all files once the total is spent.
MOST_BYTES_IN_A_FILE = 2**25
MOST_BYTES = 2**29


def copy_project(session: Session, scratch: Path) -> Path:
    """Returns the copy's root. Links stand for its neighbours, so that a path such as ``../data`` still works."""
    root = session.project.root
    for folder in reversed(root.parents):
        (copy := scratch / folder.relative_to(root.anchor)).mkdir(parents=True)
        with suppress(OSError):  # a folder that we may enter and not list
            for entry in folder.iterdir():
                if not root.is_relative_to(entry):
                    (copy / entry.name).symlink_to(entry)
    _Copier(session, copy := scratch / root.relative_to(root.anchor)).copy_folder(root)
    return copy


def scons_command(session: Session, copy: Path) -> tuple[list[str], dict[str, str]]:
    """This command, less the options that choose its folder, and variables such as PATH that point into the copy."""
    words, given = [], iter(sys.argv[1:])
    for word in given:
        # -C may end a group of short options, and its folder may be the next word.
        if found := re.fullmatch(r"(-[a-zA-BD-Z]*)C(.*)|--directory(?:=(.+))?", word):
            words += [found[1]] if found[1] not in (None, "-") else []
            if not (found[2] or found[3]):
                next(given)
        else:
            words.append(word)
    variables = dict(os.environ)
    if folders := [folder for folder in variables.get("PYTHONPATH", "").split(os.pathsep) if folder]:
        variables["PYTHONPATH"] = os.pathsep.join(str(session.launch_folder / folder) for folder in folders)
    root = re.compile(rf"(?<![\w./-]){re.escape(str(session.project.root))}(?![^/:])")
    variables = {name: root.sub(lambda _: str(copy), value) for name, value in variables.items()}
    return [sys.executable, "-P", "-m", "SCons", "-Q", *words], variables


class _Copier:
    def __init__(self, session: Session, copy: Path) -> None:
        project = session.project
        self._root, self._copy, self._bytes_left = project.root, copy, MOST_BYTES
        supplied = {path for node in project.nodes() if getattr(node, "class_", "") == "NR" for path in node.paths}
        declared = {project.absolute(path) for node in project.nodes() for path in node.paths}
        records = {project.root / node.record for node in project.nodes()}
        stores = {project.root / name for name in ("work/.sconsign.dblite", KEPT, EXPERIMENTS)}
        self._left_out = {*project.products, *records, *stores} - supplied
        written = {project.absolute(name): writer for name, writer in session.state.reads.written.items()}
        self._written = set(written)
        # What a step left, such as a cache, is not raw data.
        self._left_out |= {path for path, writer in written.items() if writer.is_made_by(writer.key)} - declared
        self._will_be_written = {folder for path in self._left_out | self._written for folder in path.parents}

    def copy_folder(self, folder: Path) -> None:
        (self._copy / folder.relative_to(self._root)).mkdir()
        for path in sorted(folder.iterdir()):
            copy = self._copy / path.relative_to(self._root)
            if path in self._left_out or UNFINISHED.fullmatch(path.name):
                continue
            if path.is_dir() and (path in self._will_be_written or self._is_worth_copying(path)):
                self.copy_folder(path)
            elif path.is_symlink() and path not in self._written:
                target = path.resolve()
                copy.symlink_to(
                    self._copy / target.relative_to(self._root) if target.is_relative_to(self._root) else target
                )
            elif path.is_file() and os.access(path, os.R_OK) and (path in self._written or self._can_afford(path)):
                shutil.copy2(path, copy)
                copy.chmod(copy.stat().st_mode | 0o200)
            else:
                copy.symlink_to(path)

    def _is_worth_copying(self, folder: Path) -> bool:
        """giee itself is linked, so that its compiled kernels are shared."""
        if folder.name == "__pycache__":  # with the project's own compiled kernels
            return True
        is_shared = folder in (LIBRARY, self._root / "data/cache") or is_tool_folder(folder) or folder.is_symlink()
        is_tools_cache = folder.name.startswith(".") and folder.name.endswith("cache")
        return not (is_shared or is_tools_cache) and os.access(folder, os.R_OK | os.X_OK)

    def _can_afford(self, file: Path) -> bool:
        size = file.stat().st_size
        # A script is always copied: ``Path(__file__).resolve()`` must not lead back.
        if file.suffix != ".py" and size > min(MOST_BYTES_IN_A_FILE, self._bytes_left):
            return False
        self._bytes_left -= size
        return True
