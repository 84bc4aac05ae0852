"""build and view."""

import os
import sys
import time
from urllib.parse import quote

from giee.rules.gallery import gallery_file, write_gallery
from giee.rules.graph import Figure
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
            from giee.rules.runner import Runner

            session.explain_stand_ins()
            # The gallery drops its stale figures early, in case we are killed.
            outcome = Runner(session, state, nodes, figures, kinds).run(
                keep_going=session.keep_going, meanwhile=lambda: write_gallery(session, [])
            )
            failed = [figure for figure in figures if outcome.stopped(figure)]
    finally:
        write_gallery(session, failed)
        state.fingerprints.remember()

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


def view(session: Session, figures: list[Figure]) -> bool:
    if not build(session, figures):
        return False
    if session.is_dry:
        return True
    is_particular = 0 < len(figures) < len(session.project.figures) or len(figures) == 1
    address = gallery_file(session.project).as_uri() + (f"#{quote(figures[0].name)}" if is_particular else "")
    if not _open_browser(address):
        print(f"Open in a browser: {address}")
        if len(figures) == 1:
            print(f"The figure alone: {session.project.root / figures[0].files[0]}")
    return True


def _open_browser(address: str) -> bool:
    import webbrowser

    # Without a display, webbrowser would start a text browser in the terminal.
    has_display = sys.platform in ("darwin", "win32") or any(map(os.environ.get, ("DISPLAY", "WAYLAND_DISPLAY")))
    return has_display and webbrowser.open(address)
