"""What a colour map cannot show: missing values, and those beyond its ends."""

from __future__ import annotations

from typing import TYPE_CHECKING, Any

import numpy as np

from giee.plot.style import MISSING

if TYPE_CHECKING:
    from matplotlib.colors import Colormap

SPARE_COLORS = ("#9ff0c0", "#808080", "#8a6d1f", "#000000")  # for a colour map that comes near MISSING
LEAST_DISTANCE = 0.2  # between colours whose red, green and blue run from 0 to 1
HALF_A_SHADE = 1 / 512  # of a colour map: a value that is no farther beyond its end has the right colour


def color_map(name: str) -> Colormap:
    """The named colour map, with a colour for NaN that is far from all of its own."""
    import matplotlib
    from matplotlib.colors import to_rgb

    colors = matplotlib.colormaps[name]
    held = colors(np.linspace(0, 1, 256))[:, :3]
    distances = {each: np.linalg.norm(held - to_rgb(each), axis=1).min() for each in (MISSING, *SPARE_COLORS)}
    return colors.with_extremes(bad=max(distances, key=lambda each: min(distances[each], LEAST_DISTANCE)))


def clipped_ends(*pictures: Any) -> str:
    """The ends of their colour scale that the values of these images or points pass, as a colour bar's ``extend``."""
    below = any(_is_clipped(each, each.get_array() < min(each.get_clim())) for each in pictures)
    above = any(_is_clipped(each, each.get_array() > max(each.get_clim())) for each in pictures)
    return "both" if below and above else "min" if below else "max" if above else "neither"


def _is_clipped(picture: Any, is_beyond: Any) -> bool:
    values = np.ma.compressed(picture.get_array()[np.ma.filled(is_beyond, False)])
    return bool(values.size and (np.abs(np.ma.compressed(picture.norm(values)) - 0.5) > 0.5 + HALF_A_SHADE).any())
