"""burn and clean. A file is the build's to delete only if a record says that the build made it."""

import contextlib
import json
from collections.abc import Iterator
from pathlib import Path

from giee.rules.gallery import gallery_file, write_gallery
from giee.rules.graph import Figure, Node, upstream
from giee.rules.records import read_record
from giee.rules.session import Session, counted


def burn(session: Session, figures: list[Figure]) -> bool:
    burnable = [figure for figure in figures if figure.class_ != "NR"]
    _remove(session, upstream(burnable), figures, ("work", "figs"), "Burned")
    if gallery_file(session.project).exists() and not session.is_dry:
        write_gallery(session, [])
    return True


def clean(session: Session, figures: list[Figure]) -> bool:
    intermediates = [node for node in upstream(figures) if not isinstance(node, Figure)]
    _remove(session, intermediates, figures, ("work",), "Cleaned")
    return True


def _remove(session: Session, nodes: list[Node], figures: list[Figure], folders: tuple[str, ...], done: str) -> None:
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
    """The record comes last, so that if we are killed it is still there to vouch for what is left."""
    project = session.project
    paths = [project.root / name for name in (*node.files, node.record)]
    if _is_a_record(paths[-1]):
        return paths
    for path in filter(Path.is_file, paths):
        session.say(f"Left {project.relative(path)}, since no record says that the build made it.")
    return []


def _is_a_record(path: Path) -> bool:
    """Perhaps a spoilt one, but not someone else's JSON."""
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
