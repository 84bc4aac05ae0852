"""What SCons does for ``giee bundle``: build a paper, and pack it for a journal."""

import json
import os
from pathlib import Path

from giee.rules.commands.build import build
from giee.rules.errors import BuildError
from giee.rules.execution.make import survey
from giee.rules.project.graph import STAND_IN, Paper
from giee.rules.session import Session, counted

REQUEST_VARIABLE = "GIEE_BUNDLE_REQUEST"  # holds the paths of the paper and the archive, either of which may be null


def take_request() -> list[str | None] | None:
    """No step inherits the variable."""
    return json.loads(os.environ.pop(REQUEST_VARIABLE, "null"))


def bundle(session: Session, named: str | None, destination: str | None) -> bool:
    from giee.rules.publish.paper.archive import SUFFIXES, write_archive

    project = session.project
    paper = _chosen(session, named)
    archive = Path(destination) if destination else (project.root / paper.name).with_suffix(".zip")
    if not archive.name.endswith(SUFFIXES):
        raise BuildError(f"the archive's name must end with one of {', '.join(SUFFIXES)}, unlike {archive.name}")
    if not archive.parent.is_dir():
        raise BuildError(f"there is no folder {archive.parent}")
    paper.is_named = True
    with session.locked():
        survey(session)
        if not build(session, [paper]):
            return False
        kinds = session.obtained_kinds([paper])
        count, warnings = write_archive(project, paper, kinds, archive)
    for warning in warnings:
        session.warn(f"the archive has a fault: {warning}")
    if stand_ins := [name for name, kind in kinds.items() if kind == STAND_IN]:
        session.warn(f"the paper rests on synthetic stand-ins for {', '.join(stand_ins)}, and says so")
    session.say(f"Wrote {archive}, with {counted(count, 'file')}.")
    return True


def _chosen(session: Session, named: str | None) -> Paper:
    project = session.project
    if not (papers := project.papers()):
        raise BuildError('this project has no paper. Declare one with env.Paper("paper.tex").')
    names = ", ".join(project.relative(paper.source) for paper in papers)
    if named:
        stem = Path(
            os.path.realpath(os.path.dirname(named)), Path(named).name.removesuffix(".tex").removesuffix(".pdf")
        )
        papers = [p for p in papers if stem in (p.source.with_suffix(""), (project.root / p.name).with_suffix(""))]
    if len(papers) != 1:
        raise BuildError(f"name one of the project's papers: {names}")
    return papers[0]
