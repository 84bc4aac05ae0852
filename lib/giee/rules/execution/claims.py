"""Running a job on the inputs of each of several figures, as ``challenge`` and experiments do with claims."""

from typing import Any

from giee.rules.execution.jobs import Examination
from giee.rules.execution.make import make, survey
from giee.rules.execution.outcome import Outcome
from giee.rules.project.graph import Figure, Node
from giee.rules.session import Session


def examine(session: Session, figures: list[Figure], kind: type[Examination]) -> dict[Node, Any]:
    """Bring the figures' inputs up to date, and return a job's verdict for each figure whose inputs were made."""
    from giee.rules.execution.scheduler import Scheduler

    verdicts: dict[Node, Any] = {}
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
        jobs: list[Node] = [kind.of(figure) for figure in figures if figure in ready]
        for figure in figures:
            session.state.fingerprints.include(figure.claim)
        outcome = Outcome()
        if jobs:
            Scheduler(session, jobs, ready, session.obtained_kinds(ready), outcome).run()
        verdicts |= outcome.verdicts
        postponed = [job.figure for job in outcome.postponed if isinstance(job, kind)]
        if figures := [figure for figure in figures if figure in postponed]:
            survey(session)
    return verdicts
