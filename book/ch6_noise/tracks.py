"""The Galilee fits, seen in data space: along the ship's track."""

from __future__ import annotations

from typing import TYPE_CHECKING

import numpy as np
from numpy.typing import NDArray

from book.ch6_noise.galilee import Lake, Survey
from giee import Axis, Grid, Interpolation, plot

if TYPE_CHECKING:
    from matplotlib.axes import Axes
    from matplotlib.figure import Figure

Excerpt = dict[str, Grid]


def cut_strips(survey: Survey, *, count: int) -> NDArray:
    depth = survey["depth"]
    return np.append(depth, np.full(-depth.size % count, np.nan)).reshape(count, -1)


def excerpt(survey: Survey, lake: Lake, *, where: str, length: int) -> Excerpt:
    """In the south, the stretch with the worst spikes. In the north, that with the most deep east-west sailing."""
    (x, y), depth = survey["xy"].T, survey["depth"]
    if where == "south":
        score = np.where(y < 245, _spikes(lake["residual"]).astype(int), -1)
    else:
        score = (np.abs(np.gradient(x)) > np.abs(np.gradient(y))) & (depth > 25) & (y > 245)
    totals = np.cumsum(np.append(0, score))
    sums = totals[length:] - totals[:-length]
    best = np.flatnonzero(sums == sums.max())
    first = int(best[best.size // 2])
    surface = lake.get("surface", np.zeros(x.size))
    series = {
        "data": depth,
        "floor": depth + lake["residual"] - surface,
        "residual": lake["residual"],
        "surface": surface,
    }
    return {name: Grid(values, [Axis(label="sounding")])[first : first + length] for name, values in series.items()}


def _spikes(series: NDArray) -> NDArray:
    """How far each sample stands from the median of the five around it, where that is over 5 m."""
    from scipy.ndimage import median_filter

    size = np.abs(series - median_filter(series, 5))
    return np.where(size > 5, size, 0)


def draw_strips(figure: Figure, strips: NDArray, survey: Survey) -> None:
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
    top, middle, bottom = plot.panels(figure, 1, 3, size=(10, 7), share=False)
    _trace(top, stretch["data"], "Data d", "depth (m)", (50, 0))
    _trace(middle, stretch["floor"], "Modelled data G m", "depth (m)", (50, 0))
    bottom.set_yscale("asinh", linear_width=1)
    _trace(bottom, stretch["residual"], "Residual G m − d", "residual (m)", (30, -30))
    bottom.set_yticks(ticks := [-10, -3, -1, 0, 1, 3, 10], [f"{tick}".replace("-", "−") for tick in ticks])
    bottom.minorticks_off()
    bottom.set_xlabel("sounding")


def draw_south(figure: Figure, south: Excerpt, survey: Survey) -> None:
    """The stretch of the southern survey that has the worst spikes. The data modelled from the fit of figure 6.10
    follow the soundings closely, without the spikes. The residual, on a scale that is logarithmic beyond 1 m, is small
    except at those and near the shore.

    [real] Spikes are rare in the south. This stretch has one, of 24 m.
    """
    _draw_excerpt(figure, south)


def draw_north(figure: Figure, north: Excerpt, south: Excerpt, survey: Survey) -> None:
    """A stretch in the north, on the same scales. The residual is lopsided: in deep water most excursions are
    negative (up), where a sounding is deeper than the floor. A sounder that misses a weak first echo would do that.
    The few that are largest of all are wild values of another kind, and are mostly too shallow.
    """
    _draw_excerpt(figure, north)


def draw_bulge(figure: Figure, bogus: Excerpt, survey: Survey) -> None:
    """The water level that comes out when it and the floor are both fitted from zero. Depth runs down and the level up.
    On most crossings the surface bulges over deep water, to about a metre, which no lake does: part of the basin has
    gone into the wrong model.
    """
    top, bottom = plot.panels(figure, 1, 2, size=(10, 4.6), share=False)
    _trace(top, bogus["data"], "Data d", "depth (m)", (50, 0))
    _trace(bottom, bogus["surface"], "Water level e, fitted from zero", "height (m)")
    bottom.set_xlabel("sounding")


def draw_tide(figure: Figure, lake: Lake, survey: Survey) -> None:
    """The water level through the whole survey, fitted from the robust floor with the smoother L* L in place of
    L. It moves by steps and ramps of a few tenths of a metre, although each sounding is good to a tenth at best.

    [real] The sharp spikes, of a metre or more, are no tide. They may be tracks that were misplaced.
    """
    (panel,) = plot.panels(figure, size=(10, 3.4))
    _trace(panel, Grid(lake["surface"]), "Water level e", "height (m)")
    panel.set_xlabel("sounding")


def are_crossings(strips: NDArray, survey: Survey) -> None:
    """The strips hold every sounding in order, and make some hundreds of trips from shallow water to deep."""
    depth = strips[np.isfinite(strips)]
    assert np.array_equal(depth, survey["depth"]), "the strips do not read as the survey does"
    assert np.median(np.abs(np.diff(depth))) < 0.35, "the soundings are not in the order of the track"
    states = np.sign(depth[(depth < 10) | (depth > 20)] - 15)
    assert 200 < (np.diff(states) > 0).sum() < 900, "there should be some hundreds of trips into deep water"


def _is_a_stretch(stretch: Excerpt, survey: Survey) -> NDArray:
    """The data are the survey's, and the residual is G m + e − d. It returns how far north each sounding lies."""
    numbers = stretch["data"].coordinates(0).round().astype(int)
    data, floor, residual, surface = (stretch[name].values for name in ("data", "floor", "residual", "surface"))
    assert np.array_equal(data, survey["depth"][numbers]) and np.allclose(residual, floor + surface - data)
    return np.asarray(survey["xy"][numbers, 1])


def is_clean(stretch: Excerpt, survey: Survey) -> None:
    """The stretch is in the south and has spikes. The modelled data fit the rest, and have none."""
    assert np.median(_is_a_stretch(stretch, survey)) < 245
    data, floor = (np.count_nonzero(_spikes(stretch[name].values)) for name in ("data", "floor"))
    assert data > 0 and floor == 0, f"the data have {data} spikes, and the modelled data {floor}"
    assert np.median(np.abs(stretch["residual"].values)) < 0.1, "the fit should be as good as the soundings"


def echoes_come_late(north: Excerpt, south: Excerpt, survey: Survey) -> None:
    """In deep water the north is noisier than the south, and most of its large residuals are negative."""
    assert np.median(_is_a_stretch(north, survey)) > 245
    r, calm = (stretch["residual"].values[stretch["data"].values > 25] for stretch in (north, south))
    # Medians, since the southern stretch was chosen for its spikes.
    assert np.median(np.abs(r)) > 1.3 * np.median(np.abs(calm)), "the north should be noisier"
    assert (r < -0.4).sum() > 2 * (r > 0.4).sum(), f"{(r < -0.4).sum()} too deep, {(r > 0.4).sum()} too shallow"


def surface_bulges(bogus: Excerpt, survey: Survey) -> None:
    """The level follows the depth, and reaches about a metre, as in the book."""
    _is_a_stretch(bogus, survey)
    surface = bogus["surface"].values
    assert np.corrcoef(surface, bogus["data"].values)[0, 1] > 0.6, "the level should mimic the depth"
    assert 0.8 < surface.max() < 1.6 and np.ptp(surface) > 0.5, f"it runs from {surface.min()} to {surface.max()} m"


def is_a_water_level(lake: Lake, survey: Survey) -> None:
    """The level is small, is smooth, owes nothing to the depth, lessens the residual, and is near a stand-in's."""
    surface, floor = lake["surface"], Interpolation(lake["depth"].mesh, survey["xy"]) @ lake["depth"]
    assert np.allclose(lake["residual"], floor + surface - survey["depth"])
    assert np.abs(lake["residual"]).mean() < np.abs(floor - survey["depth"]).mean(), "the level explains nothing"
    assert np.diff(surface).std() < 0.05 * surface.std(), "it should change slowly"
    assert 0.05 < surface.std() < 0.3, f"the level varies by {surface.std():.2f} m"
    assert abs(np.corrcoef(surface, survey["depth"])[0, 1]) < 0.2, "it should not mimic the depth"
    if "level" in survey:
        assert np.corrcoef(surface, survey["level"])[0, 1] > 0.7, "it is not the true level"
