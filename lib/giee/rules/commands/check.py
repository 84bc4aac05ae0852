"""check: recompute from raw data, run the claims, and compare with the locks."""

import sys
import tempfile
import time
from pathlib import Path

from giee.rules.fingerprint.fingerprints import Kinds
from giee.rules.project.graph import Figure, upstream
from giee.rules.session import Session, counted
from giee.rules.store.locks import Lock, differences, kind_key, read_lock
from giee.rules.store.records import Record
from giee.rules.store.state import State


def check(session: Session, figures: list[Figure]) -> bool:
    start = time.perf_counter()
    figures = [figure for figure in figures if figure.class_ != "NR"]
    if session.is_dry or not figures:
        session.say(f"{counted(len(figures), 'figure')} would be checked.")
        return True
    locks = {chapter: read_lock(chapter) for chapter in {figure.chapter for figure in figures}}
    kinds = session.obtained_kinds(figures)
    session.explain_stand_ins()
    faults = {
        figure: found + (_lock_faults(figure, record, locks[figure.chapter]) if record else [])
        for figure, found, record in _recompute(session, figures, kinds)
    }
    failed = [figure for figure in figures if faults[figure]]
    for figure in failed:
        print(f"{figure.name} fails the check:", *faults[figure], sep="\n  ", file=sys.stderr)
    passed = f"{len(figures) - len(failed)} of {counted(len(figures), 'figure')} passed the check"
    session.say(f"{passed}, {time.perf_counter() - start:.1f} s.")
    return not failed


def _recompute(session: Session, figures: list[Figure], kinds: Kinds) -> list[tuple[Figure, list[str], Record | None]]:
    """Each figure, with what failed on the way to it and its record, made from raw data in a scratch folder."""
    from giee.rules.execution.jobs import Claim
    from giee.rules.execution.scheduler import Scheduler

    fingerprints = session.state.fingerprints
    for figure in figures:
        if figure.claim is not None:
            fingerprints.include(figure.claim)
    nodes = upstream(figures) + [Claim.of(figure) for figure in figures if figure.claim is not None]
    with tempfile.TemporaryDirectory(prefix="giee-check-") as scratch:
        state = State(Path(scratch), fingerprints)
        outcome = Scheduler(session, state, nodes, figures, kinds).run(keep_going=True)
        fingerprints.save()
        return [(f, [f"{node} failed" for node in outcome.stopped(f)], state.record(f)) for f in figures]


def _lock_faults(figure: Figure, record: Record, lock: Lock) -> list[str]:
    kind = kind_key(record["data"])
    if kind not in lock.get(figure.name, {}):
        return [f"it has no lock ({kind}). Look at the figure, then accept it with `scons lock {figure.name}`."]
    return list(differences(lock[figure.name][kind], record["numbers"], figure.tolerance))
