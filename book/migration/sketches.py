"""Two sketches: a marine survey, and one row of its matrix."""

from __future__ import annotations

from typing import TYPE_CHECKING, Any

import numpy as np
from numpy.typing import NDArray

import giee
from giee import Axis, Grid, Mesh, plot

if TYPE_CHECKING:
    from matplotlib.figure import Figure


def trace_rays(*, offsets: tuple[float, ...], depths: tuple[float, float], speeds: tuple[float, float]) -> dict:
    """Rays as corners (x, z), from a source at the origin to receivers behind it, by the sea floor and a bed."""
    floor, bed = depths
    sines = np.linspace(0, 0.99, 10_000)[:, None] * np.divide(speeds, max(speeds))
    runs = sines / np.sqrt(1 - sines**2) * [floor, bed - floor]
    shallow, deep = [], []
    for offset in offsets:
        wet = np.interp(offset / 2, runs.sum(axis=1), runs[:, 0])
        shallow.append([(0, 0), (-offset / 2, floor), (-offset, 0)])
        deep.append([(0, 0), (-wet, floor), (-offset / 2, bed), (wet - offset, floor), (-offset, 0)])
    return {"shallow": np.array(shallow), "deep": np.array(deep), "speeds": np.array(speeds)}


def draw_acquisition(figure: Figure, rays: dict[str, NDArray]) -> None:
    """A marine survey in two dimensions. A boat tows a source and a streamer of receivers, and fires as it goes.
    Each shot gives a trace at each receiver, so every point below is seen many times, from many angles.
    """
    (panel,) = plot.panels(figure, size=(8.5, 4))
    receivers, (floor, bed) = rays["deep"][:, -1, 0], rays["deep"][0, 1:3, 1]
    left, right, bottom = receivers.min() - 15, 75, bed + 12
    for top, base, color, name in [
        (-3, floor, "#dcebf5", "water"),
        (floor, bed, "#eee3c8", "sediment"),
        (bed, bottom, "#cdb98f", "older rock"),
    ]:
        panel.axhspan(top, base, fc=color, ec="0.4", lw=0.6)
        panel.text(right - 3, base - 3, name, ha="right")
    for name, color in ("shallow", "C0"), ("deep", "C1"):
        panel.plot(*rays[name].T, color=color, lw=0.7)
    panel.plot([receivers.min(), 0, 18], [0, 0, -5], color="k", lw=1)
    panel.plot(receivers, 0 * receivers, "v", color="k", ms=6)
    panel.plot(0, 0, "*", color="C3", mec="k", mew=0.5, ms=15)
    panel.fill([17, 19, 44, 51, 34, 34, 25, 25], [-7, -1, -1, -8, -7, -12, -12, -7], color="0.25", zorder=3)
    panel.annotate("", (70, -8), (55, -8), arrowprops={"arrowstyle": "-|>", "color": "k"})
    panel.text(0, -6, "source", ha="center")
    panel.text(receivers.mean(), -6, "streamer of receivers", ha="center")
    panel.set(xlim=(left, right), ylim=(bottom, -18), aspect="equal", title="One shot of a marine survey")
    panel.set(xlabel="distance from the source (m)", ylabel="depth below the source (m)")


def obeys_snell(rays: dict[str, NDArray]) -> None:
    """All rays run from the source down to a reflector and up to the receivers, and keep their horizontal slowness."""
    shallow, deep = rays["shallow"], rays["deep"]
    assert not shallow[:, 0].any() and not deep[:, 0].any() and np.array_equal(shallow[:, -1], deep[:, -1])
    assert (shallow[:, 1, 1] == deep[:, 1, 1]).all() and (deep[:, 1, 1] > 0).all() and not deep[:, -1, 1].any()
    assert np.allclose(2 * shallow[:, 1, 0], shallow[:, 2, 0]), "an echo should leave at the angle at which it came"
    legs = np.diff(deep, axis=1)
    slowness = -legs[..., 0] / np.linalg.norm(legs, axis=-1) / rays["speeds"][[0, 1, 1, 0]]
    assert np.allclose(slowness, slowness[:, :1], rtol=1e-4, atol=0), "a ray should keep its horizontal slowness"


