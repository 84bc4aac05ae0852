"""view: build, then open the gallery."""

import os
import sys
from urllib.parse import quote

from giee.rules.commands.build import build
from giee.rules.project.graph import Figure, Node
from giee.rules.publish.gallery import gallery_file
from giee.rules.session import Session


def view(session: Session, goals: list[Node]) -> bool:
    figures = [goal for goal in goals if isinstance(goal, Figure)]
    if not build(session, goals):
        return False
    if goals and not figures:
        print(*(session.project.root / goal.files[0] for goal in goals), sep="\n")
    if session.is_dry or not figures:
        return True
    is_particular = 0 < len(figures) < len(session.project.figures) or len(figures) == 1
    address = gallery_file(session.project).as_uri() + (f"#{quote(figures[0].name)}" if is_particular else "")
    if not open_browser(address):
        print(f"Open in a browser: {address}")
        if len(figures) == 1:
            print(f"The figure alone: {session.project.root / figures[0].files[0]}")
    return True


def open_browser(address: str) -> bool:
    import webbrowser

    # Without a display, webbrowser would start a text browser in the terminal.
    has_display = sys.platform in ("darwin", "win32") or any(map(os.environ.get, ("DISPLAY", "WAYLAND_DISPLAY")))
    return has_display and webbrowser.open(address)
