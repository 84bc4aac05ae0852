"""Dead recorders replaced by a PEF of three dimensions (section 7.7.3)."""

from __future__ import annotations

from collections.abc import Iterator
from typing import TYPE_CHECKING

import numpy as np

from book.ch7_autoregression.measures import correlation, rms
from giee import Axis, Grid, fill, plot
from giee.plot import COLORS

if TYPE_CHECKING:
    from matplotlib.figure import Figure

Grids = dict[str, Grid]


def infill(blast: Grids, *, box: tuple[int, int, int]) -> Grids:
    return {"recorded": blast["records"], "filled": fill(blast["records"], "pef", box=box)}


def draw(figure: Figure, blast: Grids, cubes: Grids, *, box: tuple[int, int, int]) -> None:
    """Twelve of the thirteen lines of an array, as recorded and as filled by one small PEF of three dimensions. Each
    line has thirteen stations, and the dead ones are pink. The fourth line has no live recorder, and is filled from the
    lines on either side of it.

    [real] Five recorders that wrote only a faint hum count as dead. Far from live ones the fill fades.
    """
    panels, scale = plot.panels(figure, 2, 3, size=(11, 6.5), share=False), plot.limits(cubes["recorded"], signed=True)
    for column, (name, cube) in enumerate(cubes.items()):
        for row, panel in enumerate(panels[column::2]):
            (_, stations, samples), lines = cube.shape, 4 * row + np.arange(1, 5)
            across = Axis(lines[0] - 0.5 + 0.5 / stations, 1 / stations)
            abreast = Grid(cube.values[lines - 1].reshape(-1, samples), [across, cube.axes[2]])
            title = "" if row else name.capitalize()
            picture = plot.image(panel, abreast, title, scale=scale, down=True, transpose=True)
            picture.set_interpolation("nearest")  # or the live traces would bleed into the dead
            panel.set_xticks(lines, [f"line {line}" for line in lines])
            for edge in lines[1:] - 0.5:
                panel.axvline(edge, color=COLORS[3], lw=1)


def play(figure: Figure, blast: Grids, cubes: Grids) -> Iterator[None]:
    """The waves cross the array."""
    samples, times = range(60, 72), cubes["filled"].coordinates(2)
    scale, movies = plot.limits(cubes["recorded"], signed=True), []
    for panel, (name, cube) in zip(plot.panels(figure, 2, size=(6, 3.2)), cubes.items(), strict=True):
        panel.set(xticks=[1, 7, 13], yticks=[1, 7, 13])
        titles = [f"{name.capitalize()}, at {times[sample]:.3f} s" for sample in samples]
        movies.append(plot.movie(panel, [cube[:, :, sample] for sample in samples], titles, scale=scale))
    for _ in zip(*movies, strict=True):
        yield


def predicts_live_traces(blast: Grids, cubes: Grids, *, box: tuple[int, int, int]) -> None:
    """No trace that is kept is nearly silent, and live traces that are withheld can be predicted."""
    records, filled = cubes["recorded"].values, cubes["filled"].values
    live = ~np.isnan(records[..., 0])
    assert np.array_equal(filled[live], records[live]), "live traces have changed"
    assert np.array_equal(records, blast["records"], equal_nan=True), "these are not the records"
    strength = np.sqrt(np.mean(filled[live] ** 2, axis=1)) / rms(records)
    assert strength.min() > 0.1, f"a trace has only {strength.min():.3f} of the usual amplitude"
    assert not live[3].any() and rms(filled[3]) > 0.3 * rms(records), "the fourth line should be dead, and then filled"

    withheld, fewer = tuple(np.argwhere(live)[3::8].T), records.copy()
    fewer[withheld] = np.nan
    match = correlation(fill(fewer, "pef", box=box)[withheld], records[withheld])
    assert match > 0.65, f"withheld traces are matched with a correlation of only {match:.2f}"
    if "truth" in blast:
        miss, smooth = (rms((each - blast["truth"].values)[~live]) for each in (filled, fill(records, "gradient")))
        assert miss < 0.5 * smooth, "averaging the neighbours does nearly as well"
