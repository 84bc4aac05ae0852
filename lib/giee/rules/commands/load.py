"""The build's side of ``giee.rules.load``: bring one step up to date, and leave its file for the caller."""

import os
import pickle
import shutil
from pathlib import Path

from giee.rules.errors import BuildError, suggestion
from giee.rules.execution.load_request import ANSWER, ERROR, LOAD_VARIABLE, NAME, VALUE, Loaded
from giee.rules.execution.make import make, survey
from giee.rules.execution.outcome import Outcome
from giee.rules.project.graph import Node, Project
from giee.rules.publish.gallery import write_gallery
from giee.rules.session import Session


def take_request() -> Path | None:
    """The folder that holds the step's name, and gets the answer. No step inherits the variable."""
    name = os.environ.pop(LOAD_VARIABLE, None)
    return Path(name) if name else None


def answer_request(session: Session, folder: Path) -> bool:
    from giee.rules.execution.pickling import pickled

    project = session.project
    try:
        node = _named(project, (folder / NAME).read_text("utf-8"))
    except BuildError as error:
        (folder / ERROR).write_text(str(error), "utf-8")
        return False
    with session.locked():  # until the file is ours, since an experiment could replace it
        if not make_quietly(session, [node]):
            return False
        try:
            os.link(project.root / node.files[0], folder / VALUE)
        except OSError:
            shutil.copyfile(project.root / node.files[0], folder / VALUE)
        kinds, fingerprints = session.obtained_kinds([node]), session.state.fingerprints
        session.explain_stand_ins()
        classes = pickled(fingerprints.classes(node, kinds), project.root)
        (folder / ANSWER).write_bytes(pickle.dumps(Loaded(classes, dict(fingerprints.sources.texts), project.modules)))
    return True


def make_quietly(session: Session, nodes: list[Node], products: tuple[Path, ...] = ()) -> bool:
    """Make nodes and products with no summary, and return whether that succeeded. The caller holds the lock."""
    survey(session)
    outcome = Outcome()
    try:
        make(session, nodes, [*map(session.graph.entry, products)], outcome)
    finally:
        if outcome.stale:
            write_gallery(session, [figure for figure in session.project.figures.values() if outcome.stopped(figure)])
        session.state.fingerprints.save()
    return not outcome.has_failed


def _named(project: Project, name: str) -> Node:
    steps = [step for step in project.steps.values() if name in (step.name, step.full_name)]
    steps = [step for step in steps if step.full_name == name] or steps
    if len(steps) > 1:
        raise BuildError(f"say which step is meant: {' or '.join(step.full_name for step in steps)}")
    if steps or name in project.data_sets:
        return steps[0] if steps else project.data_sets[name]
    if result := project.figures.get(name) or project.outputs.get(name):
        inputs = ", ".join(getattr(need, "full_name", need.name) for need in result.needs)
        raise BuildError(f"{result} has no value to load.{f' It is made from {inputs}.' * bool(inputs)}")
    names = [*(step.name for step in project.steps.values()), *project.data_sets]
    raise BuildError(f"{project.root} has no step {name!r}.{suggestion(name, names)}")
