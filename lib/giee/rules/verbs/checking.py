"""check and lock."""

import sys
import tempfile
import time
from pathlib import Path

from giee.rules.fingerprints import Kinds
from giee.rules.graph import Figure, upstream
from giee.rules.locks import Lock, differences, kind_key, lock_file, read_lock, write_lock
from giee.rules.records import Record
from giee.rules.session import Session, counted
from giee.rules.state import State
from giee.rules.verbs.making import build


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
    from giee.rules.jobs import Claim
    from giee.rules.runner import Runner

    fingerprints = session.state.fingerprints
    for figure in figures:
        if figure.claim is not None:
            fingerprints.include(figure.claim)
    nodes = upstream(figures) + [Claim.of(figure) for figure in figures if figure.claim is not None]
    with tempfile.TemporaryDirectory(prefix="giee-check-") as scratch:
        state = State(Path(scratch), fingerprints)
        outcome = Runner(session, state, nodes, figures, kinds).run(keep_going=True)
        fingerprints.remember()
        return [(f, [f"{node} failed" for node in outcome.stopped(f)], state.record(f)) for f in figures]


def _lock_faults(figure: Figure, record: Record, lock: Lock) -> list[str]:
    kind = kind_key(record["data"])
    if kind not in lock.get(figure.name, {}):
        return [f"it has no lock ({kind}). Look at the figure, then accept it with `scons lock {figure.name}`."]
    return list(differences(lock[figure.name][kind], record["numbers"], figure.tolerance))


def lock(session: Session, figures: list[Figure]) -> bool:
    figures = [figure for figure in figures if figure.class_ != "NR"]
    locks = {figure.chapter: read_lock(figure.chapter) for figure in figures}
    if not build(session, figures):
        return False
    for chapter, locked in locks.items():
        name = session.project.relative(lock_file(chapter))
        if session.is_dry:
            session.say(f"would write {name}")
            continue
        members = [figure for figure in figures if figure.chapter is chapter]
        for figure in members:
            record = session.state.record(figure) or {}
            locked.setdefault(figure.name, {})[kind_key(record["data"])] = record["numbers"]
        declared = {figure.name for figure in session.project.figures.values() if figure.chapter is chapter}
        write_lock(chapter, {figure: entry for figure, entry in locked.items() if figure in declared})
        session.say(f"Locked {counted(len(members), 'figure')} in {name}.")
    return True
