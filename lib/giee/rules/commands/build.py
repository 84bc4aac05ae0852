"""build: bring figures up to date."""

import time

from giee.rules.project.graph import Figure
from giee.rules.publish.gallery import gallery_file, write_gallery
from giee.rules.session import Session, counted


def build(session: Session, figures: list[Figure]) -> bool:
    start = time.perf_counter()
    state, kinds = session.state, session.obtained_kinds(figures)
    nodes = state.to_make(figures, kinds)
    stale = [node for node in nodes if isinstance(node, Figure)]
    if session.is_dry:
        for node in nodes:
            session.say(f"would make {node}")
        session.say(f"{len(stale)} of {counted(len(figures), 'figure')} would be made.")
        return True

    failed: list[Figure] = []
    try:
        if nodes:
            from giee.rules.execution.scheduler import Scheduler

            session.explain_stand_ins()
            # The gallery drops its stale figures early, in case we are killed.
            outcome = Scheduler(session, state, nodes, figures, kinds).run(
                keep_going=session.keep_going, meanwhile=lambda: write_gallery(session, [])
            )
            failed = [figure for figure in figures if outcome.stopped(figure)]
    finally:
        write_gallery(session, failed)
        state.fingerprints.save()

    if nodes:
        built = sum(figure in outcome.made for figure in stale)
        summary = f"Built {counted(built, 'figure')} in {counted(len(outcome.made), 'step')}"
        summary += f", {time.perf_counter() - start:.1f} s; {len(figures) - len(stale)} already current."
        if failed:
            summary += f" Failed: {', '.join(figure.name for figure in failed)}."
        if untried := sum(figure not in outcome.made and figure not in failed for figure in stale):
            summary += f" {untried} not tried; -k keeps going after a failure."
    else:
        summary = f"Nothing to do: {counted(len(figures), 'figure')} up to date."
    session.say(f"{summary}\nGallery: {gallery_file(session.project)}")
    return not failed
