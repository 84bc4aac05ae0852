"""debug: run one step or drawing in this process, where pdb can reach it. What it makes is thrown away."""

import os
import sys
from collections.abc import Iterator
from contextlib import chdir, contextmanager
from pathlib import Path

from giee.rules.commands.load import make_quietly
from giee.rules.errors import BuildError
from giee.rules.fingerprint.snapshot import Snapshot
from giee.rules.project.graph import Figure, Node, Paper, PaperValues, Step, upstream
from giee.rules.session import Session


def debug(session: Session, goals: list[Node]) -> bool:
    if len(goals) != 1:
        raise BuildError("debug takes one step or figure, as in `scons debug NAME`. Nothing was done.")
    node = _meant(session, goals[0])
    if isinstance(node, Paper | PaperValues) or (isinstance(node, Figure) and node.function is None):
        raise BuildError(f"{node} has no function to debug")
    if session.is_dry:
        session.say(f"would debug {node}")
        return True
    with session.locked():  # released before pdb waits for the user, so that other commands can work
        if not make_quietly(session, node.needs, tuple(sorted(node.prerequisites))):
            return False
    session.say(f"Debugging {node}.")
    has_finished = _run_here(session, node)
    session.say(f"{'Finished' if has_finished else 'Stopped'} {node}. Nothing of it was stored.")
    return has_finished


def _meant(session: Session, node: Node) -> Node:
    """A figure hides the step that shares its name. While that step is stale, the figure could not be reached."""
    twins: list[Node] = [step for step in upstream([node])[:-1] if type(step) is Step and step.name == node.name]
    if isinstance(node, Figure) and twins:
        return node if twins[-1] in session.state.current(twins[-1:], session.expected_kinds(twins)) else twins[-1]
    return node


def _run_here(session: Session, node: Node) -> bool:
    import bdb
    import pdb
    import pickle
    import tempfile

    from giee.rules.execution.jobs import call_for
    from giee.rules.execution.pickling import pickled
    from giee.rules.execution.worker import importing_nearest, users_traceback

    project, kinds = session.project, session.obtained_kinds([node])
    with (
        tempfile.TemporaryDirectory(prefix="giee-debug-") as folder,
        _as_in_a_worker(session, node),
        importing_nearest(project.modules),
    ):
        from giee.rules.execution import tasks

        call = call_for(node, kinds, session, [Path(folder, Path(name).name) for name in node.files])
        try:
            task, arguments = pickle.loads(pickled(call, project.root, for_pdb=True))
            getattr(tasks, task)(*arguments)
        except bdb.BdbQuit:
            return False
        except (Exception, SystemExit) as error:
            print(users_traceback(error), file=sys.stderr, flush=True)
            pdb.post_mortem(error.__traceback__)
            return False
    return True


@contextmanager
def _as_in_a_worker(session: Session, node: Node) -> Iterator[None]:
    """Set the worker's folder and variables. With its stamps, numba cannot take a stale kernel from its cache."""
    from giee.rules.execution.processes import ENVIRONMENT, THREAD_LIMITS

    fingerprints, before = session.state.fingerprints, dict(os.environ)
    snapshot = next(finder for finder in sys.meta_path if isinstance(finder, Snapshot))
    fingerprints.of([node], session.obtained_kinds([node]))
    snapshot.sources, snapshot.kernel_stamps = dict(fingerprints.sources.texts), fingerprints.kernel_stamps()
    os.environ.update(ENVIRONMENT)
    if "numba" not in sys.modules:  # which refuses a later change of its threads
        os.environ.update(dict.fromkeys(THREAD_LIMITS, str(min(node.threads, session.jobs))))
    try:
        with chdir(session.project.root):
            yield
    finally:
        os.environ.clear()
        os.environ.update(before)
