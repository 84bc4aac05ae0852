"""The titles, order and notes of what the gallery shows."""

import ast
import contextlib
import re
import textwrap
from typing import NamedTuple

from giee.rules.project.graph import Figure

NOTES = "notes.md"
LONGEST_TITLE = 80


class Placement(NamedTuple):
    figure: str
    experiment: str  # as written, or empty
    line: int
    section: int


class Section(NamedTuple):
    id: str  # empty for the text before the first heading
    title: str
    words: str  # to search


class Notes(NamedTuple):
    texts: list[str]  # the HTML before each placed figure, and after the last
    placements: list[Placement]
    sections: list[Section]
    warnings: list[tuple[int, str]]  # each with its line


NO_NOTES = Notes([""], [], [], [])


def heading_of(script: bytes | None) -> tuple[str, list[str]]:
    """A script's docstring, as a title and paragraphs."""
    text = None
    with contextlib.suppress(SyntaxError, ValueError):  # it may be in the middle of an edit
        text = ast.get_docstring(ast.parse(script or b""))
    title, *paragraphs = (" ".join(part.split()) for part in (text or "").split("\n\n"))
    return title.removesuffix("."), paragraphs


def title_of(figure: Figure, caption: str) -> str:
    """Its own title, or else the first sentence of its caption, or else its name."""
    if figure.title:
        return figure.title
    sentence = re.split(r"(?<=[.?!])(?<!\b[A-Z][a-z]\.)(?<!\bFig\.)\s+(?=[^a-z0-9])", caption, maxsplit=1)[
        0
    ].removesuffix(".")
    return textwrap.shorten(sentence, LONGEST_TITLE, placeholder="…") or figure.name


def by_number(figure: Figure) -> tuple[bool, list[int]]:
    return not figure.number, [int(digits) for digits in re.findall(r"\d+", figure.number)]
