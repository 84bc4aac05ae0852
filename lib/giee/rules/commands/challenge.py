"""challenge: spoil each computed array that a figure draws, and name the spoilings that its claim accepts."""

import sys
import time

from giee.rules.errors import suggestion
from giee.rules.execution.calls import Verdict
from giee.rules.execution.jobs import Challenge
from giee.rules.execution.make import make, survey
from giee.rules.execution.outcome import Outcome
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
        verdicts = _verdicts(session, figures)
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


def _verdicts(session: Session, figures: list[Figure]) -> dict[Node, Verdict]:
    """Bring the figures' inputs up to date, and run a job for each figure whose inputs could be made."""
    from giee.rules.execution.scheduler import Scheduler

    verdicts: dict[Node, Verdict] = {}
    while figures:
        inputs = [*dict.fromkeys(need for figure in figures for need in figure.needs)]
        products = sorted({path for figure in figures for path in figure.prerequisites})
        make(session, inputs, [*map(session.graph.entry, products)], built := Outcome())
        ready: list[Node] = [
            figure
            for figure in figures
            if session.state.outdated.isdisjoint(figure.prerequisites)
            and not built.stopped(figure)
            and session.state.current(figure.needs, session.expected_kinds(figure.needs)).issuperset(figure.needs)
        ]
        jobs: list[Node] = [Challenge.of(figure) for figure in figures if figure in ready]
        for figure in figures:
            session.state.fingerprints.include(figure.claim)
        outcome = Outcome()
        if jobs:
            Scheduler(session, jobs, ready, session.obtained_kinds(ready), outcome).run()
        verdicts |= outcome.verdicts
        postponed = [job.figure for job in outcome.postponed if isinstance(job, Challenge)]
        if figures := [figure for figure in figures if figure in postponed]:
            survey(session)
    return verdicts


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
