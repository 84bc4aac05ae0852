"""The matplotlib style and the colours that all of giee's figures share."""

from __future__ import annotations

from collections.abc import Iterator
from contextlib import contextmanager
from typing import Any

INK = "#1d1f21"  # the near-black of traces, dots and outlines
MISSING = "#f7a3f2"  # for NaN: a pink that is far from the greys and from the usual colour maps
SCALE_NOTE = "giee-scale-note"  # the ``gid`` of a note that states a gain

SETTINGS: dict[Any, Any] = {
    "figure.figsize": (7, 4.5),
    "figure.dpi": 150,
    "figure.constrained_layout.use": True,
    "font.size": 9,
    "axes.titlesize": 10,
    "axes.linewidth": 0.6,
    "axes.formatter.useoffset": False,
    "xtick.major.width": 0.6,
    "ytick.major.width": 0.6,
    "lines.linewidth": 1.2,
    "legend.frameon": False,
    "pdf.fonttype": 42,
}
# The colours of successive lines: blue, red, green, orange, purple and grey.
COLORS = ["#1f4e79", "#c0504d", "#4f8f4f", "#d98c1f", "#7a5195", "#5f666d"]


@contextmanager
def styled() -> Iterator[None]:
    """Apply giee's style inside a ``with`` block, whatever the user's matplotlibrc says.

    The build draws every figure inside it. Use it in a notebook or a script to get the same look.

    Yields:
        Nothing. matplotlib's settings are restored when the block ends.
    """
    import matplotlib
    from matplotlib.rcsetup import cycler

    with matplotlib.rc_context():
        matplotlib.rcdefaults()
        matplotlib.rcParams.update({**SETTINGS, "axes.prop_cycle": cycler(color=COLORS)})
        yield
