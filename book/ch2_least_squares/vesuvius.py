"""The height of Vesuvius from the phase of a radar image (section 2.6)."""

from __future__ import annotations

from typing import TYPE_CHECKING

import numpy as np
from numpy.typing import NDArray

from data.vesuvius import METRES_PER_CYCLE
from giee import BoxSmoothing, Gradient, Grid, plot, solve, unwrap

if TYPE_CHECKING:
    from matplotlib.axes import Axes
    from matplotlib.figure import Figure
    from matplotlib.image import AxesImage

METRES_PER_RADIAN = -METRES_PER_CYCLE / (2 * np.pi)


def polar(radar: dict[str, Grid]) -> dict[str, Grid]:
    z = radar["image"]
    amplitude = np.abs(z.values)
    return {
        "amplitude": z.mesh.holding(10 * np.log10(amplitude / np.median(amplitude)), "above the median", "dB"),
        "phase": _phase(z),
    }


def average(radar: dict[str, Grid], *, window: int) -> Grid:
    """The real and imaginary parts are averaged, not the phase, so strong returns count for more."""
    z = radar["image"]
    return z.with_values(BoxSmoothing(z.shape, window) @ z)


def reduce(radar: dict[str, Grid], smooth: Grid, *, step: int) -> dict[str, Grid]:
    keep = slice(step // 2, None, step)
    return {"decimated": _phase(radar["image"][keep, keep]), "averaged": _phase(smooth[keep, keep])}


def altitude(smooth: Grid, *, step: int, niter: int) -> dict[str, Grid]:
    """Fit ∇φ ≈ Δ arg Z (equation 2.87) at every ``step``-th pixel."""
    phase = _phase(smooth[::step, ::step])
    G = Gradient(phase.shape)
    height = METRES_PER_RADIAN * solve(G, _wrap(G @ phase), niter=niter).model
    return {"phase": phase, "altitude": phase.mesh.holding(height - height.min(), "altitude", "m")}


def _phase(z: Grid) -> Grid:
    return z.mesh.holding(np.angle(z.values.astype(np.complex128)), "phase", "rad")


def _wrap(angle: NDArray) -> NDArray:
    return np.angle(np.exp(1j * angle))


def draw_radar(figure: Figure, polar: dict[str, Grid], radar: dict[str, Grid]) -> None:
    """Vesuvius by radar: one satellite pass times the conjugate of another. Strong returns are dark, and
    the sea, at the upper left, gives almost none. The fringes of phase follow the contours of the mountain,
    and are cleanest where the return is strong.
    """
    left, right = plot.panels(figure, 2, size=(10.4, 4.6))
    plot.colorbar(plot.image(left, polar["amplitude"], "Amplitude", cmap="gray_r", down=True))
    _phase_bar(_fringes(right, polar["phase"], "Phase"))


def draw_reduced(figure: Figure, reduced: dict[str, Grid], radar: dict[str, Grid]) -> None:
    """Two ways to shrink the radar image, at the same resolution. Keeping one pixel from each window keeps
    all of that pixel's noise. Averaging the complex values in the window leaves much cleaner fringes.
    """
    left, right = plot.panels(figure, 2, size=(9.6, 4.6))
    _fringes(left, reduced["decimated"], "Decimated")
    _phase_bar(_fringes(right, reduced["averaged"], "Averaged"))


def draw_altitude(figure: Figure, result: dict[str, Grid], radar: dict[str, Grid]) -> None:
    """The fringes unwrapped into a mountain, at 170 m for each cycle. The altitude is the surface whose
    gradient best fits the phase differences between neighbouring pixels, with a contour every 100 m. Where the
    fringes are too steep or noisy to follow, least squares loses cycles, so the summit comes out too low.
    """
    left, right = plot.panels(figure, 2, size=(10.4, 4.6))
    height = result["altitude"]
    _phase_bar(_fringes(left, result["phase"], "Averaged phase"))
    plot.colorbar(contoured(right, height, "Estimated altitude", plot.limits(height, clip=100)))


def contoured(panel: Axes, height: Grid, title: str, scale: tuple[float, float]) -> AxesImage:
    picture = plot.image(panel, height, title, scale=scale, cmap="cividis", down=True)
    levels = np.arange(100, 2000, 100)
    panel.contour(height.coordinates(1), height.coordinates(0), height.values, levels, colors="k", linewidths=0.35)
    return picture


def _fringes(panel: Axes, phase: Grid, title: str) -> AxesImage:
    return plot.image(panel, phase, title, scale=(-np.pi, np.pi), down=True)


def _phase_bar(picture: AxesImage) -> None:
    plot.colorbar(picture).set_ticks([-np.pi, 0, np.pi], labels=["−π", "0", "π"])


def strong_is_coherent(polar: dict[str, Grid], radar: dict[str, Grid]) -> None:
    amplitude, phase = polar["amplitude"].values, polar["phase"].values
    jitter, strength = np.abs(_wrap(np.diff(phase))), amplitude[:, 1:]
    weak, strong = np.percentile(strength, [20, 80])
    assert jitter[strength > strong].mean() < 0.6 * jitter[strength < weak].mean(), "strength should steady the phase"
    assert np.median(amplitude[:60, :40]) < -5, "the sea should return little"
    if "truth" in radar:
        assert _miss(polar["phase"], radar["truth"]) < 0.4, "the phase does not follow the true altitude"


def averaging_helps(reduced: dict[str, Grid], radar: dict[str, Grid]) -> None:
    decimated, averaged = (residues(reduced[name].values).sum() for name in ("decimated", "averaged"))
    assert averaged < 0.6 * decimated, f"{averaged} residues after averaging, and {decimated} without"
    if "truth" in radar:
        assert _miss(reduced["averaged"], radar["truth"]) < 0.5 * _miss(reduced["decimated"], radar["truth"])


def is_one_mountain(result: dict[str, Grid], radar: dict[str, Grid]) -> None:
    from scipy.ndimage import label

    grid = result["altitude"]
    height = grid.values
    assert 800 < height.max() < 1100, f"the relief is {height.max():.0f} m"
    pieces = np.bincount(label(height > height.max() / 2)[0].ravel())[1:]
    assert pieces.max() > 0.98 * pieces.sum(), "the high ground is not in one piece"
    rim = np.concatenate([height[[0, -1]].ravel(), height[:, [0, -1]].ravel()])
    assert rim.max() < height.max() / 3, "the mountain should stand on a plain"
    exact = METRES_PER_RADIAN * unwrap(np.exp(1j * result["phase"].values))
    assert np.std(height - exact) < 1, "the iterations have not reached the solution of Poisson's equation"
    if "truth" in radar:
        error = np.std(height - sampled_like(radar["truth"], grid))
        assert error < 60, f"the altitude is {error:.0f} m from the truth"
        truth = radar["truth"].values
        assert height.max() - np.median(height) < truth.max() - np.median(truth), "lost cycles should lower the summit"


def residues(phase: NDArray) -> NDArray:
    """The loops of four pixels around which the wrapped differences do not sum to zero: where they have a curl."""
    down, across = (_wrap(np.diff(phase, axis=axis)) for axis in (0, 1))
    return np.abs(np.diff(down, axis=1) - np.diff(across, axis=0)) > np.pi


def _miss(phase: Grid, truth: Grid) -> float:
    return float(np.median(np.abs(_wrap(phase.values - sampled_like(truth, phase) / METRES_PER_RADIAN))))


def sampled_like(truth: Grid, grid: Grid) -> NDArray:
    return truth.values[np.ix_(*(grid.coordinates(axis).astype(int) for axis in (0, 1)))]