def find_isochrones(*, shape: tuple[int, int], offset: float, sample: int, taps: int) -> dict[str, Any]:
    """One row of B and of C B. A wave goes two nodes in a sample, and so one node deeper and back."""
    mesh = Mesh(shape, [Axis(-(shape[0] // 2), 1, "x", "nodes"), Axis(0, 1, "depth", "nodes")])
    B = giee.Born(mesh.holding(np.full(shape, 2.0)), [(offset / 2, 0)], [(-offset / 2, 0)], Mesh(sample + 1))
    last = np.zeros(B.data_shape)
    last[..., sample] = 1
    C = giee.Convolution(np.ones(taps), B.data_shape, "causal")
    dirac, convolved = (mesh.holding(F.H @ last != 0) for F in (B, C @ B))
    return {"dirac": dirac, "convolved": convolved, "offset": offset, "path": 2.0 * sample, "taps": taps}


def draw_isochrones(figure: Figure, row: dict[str, Any]) -> None:
    """The nodes that one sample of one trace hears. In a constant velocity they line an ellipse, with the source
    and receiver at its foci: a band β nodes long and α = 2 thick. A pulse of s samples thickens it to s + 1.
    The report has Δz = c Δt; as the wave goes down and back, it takes half that step to give these widths.
    """
    (panel,) = plot.panels(figure, size=(8.5, 4.6))
    dirac: Grid = row["dirac"]
    x, z = np.meshgrid(dirac.coordinates(0), dirac.coordinates(1), indexing="ij")
    panel.plot(x.ravel(), z.ravel(), ".", color="0.8", ms=2)
    for name, color, label in [
        ("convolved", "#9dc3e0", f"added by a pulse of s = {row['taps']} samples"),
        ("dirac", "C0", "non-zeros of a row of B"),
    ]:
        panel.plot(x[row[name].values], z[row[name].values], "o", color=color, ms=4.5, label=label)
    angle, major, focus = np.linspace(0, np.pi, 200), row["path"] / 2, row["offset"] / 2
    minor = np.sqrt(major**2 - focus**2)
    panel.plot(major * np.cos(angle), minor * np.sin(angle), color="C1", label="isochrone")
    panel.plot([focus, major * np.cos(1.2), -focus], [0, minor * np.sin(1.2), 0], color="k", lw=0.8)
    for place, marker, size, name in (focus, "*", 13, "source"), (-focus, "v", 7, "receiver"):
        panel.plot(place, 0, marker, color="k", ms=size)
        panel.text(place, -1.2, name, ha="center")
    arrow = {"arrowstyle": "->", "color": "k", "lw": 0.8}
    alpha, beta = dirac.values[len(x) // 2].sum(), dirac.values.sum() / dirac.values[len(x) // 2].sum()
    note: dict[str, Any] = {"arrowprops": arrow, "bbox": {"fc": "white", "ec": "none"}, "ha": "center"}
    panel.annotate(f"α = {alpha} nodes thick", (0, minor - 1), (-6, 0.62 * minor), **note)
    along = np.array([np.cos(2.7) * major, np.sin(2.7) * minor])
    panel.annotate(f"β = non-zeros / α\n= {beta:.0f} nodes long", tuple(along), (-0.45 * major, 0.4 * minor), **note)
    panel.set(aspect="equal", xlim=(x.min() - 1, x.max() + 1), ylim=(z.max() + 1, -3), title="A discrete isochrone")
    panel.set(xlabel="x (nodes)", ylabel="depth (nodes)")
    figure.legend(loc="outside lower center", ncols=3, reverse=True)


def lines_an_ellipse(row: dict[str, Any]) -> None:
    """A row of B holds the nodes within a sample of its time, and the pulse adds those up to s − 1 samples sooner."""
    dirac, focus = row["dirac"], row["offset"] / 2
    x, z = dirac.coordinates(0)[:, None], dirac.coordinates(1)
    late = (np.hypot(x - focus, z) + np.hypot(x + focus, z) - row["path"]) / 2
    assert np.array_equal(dirac.values, np.abs(late) < 1 - 1e-6)
    assert np.array_equal(row["convolved"].values, (late < 1 - 1e-6) & (late > 1e-6 - row["taps"]))
    assert dirac.values[len(x) // 2].sum() == 2 and row["convolved"].values[len(x) // 2].sum() == row["taps"] + 1
