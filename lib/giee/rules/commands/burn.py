"""burn: delete figures and their intermediates. Only files that a record says the build made are deleted."""

import contextlib
import json
from collections.abc import Iterator
from pathlib import Path

from giee.rules.project.graph import Figure, Node, upstream
from giee.rules.publish.gallery import gallery_file, write_gallery
from giee.rules.session import Session, counted
from giee.rules.store.records import read_record


def burn(session: Session, figures: list[Figure]) -> bool:
    burnable = [figure for figure in figures if figure.class_ != "NR"]
    remove(session, upstream(burnable), figures, ("work", "figs"), "Burned")
    if gallery_file(session.project).exists() and not session.is_dry:
        write_gallery(session, [])
    return True


def remove(session: Session, nodes: list[Node], figures: list[Figure], folders: tuple[str, ...], done: str) -> None:
    """Delete the nodes' files. If the figures are all that there are, delete the orphans in ``folders`` too."""
    project = session.project
    paths = [path for node in nodes for path in _files_of(session, node)]
    if all(figure in figures for figure in project.figures.values() if figure.class_ == "ER"):
        paths += [path for folder in folders for path in _orphans(session, project.root / folder)]
    for node in nodes:
        session.state.forget(node)

    removed, supplied = 0, project.supplied_files()
    for path in paths:
        if not path.is_file():
            continue
        if project.is_behind_link(path):
            session.say(f"Left {project.relative(path)}, which lies behind a symbolic link.")
        elif path.resolve() in supplied:
            session.say(f"Left {project.relative(path)}, which is an input.")
        elif session.is_dry:
            session.say(f"would delete {project.relative(path)}")
        else:
            path.unlink()
            removed += 1
            with contextlib.suppress(OSError):
                path.parent.rmdir()
    if not session.is_dry:
        session.say(f"{done} {counted(removed, 'file')}.")


def _files_of(session: Session, node: Node) -> list[Path]:
    """List the files to delete. The record comes last, so that after a kill it still names the files that are left."""
    project = session.project
    paths = [project.root / name for name in (*node.files, node.record)]
    if _is_a_record(paths[-1]):
        return paths
    for path in filter(Path.is_file, paths):
        session.say(f"Left {project.relative(path)}, since no record says that the build made it.")
    return []


def _is_a_record(path: Path) -> bool:
    """Whether the file is a record of ours, even a damaged one, and not some other JSON file."""
    try:
        return "fingerprint" in json.loads(path.read_bytes())
    except (OSError, TypeError):
        return False
    except ValueError:
        return True


def _orphans(session: Session, folder: Path) -> Iterator[Path]:
    """What the build made for steps and figures that no SConscript has any more, if nobody has changed it."""
    project = session.project
    declared = {node.record for node in project.nodes()}
    for path in [*folder.glob("*.json"), *folder.glob("*/*.json")]:
        record = None if project.relative(path) in declared else read_record(path)
        if record and path.stem == record["name"] and record.get("class", "ER") == "ER":
            is_in_place = "chapter" not in record or path.parent == folder / record["chapter"]
            if is_in_place:  # and not a copy that the user keeps
                yield from session.state.unchanged_files(path, record)
                yield path
