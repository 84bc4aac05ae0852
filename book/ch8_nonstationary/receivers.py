"""Signals moved from scattered receivers to a mesh (section 8.2)."""

from __future__ import annotations

from typing import TYPE_CHECKING, Any

import numpy as np

from book.ch7_autoregression.measures import agree, rms
from giee import Axis, Grid, Interpolation, Laplacian, Mesh, grid_signals, plot, solve
from giee.plot import INK

if TYPE_CHECKING:
    from matplotlib.figure import Figure


STEP = 0.004  # s


def record(*, count: int, nodes: int, samples: int, seed: int) -> dict[str, Any]:
    """Plane waves from all sides, at receivers scattered over a square kilometre and at the nodes of a mesh on it."""
    random, mesh = np.random.default_rng(seed), Mesh.spanning((0, 1, 0, 1), (nodes, nodes), "km")
    points = random.random((count, 2))
    places = np.vstack([points, np.stack(np.meshgrid(mesh.coordinates(1), mesh.coordinates(0)), -1).reshape(-1, 2)])
    hertz = np.fft.rfftfreq(samples, STEP)
    spectra = np.zeros((len(places), len(hertz)), complex)
    for bearing in random.uniform(0, 2 * np.pi, 6):
        delay = places @ [np.cos(bearing), np.sin(bearing)] / random.uniform(3, 5)
        waveform = np.fft.rfft(random.standard_normal(samples)) * (hertz / 6) ** 2 * np.exp(-((hertz / 6) ** 2))
        spectra += waveform * np.exp(-2j * np.pi * hertz * delay[:, None])
    waves, time = np.fft.irfft(spectra, samples), Axis(0, STEP, "time", "s")
    waves /= waves.std()
    return {
        "points": points,
        "signals": Grid(waves[:count], [Axis(label="receiver"), time], "amplitude"),
        "truth": Grid(waves[count:].reshape(nodes, nodes, samples), [*mesh.axes, time], "amplitude"),
    }


def move(survey: dict[str, Any], *, levels: int, sources: int, eps: float, shown: tuple[int, int]) -> dict[str, Any]:
    """Grid a few time levels, learn from them each node's weights on the receivers, and apply those at all times."""
    signals, truth = survey["signals"], survey["truth"]
    cube = grid_signals(truth[:, :, 0].mesh, survey["points"], signals, levels=levels, sources=sources, eps=eps)
    amplitude = np.cumsum(np.abs(signals.values).sum(axis=0))  # grid_signals spreads its levels evenly over this
    trained = np.searchsorted(amplitude, (np.arange(levels) + 0.5) / levels * amplitude[-1])
    level = max(range(*shown), key=lambda time: np.abs(trained - time).min())
    return {"cube": cube, "trained": trained, "level": level}


def draw(
    figure: Figure, survey: dict[str, Any], gridded: dict[str, Any], *, shown: tuple[int, int], sources: int, eps: float
) -> None:
    """Inverse interpolation is solved at only 40 of 2,000 times. From those, each node of the mesh learns which
    receivers it resembles, and how to combine them. The same weights then give its whole signal. Above, a time
    that was not among the 40; below, a line of the mesh, with ticks at the times that were.
    """
    panels = plot.panels(figure, 3, 2, size=(10.5, 6.8), share=False)
    signals, level, window = survey["signals"], gridded["level"], slice(*shown)
    times, scale = signals.coordinates(1), plot.limits(survey["truth"], signed=True)
    options: dict[str, Any] = {"scale": scale, "cmap": "RdBu_r"}

    dots = {"c": signals.values[:, level], "s": 16, "cmap": "RdBu_r", "edgecolors": INK, "linewidths": 0.2}
    panels[0].scatter(*survey["points"].T, vmin=scale[0], vmax=scale[1], **dots)
    panels[0].set(title=f"Receivers at {times[level]:.2f} s", xlabel="x (km)", ylabel="y (km)", aspect="equal")
    plot.image(panels[3], signals[:40, window], "The first 40 receivers", down=True, transpose=True, **options)
    for column, title, cube in (1, "Moved to the mesh", gridded["cube"]), (2, "True waves", survey["truth"]):
        picture = plot.image(panels[column], cube[:, :, level], title, **options)
        line = cube.shape[0] // 2
        section = f"{title}, at y = {cube.coordinates(0)[line]:g} km"
        plot.image(panels[3 + column], cube[line, :, window], section, down=True, transpose=True, **options)
    panels[0].set(xlim=panels[1].get_xlim(), ylim=panels[1].get_ylim())
    panels[4].plot(
        np.zeros(len(gridded["trained"])), times[gridded["trained"]], ">", color=INK, scalex=False, scaley=False
    )
    plot.colorbar(picture)


def serves_all_times(survey: dict[str, Any], gridded: dict[str, Any], *, sources: int, eps: float) -> None:
    """At the times that did not train it, the mesh has the true waves, and agrees with a fit of its own."""
    cube, truth = gridded["cube"].values, survey["truth"].values
    mesh, trained = survey["truth"][:, :, 0].mesh, gridded["trained"]
    L = Interpolation(mesh, survey["points"])
    assert agree(L @ cube[..., gridded["level"]], survey["signals"].values[:, gridded["level"]], 0.15), "L m is not d"
    assert len(gridded["trained"]) == 40 and gridded["level"] not in gridded["trained"]
    untrained = np.setdiff1d(np.arange(cube.shape[2]), gridded["trained"])
    miss = rms((cube - truth)[..., untrained]) / rms(truth)
    assert miss < 0.15, f"at the other times the waves are missed by {miss:.0%}"

    alone = grid_signals(mesh, survey["points"], survey["signals"].values[:, trained], sources=sources, eps=eps)
    assert rms(alone.values - cube[..., trained]) < 1e-4 * rms(truth), "the ticks should mark the times that trained"

    for time in untrained[::400]:
        solved = solve(L, survey["signals"].values[:, time], 500, regularizer=Laplacian(L.model_shape), eps=eps).model
        assert rms(cube[..., time] - solved) < 0.15 * rms(truth), f"a fit of its own differs at sample {time}"
