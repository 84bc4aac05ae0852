"""challenge: spoil each computed array that a figure draws, and name the spoilings that its claim accepts."""

import sys
import time

from giee.rules.errors import suggestion
from giee.rules.execution.calls import Verdict
from giee.rules.execution.claims import examine
from giee.rules.execution.jobs import Challenge
from giee.rules.project.graph import Figure, Node, is_within
from giee.rules.publish.gallery import write_gallery
from giee.rules.session import Session, counted, results_only


def challenge(session: Session, goals: list[Node]) -> bool:
    start = time.perf_counter()
    figures = [each for each in results_only(goals, "challenge") if isinstance(each, Figure) and each.class_ != "NR"]
    if session.is_dry or not figures:
        session.say(f"{counted(len(figures), 'figure')} would be challenged.")
        return True
    keep_going, session.keep_going = session.keep_going, True  # one run names every fault
    try:
        verdicts = examine(session, figures, Challenge)
    finally:
        session.keep_going = keep_going
        write_gallery(session, [])
        session.state.fingerprints.save()
    failed = 0
    for figure in figures:
        if faults := _faults(figure, verdicts.get(figure)):
            failed += 1
            print(f"{figure.name} fails the challenge:", *faults, sep="\n  ", file=sys.stderr)
    tried = [ways for verdict in verdicts.values() for ways in verdict.accepted.values()]
    exempted = sum(len(verdict.exempted) for verdict in verdicts.values())
    session.say(
        f"{len(figures) - failed} of {counted(len(figures), 'figure')} passed the challenge: "
        f"{counted(len(tried), 'array')} tried, {exempted} exempted, "
        f"{counted(sum(map(len, tried)), 'spoiling')} accepted, {time.perf_counter() - start:.1f} s."
    )
    return not failed


def _faults(figure: Figure, verdict: Verdict | None) -> list[str]:
    if verdict is None:
        return ["it could not be tried, since a step, the drawing or the claim fails with nothing spoiled"]
    faults = [
        f"exempt names {name!r}, which is none of its computed arrays ({', '.join(verdict.arrays)})."
        f"{suggestion(name, verdict.arrays)}"
        for name in figure.exempt
        if not any(is_within(array, name) for array in verdict.arrays)
    ]
    accepted = {name: ways for name, ways in verdict.accepted.items() if ways}
    if accepted and figure.claim is None:
        return [*faults, f"it has no claim, and draws {', '.join(accepted)}"]
    return faults + [f"{name}: the claim accepts {', '.join(ways)}" for name, ways in accepted.items()]
