"""The subcommand ``new``, which copies the template paper or the book into a folder."""

import shlex
import sys
from argparse import Namespace
from collections.abc import Iterable, Iterator
from pathlib import Path

TEMPLATE = Path(__file__).with_name("new-paper")
PACKAGE = Path(__file__).parents[1]
# An installed wheel has the book's sources here. In a checkout, they are beside lib.
PACKED_BOOK = PACKAGE / "book-source"
BOOK = ("SConstruct", "SConscript", "book", "data")
WORKFLOW = ".github/workflows/check.yml"
FROM_THE_TEMPLATE = (".gitignore", WORKFLOW)


def new(options: Namespace) -> None:
    """Start a paper that builds at once, or a working copy of the book. No file is overwritten.

    example: giee new paper && cd paper && scons view
    """
    from giee.cli.requirements import pinned_requirements  # setup.py runs this file before giee can be imported

    folder: Path = options.folder
    sources = {name.replace("dot-", "."): path for name, path in _files(TEMPLATE, ["."])}
    if options.book:
        sources = {name: sources[name] for name in FROM_THE_TEMPLATE}
        sources |= {"README.md": TEMPLATE.with_name("new-book.md"), **dict(book_files(_book_root()))}
    contents = {name: source.read_bytes() for name, source in sources.items()}
    # The pins are known to suit this Python only.
    contents[WORKFLOW] = contents[WORKFLOW].replace(b"PYTHON_VERSION", b"%d.%d" % sys.version_info[:2])
    requirements, warning = pinned_requirements(PACKAGE)
    if (folder / "requirements.txt").is_file():
        source_line = next(line for line in requirements.splitlines() if line.startswith("giee"))
        warning = f"requirements.txt exists already, and is unchanged. The workflow needs this in it: {source_line}"
    else:
        contents["requirements.txt"] = requirements.encode()
    for name in contents:
        path = folder / name
        if path.exists() or path.is_symlink():
            raise ValueError(f"{path} exists already, so nothing was written")
        if blocking := next((parent for parent in path.parents if parent.exists() and not parent.is_dir()), None):
            raise ValueError(f"{blocking} is not a folder, so nothing was written")
    for name, content in contents.items():
        (folder / name).parent.mkdir(parents=True, exist_ok=True)
        with (folder / name).open("xb") as file:
            file.write(content)
    if warning:
        print(warning)
    print(f"Wrote {len(contents)} files. Next: cd {shlex.quote(str(folder))} && scons view")


def book_files(root: Path) -> Iterator[tuple[str, Path]]:
    """Yield the name in a project, and the path, of each of the book's source files. setup.py packs the same ones."""
    return _files(root, BOOK)


def _book_root() -> Path:
    root = PACKED_BOOK if PACKED_BOOK.is_dir() else PACKAGE.parents[1]
    if not all((root / name).exists() for name in BOOK):
        raise ValueError(f"this installation of giee lacks the book, which belongs in {PACKED_BOOK}")
    return root


def _files(root: Path, names: Iterable[str]) -> Iterator[tuple[str, Path]]:
    for name in names:
        for path in [root / name, *sorted((root / name).rglob("*"))]:
            parts = path.relative_to(root).parts
            if path.is_file() and not any(part.startswith(".") or part in ("__pycache__", "cache") for part in parts):
                yield "/".join(parts), path
