"""The impulse response of the sun, from its noise (section 4.2.5)."""

from __future__ import annotations

from collections.abc import Iterator
from typing import TYPE_CHECKING

import numpy as np
from numpy.typing import NDArray

from data.sun import traveltime
from giee import Grid, blind_deconvolve, plot

if TYPE_CHECKING:
    from matplotlib.figure import Figure

Grids = dict[str, Grid]


def factor(sun: Grids, *, smoothing: int, margin: int, duration: float, reach: float) -> Grid:
    """Factor the whole cube on the helix. Keep the first ``duration`` of the response, within ``reach`` of the source.

    A ``margin`` of zeros on each side keeps the helix from making neighbours of opposite edges.
    """
    _, ny, nx = sun["velocity"].shape
    padded = np.pad(sun["velocity"].values, [(0, 0), (margin, margin), (margin, margin)])
    response = blind_deconvolve(padded, smoothing)[0][:, margin : margin + ny, margin : margin + nx]
    whole = _time_last(sun["velocity"].with_values(response / response.max()))
    middle, half = whole.shape[0] // 2, round(reach / whole.axes[0].step)
    near = slice(max(middle - half, 0), middle + half + 1)
    return whole[near, near, : _index(whole, duration)]


def draw(figure: Figure, sun: Grids, response: Grid, *, lag: float) -> None:
    """Noise on the surface of a model sun, and the middle of the impulse response that factoring its spectrum finds.
    The response fades, so it is multiplied by time. In the time slice it is rings, and in the sections it is tents.
    The outer ring has dived once; those inside it have bounced off the surface, and have shorter wavelengths. Each
    tent flattens with distance, since longer paths go deeper, where sound is faster.
    """
    figure.set_size_inches(12, 6.2)
    halves = figure.add_gridspec(1, 2)
    gained = response.with_values(response.values * response.coordinates(2))
    cubes = {"Noise": _time_last(sun["velocity"])[:, :, : response.shape[2]], "Impulse response × time": gained}
    for half, (title, cube) in enumerate(cubes.items()):
        at = cube.shape[0] // 2, cube.shape[1] // 2, _index(cube, lag)
        scale = plot.limits(cube.values[:, :, at[2]], clip=99.8, signed=True)
        plot.cube(figure.add_subfigure(halves[half]), cube, at, f"{title}, at {lag:g} ks", scale=scale)


def ripple(figure: Figure, sun: Grids, response: Grid) -> Iterator[None]:
    (panel,) = plot.panels(figure, size=(4.2, 4))
    times = range(16, 56, 2)
    titles = [f"Impulse response at {response.coordinates(2)[time]:.1f} ks" for time in times]
    yield from plot.movie(panel, [response[:, :, time] for time in times], titles, signed=True)


def rings_expand(sun: Grids, response: Grid) -> None:
    """At three distances the response matches the model's own, and its first two waves come when rays say."""
    from scipy.signal import hilbert

    times, true_response = response.coordinates(2), _time_last(sun["truth"])[:, :, : response.shape[2]]
    for distance in 35, 50, 65:
        found, truth = _on_circle(response, distance), _on_circle(true_response, distance)
        match = np.corrcoef(found, truth)[0, 1]
        assert match > 0.9, f"at {distance} Mm the response correlates with the truth by only {match:.2f}"
        envelope = np.abs(hilbert(found))
        for bounces in 0, 1:
            expected = traveltime(distance, bounces)
            near = np.abs(times - expected) < 0.45
            arrival = times[near][envelope[near].argmax()]
            assert abs(arrival - expected) < 0.2, f"a ray due at {expected:.2f} ks arrives at {arrival:.2f}"


def _index(cube: Grid, time: float) -> int:
    return round(time / cube.axes[2].step)


def _on_circle(cube: Grid, radius: float) -> NDArray:
    """The mean of the traces that lie about so far from the source."""
    distance = np.hypot(*np.meshgrid(cube.coordinates(1), cube.coordinates(0)))
    return cube.values[np.abs(distance - radius) < cube.axes[0].step / 2].mean(axis=0)


def _time_last(cube: Grid) -> Grid:
    return Grid(np.moveaxis(cube.values, 0, -1), [*cube.axes[1:], cube.axes[0]])
