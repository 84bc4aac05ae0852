"""burn and clean."""

import contextlib
import glob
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
    _remove(
        session,
        [node for node in upstream(figures) if not isinstance(node, Figure)],
        figures,
        ("work",),
        "Cleaned",
    )
    return True


def _remove(session: Session, nodes: list[Node], figures: list[Figure], folders: tuple[str, ...], done: str) -> None:
    project = session.project
    paths = [project.root / name for node in nodes for name in (node.record, *node.files)]
    if all(figure in figures for figure in project.figures.values() if figure.class_ == "ER"):
        paths += [path for folder in folders for path in _orphans(session, project.root / folder)]
    paths += [part for path in paths for part in path.parent.glob(f".{glob.escape(path.name)}.*.part")]
    for node in nodes:
        session.state.forget(node)

    removed = 0
    for path in paths:
        if not (path.is_file() or path.is_symlink()):
            continue
        if path.parent.resolve() != project.root.resolve() / path.parent.relative_to(project.root):
            session.say(f"Left {project.relative(path)}, which lies behind a symbolic link.")
            continue
        removed += 1
        if session.is_dry:
            session.say(f"would delete {project.relative(path)}")
        else:
            path.unlink()
            with contextlib.suppress(OSError):
                path.parent.rmdir()
    if not session.is_dry:
        session.say(f"{done} {counted(removed, 'file')}.")


def _orphans(session: Session, folder: Path) -> Iterator[Path]:
    """What the build made for steps and figures that no SConscript has any more. Their records prove it."""
    project = session.project
    declared = {node.record for group in (project.data_sets, project.steps, project.figures) for node in group.values()}
    for path in [*folder.glob("*.json"), *folder.glob("*/*.json")]:
        record = None if project.relative(path) in declared else read_record(path)
        if record and path.stem == record["name"] and record.get("class", "ER") == "ER":
            is_in_place = "chapter" not in record or path.parent == folder / record["chapter"]
            if is_in_place:  # and not a copy that the user keeps
                yield from (path, *(path.with_name(Path(name).name) for name in record["files"]))
