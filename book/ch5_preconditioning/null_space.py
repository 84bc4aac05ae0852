"""What iterations cannot change, and so the starting guess decides (sections 5.9.5 and 5.9.6)."""

from __future__ import annotations

from typing import TYPE_CHECKING, Any

import numpy as np
from numpy.typing import NDArray

from giee import CausalIntegration, Spray, hstack, iterate, plot, solve
from giee.plot import COLORS, INK

if TYPE_CHECKING:
    from matplotlib.figure import Figure

ROW, DATUM = np.array([1.0, 2.0]), 4.0  # d ≈ a x + b y
NULL = np.array([-ROW[1], ROW[0]])
STARTS = np.array([(0.0, 0.0), (4.5, 2.5), (-1.5, 3.1), (5.0, -0.8)])  # the last two lie far along the valley
BEST = np.array([2.0, 1.0])  # the bottom of the tilted gutter
ZERO, WISE = "from zero", "from the simple fit"


def _gutter(tilt: float) -> tuple[NDArray, NDArray]:
    """Equation 5.47, and a second equation of weight ``tilt`` for the direction that it leaves free."""
    return np.array([ROW, tilt * NULL]), np.array([DATUM, tilt * NULL @ BEST])


def descend(*, tilt: float, niter: int) -> dict[str, Any]:
    """Paths down a level gutter from each start, and down a tilted one from two, by two methods."""

    def paths(slope: float, starts: NDArray, steps: int, method: str) -> NDArray:
        F, d = _gutter(slope)
        return np.array([[m, *(fit.model for fit in iterate(F, d, steps, start=m, method=method))] for m in starts])

    return {
        "level": paths(0, STARTS, 1, "sd"),
        "tilted": paths(tilt, STARTS[2:], niter, "sd"),
        "conjugate": paths(tilt, STARTS[2:], 2, "cd"),
        "tilt": tilt,
    }


def draw_gutter(figure: Figure, paths: dict[str, Any]) -> None:
    """Steepest descent from several starts (rings) to as many answers (dots), over contours of the misfit. With one
    equation in two unknowns the valley is level. Each path drops straight into it, and keeps its start's share of the
    null space. A weak second equation tilts the valley toward one answer (cross), but from far along it the paths
    zigzag, and stopped early they still depend on their starts. Conjugate directions (dashed) arrive in two steps,
    but only because there are two unknowns.
    """
    x, y = np.meshgrid(np.linspace(-2.5, 5.5, 161), np.linspace(-2, 4.5, 131))
    panels = plot.panels(figure, 2, size=(9, 4))
    for panel, name, tilt in zip(panels, ("level", "tilted"), (0.0, paths["tilt"]), strict=True):
        F, d = _gutter(tilt)
        panel.contour(
            x,
            y,
            np.linalg.norm(np.stack([x, y], -1) @ F.T - d, axis=-1),
            [0.25, 0.5, 1, 2, 4],
            colors="0.75",
            linewidths=0.6,
        )
        for path, color in zip(paths[name][::-1], COLORS, strict=False):
            panel.plot(*path.T, color=color)
            panel.plot(*path[0], "o", mfc="white", color=color)
            panel.plot(*path[-1], "o", color=color)
        panel.set(title=f"A {name} gutter", xlabel="x", ylabel="y", aspect="equal")
    for path in paths["conjugate"]:
        panels[1].plot(*path.T, color=INK, ls="--", lw=0.7)
    panels[1].plot(*BEST, "+", ms=12, color=INK)


