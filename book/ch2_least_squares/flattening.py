"""Flattening a line and a cube by the integral of their dips (sections 2.1.4 and 2.5)."""

from __future__ import annotations

from collections.abc import Iterator
from typing import TYPE_CHECKING

import numpy as np
from numpy.typing import NDArray

from giee import Grid, flatten, plot

if TYPE_CHECKING:
    from matplotlib.figure import Figure

HORIZON = slice(120, 185)  # the samples of the cube between which its bright horizon lies


def flatten_line(line: dict[str, Grid], *, radius: int, niter: int) -> dict[str, Grid]:
    rigid, delays = flatten(line["section"], niter=niter)
    stretched, shifts = flatten(line["section"], (1, radius), niter)
    return {"rigid": rigid, "delays": delays[:, 0], "stretched": stretched, "shifts": shifts}


def flatten_cube(survey: dict[str, Grid], *, radius: int, niter: int) -> Grid:
    """Fit 0 ≈ ∇τ − dips at every time (equation 2.80), and then align each trace with the mean of those around it."""
    return flatten(survey["cube"], (1, 1, radius), niter)[0]


def draw_line(figure: Figure, line: dict[str, Grid], flat: dict[str, Grid]) -> None:
    """A seismic line before and after flattening. The dips between neighbouring traces are summed to give each trace
    one shift, which levels the strong layers on average. These layers fan out, so no one shift suits them all; at
    the right the dips, and so the shifts, vary with time as well, and each trace is then aligned with the mean of
    those around it. The book shows only the first of the two. Pink was never recorded.

    [real] The weak events below 1.4 s cross each other, and are only partly levelled.
    """
    panels = plot.panels(figure, 3, size=(10, 5))
    sections = {"Before": line["section"], "Shifted by τ(x)": flat["rigid"], "Shifted by τ(x, t)": flat["stretched"]}
    scale = plot.limits(line["section"], signed=True)
    for panel, (title, section) in zip(panels, sections.items(), strict=True):
        plot.image(panel, section, title, scale=scale, down=True, transpose=True)


def draw_cube(figure: Figure, survey: dict[str, Grid], flat: Grid, *, at: tuple[int, int, int]) -> None:
    """Three planes through a seismic cube, before and after flattening; the lines show where they cross. The book's
    layers are dragged up by salt, and these arch over mounds. Before, the time slice cuts through the
    arched layers and shows them as rings. After, it stays close to one layer. Pink was never recorded. The movie
    shows line after line.

    [real] The bright reflection is not quite level: off the mounds it is broader, and its peak lies up to 20 ms
    later. The layers that end against the mounds have nothing to continue into, and are smeared.
    """
    figure.set_size_inches(11, 6)
    scale = plot.limits(survey["cube"][::3, ::3], clip=99.8, signed=True)
    halves = np.ravel(np.asarray(figure.subfigures(1, 2)))
    for half, title, cube in zip(halves, ("Before", "Flattened"), (survey["cube"], flat), strict=True):
        plot.cube(half, cube, at, title, scale=scale, share=0.42)[0].set_aspect("equal")


def play_cube(figure: Figure, survey: dict[str, Grid], flat: Grid) -> Iterator[None]:
    """Line after line, before and after."""
    lines, scale = range(2, flat.shape[0], 6), plot.limits(survey["cube"][::3, ::3], clip=99.8, signed=True)
    movies = []
    for panel, name, cube in zip(
        plot.panels(figure, 2, size=(7, 3.6)), ("Before", "Flattened"), (survey["cube"], flat), strict=True
    ):
        titles = [f"{name}, y = {y:.2f} km" for y in cube.coordinates(0)[lines]]
        movies.append(plot.movie(panel, [cube[k] for k in lines], titles, scale=scale, down=True, transpose=True))
    for _ in zip(*movies, strict=True):
        yield


def levels_the_line(line: dict[str, Grid], flat: dict[str, Grid]) -> None:
    """Each panel is the line read at t + τ, with its layers kept in order, and each is flatter than the last."""
    from scipy.ndimage import map_coordinates

    section = line["section"]
    x, t = np.indices(section.shape)
    for name, shifts in ("rigid", flat["delays"].values[:, None]), ("stretched", flat["shifts"].values):
        source = t + shifts / section.axes[1].step
        assert (np.diff(source) > 0).all(), "the shifts turn some layers over"
        miss = flat[name].values - map_coordinates(section.values, [x, source], mode="nearest")
        assert np.nanstd(miss) < 0.05 * section.values.std(), f"the {name} line is not d(x, t + τ)"
    before, rigid, stretched = (_semblance(g.values) for g in (section, flat["rigid"], flat["stretched"]))
    assert rigid > 5 * before and stretched > 1.3 * rigid, f"semblances: {before}, {rigid} and {stretched}"
    if "truth" in line:
        times, ages = line["truth"].coordinates(1), line["truth"].values
        moved = [np.interp(times + shift, times, age) for shift, age in zip(flat["shifts"].values, ages, strict=True)]
        layers = (times > 0.6) & (times < 1.4)
        spread, first = (np.std(age, axis=0)[layers].mean() for age in (moved, ages))
        assert spread < 0.05 * first, f"one time still mixes layers {spread:.4f} s apart, from {first:.4f} s"


def levels_the_cube(survey: dict[str, Grid], flat: Grid, *, at: tuple[int, int, int]) -> None:
    """Over all the traces, the bright horizon keeps its height, comes level, and fills the time slice that is drawn."""
    cube = survey["cube"]
    peaks, kept = (each.values[:, :, HORIZON].max(axis=2) for each in (cube, flat))
    assert np.median(np.abs(kept / peaks - 1)) < 0.03, "moving a peak should not change its height"
    inside = [np.mean(each.values[:, :, at[2]] > 0) for each in (cube, flat)]
    assert inside[0] < 0.8 and inside[1] > 0.97, f"before and after, shares {inside} of the slice are in a peak"
    arched, level = _brightest(cube), _brightest(flat)
    lateness = level - flat.coordinates(2)[at[2]]
    near = np.mean((lateness > -0.007) & (lateness < 0.022))
    assert near > 0.9, f"only {near:.0%} of the traces have their highest peak near the slice"
    spreads = [np.subtract(*np.percentile(horizon, [75, 25])) for horizon in (arched, level)]
    assert spreads[1] < spreads[0] / 3, f"the bright horizon's spread in time, before and after, is {spreads}"
    before, after = _semblance(cube.values), _semblance(flat.values)
    assert after > 3 * before and after > 0.3, f"the semblance goes from {before:.2f} to {after:.2f}"
    if "truth" in survey:
        miss = np.median(np.abs(level - survey["truth"].values.mean()))
        assert miss < 0.006, f"the horizon lies {miss:.4f} s from its mean time"


def _semblance(traces: NDArray) -> float:
    """The share of the energy that all the traces have in common, at the times that all of them cover."""
    traces = traces.reshape(-1, traces.shape[-1])
    traces = traces[:, np.isfinite(traces).all(axis=0)]
    return float(np.mean(traces.mean(axis=0) ** 2) / np.mean(traces**2))


def _brightest(cube: Grid) -> NDArray:
    """The time of each trace's highest peak near the bright horizon."""
    window = cube[:, :, HORIZON]
    return window.coordinates(2)[window.values.argmax(axis=2)]
