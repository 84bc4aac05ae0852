"""Three ways down a valley (sections 2.3.2 to 2.3.5)."""

from __future__ import annotations

from typing import TYPE_CHECKING, Any

import numpy as np

from giee import Axis, Mesh, iterate, plot

if TYPE_CHECKING:
    from matplotlib.figure import Figure

STYLES: dict[str, dict[str, Any]] = {
    "random": {"label": "random directions", "color": "C0", "ls": "--", "lw": 0.9},
    "sd": {"label": "steepest descent", "color": "k"},
    "cd": {"label": "conjugate directions", "color": "C1", "lw": 1.8},
}


def descend(*, matrix: list[list[float]], data: list[float], start: list[float], niter: int) -> dict[str, Any]:
    """Each method's route toward 0 ≈ F x − d, and the landscape ‖F x − d‖ that they cross."""
    F, d = np.array(matrix), np.array(data)
    routes = {}
    for method in STYLES:
        fits = iterate(F, d, len(start) if method == "cd" else niter, start=start, method=method)
        routes[method] = np.array([start, *(fit.model for fit in fits)])
    mesh = Mesh((111, 191), [Axis(-2.5, 0.05, "x₂"), Axis(-4.5, 0.05, "x₁")])
    places = np.stack(np.meshgrid(mesh.coordinates(1), mesh.coordinates(0)), axis=-1)
    return {
        "matrix": F,
        "data": d,
        "routes": routes,
        "misfits": {method: np.linalg.norm(route @ F.T - d, axis=1) for method, route in routes.items()},
        "landscape": mesh.holding(np.linalg.norm(places @ F.T - d, axis=-1)),
        "bottom": np.linalg.lstsq(F, d)[0],
    }


def draw(figure: Figure, result: dict[str, Any]) -> None:
    """Routes to the bottom of a narrow valley of misfit. Steepest descent stops where its path runs level,
    turns a right angle, and so zigzags. Conjugate directions take the same first step, and with two unknowns the
    second ends at the bottom. Steps in random directions also never climb, but their progress is a matter of luck.
    """
    valley, progress = plot.panels(figure, 2, size=(10, 4), share=False, width_ratios=[5, 3])
    height = result["landscape"]
    valley.contour(height.coordinates(1), height.coordinates(0), height.values, 24, colors="0.78", linewidths=0.6)
    for method, style in STYLES.items():
        valley.plot(*result["routes"][method].T, marker="o", ms=2.5, **style)
        progress.plot(result["misfits"][method], marker="o", ms=2.5, **style)
    valley.annotate("bottom", result["bottom"], (4, -12), textcoords="offset points")
    valley.annotate("start", result["routes"]["sd"][0], (-6, 0), textcoords="offset points", ha="right", va="center")
    valley.set(title="Routes over contours of ‖F x − d‖", xlabel="$x_1$", ylabel="$x_2$", aspect="equal")
    progress.set(title="Misfit", xlabel="iteration", ylabel="‖F x − d‖")
    progress.locator_params(axis="x", integer=True)
    progress.legend()


def zigzags(result: dict[str, Any]) -> None:
    """Every step ends at the lowest point of its line. Steepest descent turns right angles; conjugate steps arrive."""
    routes, bottom, F, d = (result[name] for name in ("routes", "bottom", "matrix", "data"))
    assert np.allclose(F.T @ (F @ bottom - d), 0), "the bottom does not solve the normal equations"
    for method, route in routes.items():
        residuals = route @ F.T - d
        assert np.allclose(np.sum(residuals[1:] * np.diff(residuals, axis=0), axis=1), 0), f"{method} stops on a slope"
        assert np.allclose(result["misfits"][method] ** 2, np.sum(residuals**2, axis=1)), f"not the misfits of {method}"
    valley = result["landscape"]
    away = np.stack(np.meshgrid(valley.coordinates(1), valley.coordinates(0)), axis=-1) - bottom
    bowl = np.sum((F @ bottom - d) ** 2) + np.sum(away @ (F.T @ F) * away, axis=-1)
    assert np.allclose(valley.values**2, bowl), "the squared misfit should be a paraboloid about the bottom"
    steps = np.diff(routes["sd"], axis=0)
    steps /= np.linalg.norm(steps, axis=1, keepdims=True)
    assert np.abs(np.sum(steps[1:] * steps[:-1], axis=1)).max() < 1e-9, "steepest descent should turn at right angles"
    assert np.allclose(routes["cd"][1], routes["sd"][1]), "the first steps should be the same"
    assert np.allclose(routes["cd"][2], bottom), "two conjugate steps should reach the bottom"
    assert np.linalg.norm(routes["sd"][-1] - bottom) > 0.1, "steepest descent should still be on its way"
    for method, misfits in result["misfits"].items():
        assert (np.diff(misfits) < 0).all(), f"{method} should always go down"
