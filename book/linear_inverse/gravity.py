"""Two earths with one gravity anomaly."""

from __future__ import annotations

from typing import TYPE_CHECKING, Any

import numpy as np

import giee
from giee import Axis, Grid, Mesh, plot

if TYPE_CHECKING:
    from matplotlib.figure import Figure


def twins(
    *, shape: tuple[int, int], cell: float, stations: int, layer: tuple[float, float], eps: float, niter: int
) -> Any:
    """Two deep blocks, and the least density between the depths of ``layer`` that pulls as they do."""
    mesh = Mesh(shape, [Axis(cell / 2, cell, "depth", "km"), Axis(cell * (1 - shape[1]) / 2, cell, "x", "km")])
    z, x = mesh.coordinates(0)[:, None], mesh.coordinates(1)
    blocks = 500.0 * (abs(x + 0.9) < 0.5) * (abs(z - 2) < 0.5) + 400.0 * (abs(x - 0.8) < 0.4) * (abs(z - 2.3) < 0.6)
    places = 0.8 * np.linspace(x[0], x[-1], stations)  # the layer must reach beyond the last station
    L = giee.Gravity(mesh, places)
    is_empty = np.broadcast_to((z < layer[0]) | (z > layer[1]), shape)
    spread = giee.solve(L, L @ blocks, niter, known=is_empty, eps=eps).model
    line = [Axis(places[0], places[1] - places[0], "x", "km")]
    return {
        name: {"density": mesh.holding(density, "excess density", "kg/m³"), "anomaly": Grid(L @ density, line)}
        for name, density in (("deep", blocks), ("shallow", spread))
    }


def draw(figure: Figure, twins: Any) -> None:
    """Two deep blocks with sharp edges, and a broad shallow layer, pull alike at every station. Gravity averages
    the density with a smooth kernel, so the anomaly shows neither the edges nor that there are two bodies.
    """
    top, *sections = plot.panels(figure, 1, 3, size=(7, 6.8), share=False, height_ratios=[0.9, 1, 1])
    deep, shallow = twins["deep"], twins["shallow"]
    x = deep["anomaly"].coordinates(0)
    top.plot(x, deep["anomaly"].values, label="deep blocks")
    top.plot(x, shallow["anomaly"].values, "o", ms=3.5, mfc="none", label="shallow layer")
    top.set(title="One anomaly", ylabel="gravity (mGal)", ylim=(0, 1.1 * deep["anomaly"].values.max()))
    top.legend()
    scale = 0, float(deep["density"].values.max())
    for panel, twin, title in zip(sections, (deep, shallow), ("Deep blocks", "A shallow layer"), strict=True):
        plot.colorbar(plot.image(panel, twin["density"], title, scale=scale, cmap="Oranges", down=True))
    top.set_xlim(sections[0].get_xlim())
    sections[0].set_xlabel("")


def cannot_be_told_apart(twins: Any) -> None:
    """Each anomaly is Newton's pull of its cells, taken as line masses. They agree, though no cell is shared."""
    for twin in twins.values():
        density, anomaly = twin["density"], twin["anomaly"]
        z, x, area = (
            density.coordinates(0)[:, None],
            density.coordinates(1),
            density.axes[0].step * density.axes[1].step,
        )
        pulls = [np.sum(density.values * z / (z**2 + (x - station) ** 2)) for station in anomaly.coordinates(0)]
        assert np.allclose(anomaly.values, 2 * 6.674e-11 * 1e8 * area * np.array(pulls), rtol=1e-3)  # km and mGal
    deep, shallow = (twins[name]["anomaly"].values for name in ("deep", "shallow"))
    assert np.abs(deep - shallow).max() < 1e-3 * deep.max()
    assert not (twins["deep"]["density"].values * twins["shallow"]["density"].values).any(), "they should share no cell"
    assert np.count_nonzero(np.diff(np.sign(np.diff(deep)))) == 1, "two bodies should make one peak"
