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

METRES_PER_RADIAN = METRES_PER_CYCLE / (2 * np.pi)
SUMMIT = 1281.0  # metres above the sea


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
    height = METRES_PER_RADIAN * solve(G, wrap(G @ phase), niter=niter).model
    height -= np.median(height[shore(smooth[::step, ::step])])
    return {"phase": phase, "altitude": phase.mesh.holding(height, "altitude", "m")}


def shore(z: Grid) -> NDArray:
    """The land within 20 pixels of the sea, which is the patch of weak returns in the upper left corner.

    Phase gives altitude only up to a constant, and the sea's own phase is noise, so this strip is taken as sea level.
    """
    from scipy.ndimage import distance_transform_edt, label, uniform_filter

    amplitude = uniform_filter(np.abs(z.values), 3)
    patches = label(amplitude < 0.2 * np.median(amplitude))[0]
    if not patches[0, 0]:
        raise ValueError("the upper left corner returns too much to be the sea")
    inland = distance_transform_edt(patches != patches[0, 0]) * z.axes[0].step
    return (inland > 8) & (inland <= 20)


def _phase(z: Grid) -> Grid:
    return z.mesh.holding(np.angle(z.values.astype(np.complex128)), "phase", "rad")


def wrap(angle: NDArray) -> NDArray:
    return np.angle(np.exp(1j * angle))


def draw_radar(figure: Figure, polar: dict[str, Grid], radar: dict[str, Grid]) -> None:
    """Vesuvius by radar: one satellite pass times the conjugate of another. Strong returns are dark, and
    the sea, at the upper left, gives almost none. The fringes of phase follow the contours of the mountain,
    and are cleanest where the return is strong. Uphill the phase lightens, jumps to black, and lightens again.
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
    gradient best fits the phase differences between neighbouring pixels, with zero at the shore and a contour every
    100 m. The sea, at the upper left, is noise. Where the fringes are too steep or noisy to follow, least squares
    loses cycles, so the summit comes out too low.

    [real] The true summit is at 1,281 m.
    [standin] The true summit is at 989 m.
    """
    left, right = plot.panels(figure, 2, size=(10.4, 4.6))
    height = result["altitude"]
    _phase_bar(_fringes(left, result["phase"], "Averaged phase"))
    plot.colorbar(contoured(right, height, "Estimated altitude", (0, height.values.max())))


def contoured(panel: Axes, height: Grid, title: str, scale: tuple[float, float]) -> AxesImage:
    title = f"{title}\nsummit at {height.values.max():,.0f} m"
    picture = plot.image(panel, height, title, scale=scale, cmap="cividis", down=True)
    levels = np.arange(100, 2000, 100)
    panel.contour(height.coordinates(1), height.coordinates(0), height.values, levels, colors="k", linewidths=0.35)
    return picture


def _fringes(panel: Axes, phase: Grid, title: str) -> AxesImage:
    return plot.image(panel, phase, title, scale=(-np.pi, np.pi), down=True)


def _phase_bar(picture: AxesImage) -> None:
    plot.colorbar(picture).set_ticks([-np.pi, 0, np.pi], labels=["−π", "0", "π"])


def strong_is_coherent(polar: dict[str, Grid], radar: dict[str, Grid]) -> None:
    """The two panels multiply back to the image. Phase is steadiest where returns are strong, and rises uphill."""
    amplitude, phase, z = polar["amplitude"].values, polar["phase"].values, radar["image"].values
    rebuilt = np.median(np.abs(z)) * 10 ** (amplitude / 10) * np.exp(1j * phase)
    assert np.allclose(rebuilt, z, rtol=1e-4, atol=0), "these are not the image's amplitude and phase"
    right_flank = np.exp(1j * phase[200:400, 400:600])
    assert np.angle(np.vdot(right_flank[:, 4:], right_flank[:, :-4])) > 0, "the phase should rise to the summit"
    jitter, strength = np.abs(wrap(np.diff(phase))), amplitude[:, 1:]
    weak, strong = np.percentile(strength, [20, 80])
    assert jitter[strength > strong].mean() < 0.6 * jitter[strength < weak].mean(), "strength should steady the phase"
    assert np.median(amplitude[:60, :40]) < -5, "the sea should return little"
    if "truth" in radar:
        assert _miss(polar["phase"], radar["truth"]) < 0.4, "the phase does not follow the true altitude"


