"""Sparing matplotlib the work that it repeats while it lays out and saves a finished figure.

These reach into its private parts, so they act only on the version that the tests compare with plain drawing.
"""

from __future__ import annotations

import functools
from collections.abc import Callable, Iterator
from contextlib import AbstractContextManager, ExitStack, contextmanager, nullcontext
from typing import Any

KNOWN_VERSION = (3, 11)
USUAL_CHARACTERS = "".join(map(chr, range(32, 127))) + "−–×·°²’εσλ"


@contextmanager
def remembering() -> Iterator[None]:
    """Nothing but the layout may change a figure within this block."""
    import matplotlib
    from matplotlib.axis import Axis
    from matplotlib.backends import _backend_pdf_ps
    from matplotlib.text import Text

    with ExitStack() as patches:
        if matplotlib.__version_info__[:2] == KNOWN_VERSION:
            patches.enter_context(_wrapped(Axis, "_update_ticks", _until_changed(_what_ticks_follow)))
            patches.enter_context(_wrapped(Text, "_get_layout", _until_changed(_what_glyphs_follow)))
            patches.enter_context(_wrapped(_backend_pdf_ps, "get_glyphs_subset", _with_usual_glyphs))
        yield


@contextmanager
def _wrapped(owner: object, name: str, wrap: Callable[[Any], Any]) -> Iterator[None]:
    plain = getattr(owner, name)
    setattr(owner, name, wrap(plain))
    try:
        yield
    finally:
        setattr(owner, name, plain)


def _until_changed(circumstances: Callable[..., object]) -> Callable[[Any], Any]:
    """Make a method repeat its last answer for an artist, while the circumstances are the same and not None."""

    def wrap(method: Callable[..., Any]) -> Callable[..., Any]:
        last: dict[object, tuple[object, Any]] = {}

        def remembered(artist: object, *arguments: Any) -> Any:
            now = circumstances(artist, *arguments)
            if now is None or artist not in last or last[artist][0] != now:
                last[artist] = now, method(artist, *arguments)
            return last[artist][1]

        return remembered

    return wrap


def _what_ticks_follow(axis: Any) -> object:
    from matplotlib.axis import XAxis, YAxis

    if type(axis) not in (XAxis, YAxis):
        return None
    measured = axis.major.locator.axis  # panels that share an axis share its locator
    return tuple(axis.get_view_interval()), axis.major.locator, getattr(measured, "get_tick_space", int)()


def _what_glyphs_follow(text: Any, renderer: Any) -> object:
    if text.get_wrap():
        return None
    alignment = text.get_horizontalalignment(), text.get_verticalalignment(), text.get_rotation()
    return text.get_text(), alignment, text.get_fontsize(), type(renderer), text.get_figure(root=True).dpi


def _with_usual_glyphs(cut_down: Callable[..., Any]) -> Callable[..., AbstractContextManager[Any]]:
    """Cutting a font down for a PDF is slow. With the usual glyphs always kept, one cut serves most figures."""
    from matplotlib.font_manager import get_font

    def subset(file: Any, glyphs: Any) -> AbstractContextManager[Any]:
        usual = map(get_font(file).get_char_index, map(ord, USUAL_CHARACTERS))
        return nullcontext(_cut(cut_down, file, frozenset({*usual, *glyphs})))

    return subset


@functools.lru_cache(64)
def _cut(cut_down: Callable[..., Any], file: Any, glyphs: frozenset[int]) -> Any:
    from fontTools import subset

    # A PDF places each glyph itself, and has no use for the font's tables of placement.
    dropped = subset.Options._drop_tables_default
    dropped += [table for table in ("GDEF", "GPOS", "GSUB", "MATH", "kern") if table not in dropped]
    with cut_down(file, glyphs) as cut:
        return cut
