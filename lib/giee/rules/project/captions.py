"""A figure's caption, which may differ between real data and stand-ins."""

import re
from collections.abc import Mapping
from typing import Any

from giee.rules.errors import BuildError

KINDS = ("real", "standin")
_MARK = re.compile(r"\[(real|standin)\](?:\s|$)")


def captions_of(caption: Any) -> dict[str, str]:
    """The caption for each kind of data, from a dict of both, or from one text.

    In a text, a line that starts with [real] or [standin] is for that kind, up to the next mark or blank line.
    """
    if isinstance(caption, str):
        caption = dict.fromkeys(KINDS, caption)
    if not (
        isinstance(caption, Mapping) and {*caption} == {*KINDS} and all(isinstance(caption[k], str) for k in KINDS)
    ):
        raise BuildError(f'caption is a string, or {{"real": "…", "standin": "…"}} with both, and not {caption!r}')
    return {kind: _text_for(kind, caption[kind]) for kind in KINDS}


def _text_for(kind: str, text: str) -> str:
    words, audience = [], None
    for line in map(str.strip, text.splitlines()):
        if mark := _MARK.match(line):
            audience, line = mark[1], line[mark.end() :]
        elif not line:
            audience = None
        if audience in (None, kind):
            words += line.split()
    return " ".join(words)