def averaging_helps(reduced: dict[str, Grid], radar: dict[str, Grid]) -> None:
    """The panels are the phases of each window's middle pixel and of its sum, and the second has far less curl."""
    step = round(reduced["averaged"].axes[0].step)
    count = len(radar["image"].values) // step
    windows = radar["image"].values[: count * step, : count * step].reshape(count, step, count, step)
    for name, z in ("decimated", windows[:, step // 2, :, step // 2]), ("averaged", windows.sum(axis=(1, 3))):
        assert np.abs(wrap(reduced[name].values[:count, :count] - np.angle(z))).max() < 0.01, f"not the {name} phase"
    decimated, averaged = (residues(reduced[name].values).sum() for name in ("decimated", "averaged"))
    assert averaged < 0.6 * decimated, f"{averaged} residues after averaging, and {decimated} without"
    if "truth" in radar:
        assert _miss(reduced["averaged"], radar["truth"]) < 0.5 * _miss(reduced["decimated"], radar["truth"])


def is_one_mountain(result: dict[str, Grid], radar: dict[str, Grid]) -> None:
    """The altitude solves Poisson's equation, and is one mountain, too low, on a plain that meets the sea at zero."""
    from scipy.ndimage import label

    grid = result["altitude"]
    height = grid.values
    assert 800 < np.ptp(height) < 1100, f"the relief is {np.ptp(height):.0f} m"
    coast = coast_level(grid, radar)
    assert abs(coast) < 20, f"the coast is at {coast:.0f} m"
    pieces = np.bincount(label(height > height.max() / 2)[0].ravel())[1:]
    assert pieces.max() > 0.98 * pieces.sum(), "the high ground is not in one piece"
    rim = np.concatenate([height[[0, -1]].ravel(), height[:, [0, -1]].ravel()])
    assert rim.max() < height.max() / 3, "the mountain should stand on a plain"
    exact = METRES_PER_RADIAN * unwrap(np.exp(1j * result["phase"].values))
    assert np.std(height - exact) < 1, "the iterations have not reached the solution of Poisson's equation"
    if "truth" in radar:
        error = np.std(height - sampled_like(radar["truth"], grid))
        assert error < 60, f"the altitude is {error:.0f} m from the truth"
    assert height.max() < true_summit(radar), "lost cycles should lower the summit"


def true_summit(radar: dict[str, Grid]) -> float:
    return float(radar["truth"].values.max()) if "truth" in radar else SUMMIT


def coast_level(height: Grid, radar: dict[str, Grid]) -> float:
    """The typical altitude just right of where each of the first rows leaves the sea, and its returns grow strong."""
    from scipy.ndimage import median_filter

    amplitude, step = np.abs(radar["image"].values), round(height.axes[0].step)
    strong = median_filter(amplitude[:100, :200], 7) > 0.5 * np.median(amplitude[::step, ::step])
    columns = (strong[::step].argmax(axis=1) + 15) // step
    return float(np.median(height.values[np.arange(len(columns)), columns]))


def residues(phase: NDArray) -> NDArray:
    """The loops of four pixels around which the wrapped differences do not sum to zero: where they have a curl."""
    down, across = (wrap(np.diff(phase, axis=axis)) for axis in (0, 1))
    return np.abs(np.diff(down, axis=1) - np.diff(across, axis=0)) > np.pi


def _miss(phase: Grid, truth: Grid) -> float:
    return float(np.median(np.abs(wrap(phase.values - sampled_like(truth, phase) / METRES_PER_RADIAN))))


def sampled_like(truth: Grid, grid: Grid) -> NDArray:
    return truth.values[np.ix_(*(grid.coordinates(axis).astype(int) for axis in (0, 1)))]
