"""burn: delete figures, outputs and their intermediates, but only files that a record says the build made."""

import contextlib
import json
from collections.abc import Container, Iterator
from pathlib import Path

from giee.rules.execution.make import survey
from giee.rules.project.graph import OUTPUT_RECORDS, Node, Output, Result, upstream
from giee.rules.publish.gallery import gallery_file, write_gallery
from giee.rules.session import Session, counted
from giee.rules.store.records import read_record
from giee.rules.store.trials import forget_trials


def burn(session: Session, goals: list[Node], kept: Container[Node] = ()) -> bool:
    behind = upstream(goals, through_files=True)
    spared = {node for node in behind if isinstance(node, Result) and node.class_ != "ER"}
    spared -= {goal for goal in goals if getattr(goal, "class_", "") == "CR"}
    remove(
        session,
        [node for node in behind if node not in spared and node not in kept],
        goals,
        "Burned",
        with_results=True,
    )
    if not session.is_dry:
        forget_trials(session.project, behind)
    if gallery_file(session.project).exists() and not session.is_dry:
        survey(session)
        write_gallery(session, [])
    return True


def remove(session: Session, nodes: list[Node], goals: list[Node], done: str, *, with_results: bool = False) -> None:
    """Delete the nodes' files and kept results. If the goals are all that there are, delete the orphans too."""
    project = session.project
    paths = [path for node in nodes for path in _files_of(session, node)]
    is_all = all(result in goals for result in project.results() if result.class_ == "ER")
    if not session.is_dry:  # first, so that after a kill nothing that was burned can come back
        session.kept.drop(None if is_all else [*nodes, *goals])
    if is_all:
        paths += _orphans(session, project.root / "work")
        paths += [*_orphans(session, project.root / "figs"), *_orphaned_outputs(session)] if with_results else []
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
            if project.relative(path).startswith(("work/", "figs/")):
                with contextlib.suppress(OSError):
                    path.parent.rmdir()
    if not session.is_dry:
        session.say(f"{done} {counted(removed, 'file')}.")


def _files_of(session: Session, node: Node) -> list[Path]:
    """List the files to delete. The record comes last, so that after a kill it still names the files that are left."""
    project = session.project
    paths = [project.root / name for name in (*node.files, node.record)]
    if _is_a_record(paths[-1]):
        record = session.state.record(node) if isinstance(node, Output) else None
        companions = session.state.unchanged_files(paths[0].parent, record, besides=[paths[0].name]) if record else []
        return companions + paths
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
        if (
            record
            and path.stem == record["name"]
            and path.parent != project.root / OUTPUT_RECORDS
            and record.get("class", "ER") == "ER"
        ):
            is_in_place = "chapter" not in record or path.parent == folder / record["chapter"]
            if is_in_place:  # and not a copy that the user keeps
                yield from session.state.unchanged_files(path.parent, record)
                yield path


def _orphaned_outputs(session: Session) -> Iterator[Path]:
    project = session.project
    for path in (project.root / OUTPUT_RECORDS).rglob("*.json"):
        name = path.relative_to(project.root / OUTPUT_RECORDS).as_posix().removesuffix(".json")
        if name not in project.outputs and (record := read_record(path)) and record["name"] == name:
            files = session.state.unchanged_files((project.root / name).parent, record)
            yield from (file for file in files if file not in project.products)
            yield path
