"""The kinds of thing that a step can be seen to read, and how to look at each.

A read is written ``KIND:NAME``. A name within the project is relative to its root, so that the project can move.
"""

import glob
import os
import stat
from collections.abc import Mapping
from pathlib import Path

from giee.rules.digests import digest
from giee.rules.errors import BuildError

FILE = "file"  # its content
ENTRY = "entry"  # whether it is a file, a folder or absent
SIZE = "size"  # that, and a file's size
LINK = "link"  # where a symbolic link points
LISTING = "listing"  # the names that match a glob pattern
FOLDER = "folder"  # the names and content of all files below it
PROGRAM = "program"  # the content of the file that PATH gives for the name
VARIABLE = "variable"  # an environment variable, or with a final * all whose names start so
WRITTEN = "written"  # not a read: the content of a file that the step left in the project
ON_DISK = (FILE, ENTRY, SIZE, LINK, LISTING, FOLDER)

MOST_FILES = 200_000


def split(read: str) -> tuple[str, str]:
    kind, _, name = read.partition(":")
    return kind, name


def entry_state(kind: str, path: str | Path) -> str | None:
    """What an ENTRY, SIZE or LINK is now. None stands for absent."""
    try:
        if kind == LINK:
            return os.readlink(path)
        status = os.stat(path)
    except (OSError, ValueError):
        return None
    if stat.S_ISDIR(status.st_mode):
        return "folder"
    return f"file of {status.st_size} bytes" if kind == SIZE else "file"


def variable_state(name: str, variables: Mapping[str, str | None] = os.environ) -> str | None:
    """The digest of a variable's value, which may be a secret. None if it is not set."""
    if name.endswith("*"):
        return digest(sorted(item for item in variables.items() if item[0].startswith(name[:-1]) and item[1]), 16)
    return None if variables.get(name) is None else digest(variables[name], 16)


def matching_names(pattern: str, root: str | Path) -> set[str]:
    return {os.path.normpath(name) for name in glob.glob(pattern, root_dir=root, include_hidden=True)}


def files_below(name: str, root: str | Path) -> list[str]:
    """The names of all files below a folder, through links, but not in repositories, environments or bytecode."""
    top, names, visited = os.path.join(root, name), [], set()
    for folder, folders, files in os.walk(top, followlinks=True):
        real = os.path.realpath(folder)
        if real in visited or (folder != top and is_tool_folder(folder)):
            folders.clear()
            continue
        visited.add(real)
        folders.sort()
        prefix = os.path.join(name, os.path.relpath(folder, top))
        names += [os.path.normpath(os.path.join(prefix, file)) for file in files]
        if len(names) + len(visited) > MOST_FILES:
            raise BuildError(
                f"the folder {name} has over {MOST_FILES} entries, too many to follow as a whole. "
                "Pass its name as a string parameter, and the build will follow the files that are read."
            )
    return names


def is_tool_folder(folder: str | Path) -> bool:
    """Whether it is a repository's database, a cache of bytecode, or a Python environment."""
    return os.path.basename(folder) in (".git", ".hg", ".svn", "__pycache__") or any(
        os.path.exists(os.path.join(folder, mark)) for mark in ("pyvenv.cfg", "conda-meta")
    )


def describe_change(read: str, before: str | None, now: str | None) -> str:
    kind, name = split(read)
    if kind == VARIABLE:
        return f"the variable {name} {'is now set' if before is None else 'changed' if now else 'is no longer set'}"
    if kind == LISTING:
        folder, _, pattern = name.rstrip("/").rpartition("/")
        where = f"in the folder {folder or '.'}" if pattern == "*" else f"that match {name}"
        return f"the list of files {where} changed"
    if kind == WRITTEN:
        return f"the file {name}, which it wrote, {'changed' if now else 'is gone'}"
    noun = kind if kind in (FOLDER, PROGRAM, LINK) else FOLDER if FOLDER in (before, now) else FILE
    return f"the {noun} {name} {'has appeared' if before is None else 'changed' if now else 'is gone'}"