def start_is_remembered(paths: dict[str, Any]) -> None:
    """Level, each answer is its start projected onto the line (equation 5.48). Tilted, steepest descent lags."""
    projected = STARTS + np.outer(DATUM - STARTS @ ROW, ROW) / (ROW @ ROW)
    assert np.allclose(paths["level"], np.stack([STARTS, projected], axis=1))
    (F, d), tilted = _gutter(paths["tilt"]), paths["tilted"]
    gradients, steps = (tilted @ F.T - d) @ F, np.diff(tilted, axis=1)
    assert np.allclose(tilted[:, 0], STARTS[2:])
    assert np.allclose((steps * gradients[:, 1:]).sum(axis=-1), 0), (
        "each step should end at the lowest point on its line"
    )
    assert np.allclose((steps[:, 1:] * steps[:, :-1]).sum(axis=-1), 0), "and turn through a right angle"
    assert np.allclose(paths["conjugate"][:, :2], tilted[:, :2]) and np.allclose(paths["conjugate"][:, 2], BEST)
    left = ((tilted[:, -1] - BEST) @ NULL) / ((STARTS[2:] - BEST) @ NULL)
    assert ((left > 0.25) & (left < 1)).all(), f"the part of the way along the gutter that is left: {left}"


def fit_crossings(*, count: int, samples: int, rho: float, scale: float, seed: int) -> dict[str, Any]:
    """Fit d ≈ A x + B y (equation 5.47) from zero, and from the fit of A x alone (equation 5.51).

    A boat crosses one lake ``count`` times. A repeats the floor x, and B integrates y to a drifting water level.
    """
    A = Spray((samples,), count)
    B = scale * CausalIntegration(A.data_shape, rho)
    floor = 40 * np.sin(np.linspace(0, np.pi, samples)) ** 2
    level = B @ np.random.default_rng(seed).standard_normal(A.data_shape)
    d = A @ floor + level
    result: dict[str, Any] = {"data": d, "level": level, "rho": rho, "scale": scale}
    for name, x in (ZERO, np.zeros(samples)), (WISE, solve(A, d, 1).model):
        model = solve(hstack([A, B]), d, 1000, start=np.append(x, np.zeros(d.size))).model
        result[name] = B @ model[samples:].reshape(d.shape)
    return result


def draw_crossings(figure: Figure, result: dict[str, Any]) -> None:
    """Five crossings of one lake, explained as a floor that repeats and a water level that drifts. Both fits are
    exact, for a pattern that repeats can be put in either. From zero, each takes a share of the data, and the
    level mimics the floor. Started from a fit of the floor alone, the level has only the residual to explain, and
    comes out near the truth. Chapter 6 meets this on real data.
    """
    top, bottom = plot.panels(figure, 1, 2, size=(8.5, 4.6), share=False, height_ratios=[2, 3])
    top.plot(result["data"].ravel(), color=INK)
    top.set(title="Soundings d", ylabel="depth (m)", ylim=(43, -2), xticklabels=[])
    bottom.plot(result["level"].ravel(), color="0.8", lw=4, label="truth")
    for name, color in (ZERO, COLORS[1]), (WISE, COLORS[0]):
        bottom.plot(result[name].ravel(), color=color, label=name)
    bottom.set(title="Water level B y", xlabel="sounding", ylabel="depth added (m)")
    figure.legend(loc="outside lower center", ncols=3)


def simple_start_unties(result: dict[str, Any]) -> None:
    """Each fit is its start plus the smallest change that fits. Only the wise start's level is near the truth."""
    d, level = result["data"], result["level"]
    (count, samples), lags = d.shape, np.subtract.outer(*[np.arange(d.shape[1])] * 2)
    assert np.allclose(np.ptp(d - level, axis=0), 0) and d.mean() > 0, "the data should be one floor, plus the level"
    A, B = (
        np.tile(np.eye(samples), (count, 1)),
        np.kron(np.eye(count), result["scale"] * np.tril(result["rho"] ** lags)),
    )
    for name, unexplained in (ZERO, d), (WISE, d - d.mean(axis=0)):
        y = B.T @ np.linalg.solve(A @ A.T + B @ B.T, unexplained.ravel())
        assert np.allclose(result[name].ravel(), B @ y, atol=1e-4), f"the fit {name} has changed its null space"
    assert np.corrcoef(result[ZERO].ravel(), d.ravel())[0, 1] > 0.8, "from zero, the level should mimic the floor"
    wise, zero = (np.linalg.norm(result[name] - level) for name in (WISE, ZERO))
    assert wise < 0.25 * zero, f"the level's error is {wise:.2f} from the simple fit, and {zero:.2f} from zero"
