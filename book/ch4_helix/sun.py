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


def factor(sun: Grids, *, smoothing: int, duration: float) -> Grids:
    """Factor the whole cube on the helix. Keep the first ``duration`` of each cube, with time as the last axis."""
    noise = sun["velocity"]
    response, _ = blind_deconvolve(noise.values, smoothing)
    count = round(duration / noise.axes[0].step)
    cubes = {"noise": noise.values, "response": response / response.max(), "truth": sun["truth"].values}
    axes = [*noise.axes[1:], noise.axes[0]]
    return {name: Grid(np.moveaxis(cube[:count], 0, -1), axes) for name, cube in cubes.items()}


def draw(figure: Figure, cubes: Grids, *, lag: float) -> None:
    """Noise on the surface of a model sun, and the impulse response that factoring its spectrum finds. In the
    time slice the response is rings, and in the sections it is tents. The outer ring has dived once; those
    inside it have bounced off the surface, and have shorter wavelengths. Each flattens with distance,
    since longer paths go deeper, where sound is faster.
    """
    figure.set_size_inches(12, 6.2)
    ny, nx, _ = cubes["noise"].shape
    at = ny // 2, nx // 2, _index(cubes["noise"], lag)
    halves = figure.add_gridspec(1, 2)
    left, right = figure.add_subfigure(halves[0]), figure.add_subfigure(halves[1])
    plot.cube(left, cubes["noise"], at, f"Noise at {lag:g} ks")
    scale = plot.limits(cubes["response"].values[:, :, at[2]], clip=99.5, signed=True)
    plot.cube(right, cubes["response"], at, f"Impulse response at {lag:g} ks", scale=scale)


def ripple(figure: Figure, cubes: Grids) -> Iterator[None]:
    response = cubes["response"]
    (panel,) = plot.panels(figure, size=(4.2, 4))
    times = range(16, 56, 2)
    titles = [f"Impulse response at {response.coordinates(2)[time]:.1f} ks" for time in times]
    yield from plot.movie(panel, [response[:, :, time] for time in times], titles, signed=True)


def rings_expand(cubes: Grids) -> None:
    from scipy.signal import hilbert

    times = cubes["response"].coordinates(2)
    for distance in 35, 50, 65:
        found, truth = _on_circle(cubes["response"], distance), _on_circle(cubes["truth"], distance)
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
