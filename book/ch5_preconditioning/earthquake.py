"""Earthquake depth, which distant stations cannot tell from origin time (section 5.9.4)."""

from __future__ import annotations

from typing import TYPE_CHECKING, Any

import numpy as np
from numpy.typing import NDArray

from giee import plot, solve_nonlinear
from giee.plot import COLORS, INK

if TYPE_CHECKING:
    from matplotlib.figure import Figure

SURFACE, GRADIENT = 6.0, 0.04  # v = 6 km/s + 0.04 z
FAR, NEAR = "distant stations only", "with one nearby"


def arrivals(source: NDArray, stations: NDArray) -> NDArray:
    """The time in s at each station (x, y), from a source (x, y, depth, origin time). Rays are arcs of circles."""
    squared = ((stations - source[:2]) ** 2).sum(axis=1) + source[2] ** 2
    return (
        source[3] + np.arccosh(1 + GRADIENT**2 * squared / (2 * SURFACE * (SURFACE + GRADIENT * source[2]))) / GRADIENT
    )


def _jacobian(source: NDArray, stations: NDArray) -> NDArray:
    """By the complex step, which is a finite difference with no roundoff."""
    return np.column_stack([arrivals(source + 1e-20j * step, stations).imag / 1e-20 for step in np.eye(4)])


def _locate(stations: NDArray, times: NDArray, start: NDArray) -> NDArray:
    return solve_nonlinear(lambda m: arrivals(m, stations), lambda m: _jacobian(m, stations), times, start, 6).model


def locate(*, depth: float, noise: float, count: int, nearest: float, seed: int) -> dict[str, Any]:
    """Locate one earthquake ``count`` times, with new errors of timing, from eight distant stations and from nine."""
    random, source = np.random.default_rng(seed), np.array([0, 0, depth, 0])
    bearing, distance = np.arange(8) * np.pi / 4, np.tile([500, 650, 800, 650], 2)
    far = distance[:, None] * np.column_stack([np.cos(bearing), np.sin(bearing)])
    quakes: dict[str, Any] = {"source": source, "noise": noise}
    for name, stations in (FAR, far), (NEAR, np.vstack([far, [nearest, 0]])):
        times = arrivals(source, stations) + noise * random.standard_normal((count, len(stations)))
        found = np.array([_locate(stations, each, source) for each in times])
        quakes[name] = {"stations": stations, "times": times, "found": found}
    return quakes


def draw(figure: Figure, quakes: dict[str, Any]) -> None:
    """One earthquake, located again and again with new random errors in the arrival times. Rays to distant stations
    all leave steeply downward, so a deeper source that goes off later gives almost the same times. The answers
    scatter along that line, which is nearly a null space, and some lie above the ground. The ray to a nearby station
    leaves upward, and tells the two apart.
    """
    (panel,) = plot.panels(figure, size=(6, 4.6))
    for name, color in zip((FAR, NEAR), COLORS, strict=False):
        panel.plot(*quakes[name]["found"][:, :1:-1].T, "o", ms=3, color=color, label=name)
    panel.plot(*quakes["source"][:1:-1], "+", ms=14, color=INK, label="truth")
    panel.axhline(0, color="0.5", lw=0.7, label="ground")
    panel.set(title="Locations of one earthquake", xlabel="origin time (s)", ylabel="depth (km)")
    panel.invert_yaxis()
    panel.legend(loc="lower left")


def depth_trades_with_time(quakes: dict[str, Any]) -> None:
    """Each location fits its times best. Depths scatter as linear theory says, and far less with a station nearby."""
    source, spread = quakes["source"], {}
    for name in FAR, NEAR:
        stations, times, found = (quakes[name][key] for key in ("stations", "times", "found"))
        for location, each in zip(found, times, strict=True):
            assert np.allclose(_jacobian(location, stations).T @ (arrivals(location, stations) - each), 0, atol=1e-3)
        J = _jacobian(source, stations)
        spread[name] = np.sqrt(np.mean((found[:, 2] - source[2]) ** 2))
        assert 0.6 < spread[name] / (quakes["noise"] * np.sqrt(np.linalg.inv(J.T @ J)[2, 2])) < 1.5
    assert np.corrcoef(quakes[FAR]["found"][:, 2:].T)[0, 1] > 0.99, "depth and origin time should go together"
    assert spread[FAR] > 10 * spread[NEAR], f"the depths scatter by {spread} km"
