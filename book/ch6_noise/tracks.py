"""The Galilee fits, seen in data space: along the ship's track."""

from __future__ import annotations

from typing import TYPE_CHECKING

import numpy as np
from numpy.typing import NDArray

from book.ch6_noise.galilee import Lake, Survey
from giee import Axis, Grid, plot

if TYPE_CHECKING:
    from matplotlib.axes import Axes
    from matplotlib.figure import Figure

Excerpt = dict[str, Grid]


def cut_strips(survey: Survey, *, count: int) -> NDArray:
    depth = survey["depth"]
    return np.append(depth, np.full(-depth.size % count, np.nan)).reshape(count, -1)


def excerpt(survey: Survey, lake: Lake, *, where: str, length: int) -> Excerpt:
    """The stretch of track that has the most east-west sailing over deep water, in the north or the south."""
    (x, y), depth = survey["xy"].T, survey["depth"]
    is_wanted = (np.abs(np.gradient(x)) > np.abs(np.gradient(y))) & (depth > 25) & ((y > 245) == (where == "north"))
    first = int(np.argmax(np.convolve(is_wanted, np.ones(length, int), "valid")))
    surface = lake.get("surface", np.zeros(x.size))
    series = {
        "data": depth,
        "floor": depth + lake["residual"] - surface,
        "residual": lake["residual"],
        "surface": surface,
    }
    return {name: Grid(values, [Axis(label="sounding")])[first : first + length] for name, values in series.items()}


def draw_strips(figure: Figure, strips: NDArray) -> None:
    """Every sounding of the survey, in the order that it was taken, cut into strips that read like lines of
    text. Each crossing of the lake makes a U. The thin whiskers are wild values.
    """
    (panel,) = plot.panels(figure, size=(10, 10))
    for number, strip in enumerate(strips, 1):
        panel.plot(number + strip / 50, color="k", lw=0.5)
    numbers = np.arange(1, len(strips) + 1)
    panel.set_yticks(numbers + 0.45, numbers)
    panel.set(xlim=(0, strips.shape[1]), ylim=(len(strips) + 1.1, 0.8), xlabel="sounding within the strip")
    panel.set(ylabel="strip (depth runs down, 50 m to a strip)", title="The whole data space")


def _trace(panel: Axes, series: Grid, title: str, label: str, limits: tuple[float, float] | None = None) -> None:
    panel.plot(series.coordinates(0), series.values, color="k", lw=0.6)
    panel.set(title=title, ylabel=label, xlim=series.coordinates(0)[[0, -1]], ylim=limits)


def _draw_excerpt(figure: Figure, stretch: Excerpt) -> None:
    top, middle, bottom = plot.panels(figure, 1, 3, size=(10, 6), share=False)
    _trace(top, stretch["data"], "Data d", "depth (m)", (50, 0))
    _trace(middle, stretch["floor"], "Modelled data G m", "depth (m)", (50, 0))
    _trace(bottom, stretch["residual"], "Residual G m − d", "residual (m)", (3, -3))
    bottom.set_xlabel("sounding")


def draw_south(figure: Figure, south: Excerpt) -> None:
    """A stretch of the survey in the south. The data modelled from the robust fit follow the soundings closely,
    without their jitter and spikes. The residual is small, except at those and where the boat turns near the shore.
    """
    _draw_excerpt(figure, south)


def draw_north(figure: Figure, north: Excerpt, south: Excerpt) -> None:
    """A stretch in the north, on the same scales. The residual is larger, and lopsided: its big excursions are
    negative, where a sounding is deeper than the floor. A sounder that misses a weak first echo would do that.
    """
    _draw_excerpt(figure, north)


def draw_bulge(figure: Figure, bogus: Excerpt) -> None:
    """The water level that comes out when it and the floor are both fitted from zero. It rises and falls with the
    depth on every crossing, which no lake does: part of the basin has gone into the wrong model.
    """
    top, bottom = plot.panels(figure, 1, 2, size=(10, 4.6), share=False)
    _trace(top, bogus["data"], "Data d", "depth (m)")
    _trace(bottom, bogus["surface"], "Water level e, fitted from zero", "height (m)")
    bottom.set_xlabel("sounding")


def draw_tide(figure: Figure, lake: Lake, survey: Survey) -> None:
    """The water level through the whole survey, fitted from the robust floor with the smoother L* L in place of
    L. It moves by steps and ramps of a few tenths of a metre, although each sounding is good to a tenth at best.
    """
    (panel,) = plot.panels(figure, size=(10, 3.4))
    _trace(panel, Grid(lake["surface"]), "Water level e", "height (m)")
    panel.set_xlabel("sounding")


def are_crossings(strips: NDArray) -> None:
    depth = strips[np.isfinite(strips)]
    assert np.median(np.abs(np.diff(depth))) < 0.35, "the soundings are not in the order of the track"
    states = np.sign(depth[(depth < 10) | (depth > 20)] - 15)
    assert 200 < (np.diff(states) > 0).sum() < 900, "there should be some hundreds of trips into deep water"


def is_clean(stretch: Excerpt) -> None:
    deep = stretch["data"].values[1:-1] > 15
    data, floor = (np.abs(np.diff(stretch[name].values, 2))[deep] for name in ("data", "floor"))
    assert np.median(np.abs(stretch["residual"].values)) < 0.1, "the fit should be as good as the soundings"
    assert floor.mean() < 0.8 * data.mean(), "the modelled data should be smoother than the data"


def echoes_come_late(north: Excerpt, south: Excerpt) -> None:
    r, calm = (stretch["residual"].values[stretch["data"].values > 25] for stretch in (north, south))
    assert np.abs(r).mean() > 1.3 * np.abs(calm).mean(), "the north should be noisier"
    assert (r < -0.4).sum() > 2 * (r > 0.4).sum(), f"{(r < -0.4).sum()} too deep, {(r > 0.4).sum()} too shallow"


def surface_bulges(bogus: Excerpt) -> None:
    surface = bogus["surface"].values
    assert np.corrcoef(surface, bogus["data"].values)[0, 1] > 0.6, "the level should mimic the depth"
    assert np.ptp(surface) > 0.8, "by about a metre or more"


def is_a_water_level(lake: Lake, survey: Survey) -> None:
    surface = lake["surface"]
    assert 0.05 < surface.std() < 0.3, f"the level varies by {surface.std():.2f} m"
    assert abs(np.corrcoef(surface, survey["depth"])[0, 1]) < 0.2, "it should not mimic the depth"
    if "level" in survey:
        assert np.corrcoef(surface, survey["level"])[0, 1] > 0.7, "it is not the true level"
