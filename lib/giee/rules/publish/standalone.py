"""Saving a figure from a plain script, just as the build would."""

from collections.abc import Callable, Sequence
from pathlib import Path
from typing import Any

from giee._atomic import replacing
from giee.rules.publish import rendering


def save_figure(name: str | Path, draw: Callable[[Any], object], *, stamp: str = "", style: Sequence[Any] = ()) -> None:
    """Draw a figure as ``env.Result`` does, with no SCons, and write NAME.png and NAME.pdf.

    The scripts in the gallery end with this call.

    Args:
        name: the files' path, without a suffix.
        draw: draws on the matplotlib Figure that it gets, which is also pyplot's current one.
        stamp: a line for the foot of the figure, such as one that names stand-in data.
        style: a list of matplotlib styles to lay over giee's, each a name, a file or a dict of rcParams.

    Raises:
        ValueError: if ``draw`` draws nothing, or draws on several figures.
    """
    with rendering.in_style([*style]), replacing(Path(f"{name}.png")) as png, replacing(Path(f"{name}.pdf")) as pdf:
        rendering.save_still(draw, stamp, png, pdf)
