"""Measuring dips with the plane-wave destructor (section 2.1.4)."""

from __future__ import annotations

from typing import TYPE_CHECKING, Any

import numpy as np
from numpy.typing import NDArray

from giee import Axis, Mesh, MoveoutSpray, PlaneWaveDestructor, TriangleSmoothing, local_dips, plot

if TYPE_CHECKING:
    from matplotlib.axes import Axes
    from matplotlib.figure import Figure


def synthesize(
    *,
    shape: tuple[int, int],
    onset: int,
    period: float,
    slowness: float,
    late: int,
    delay: int,
    noise: float,
    seed: int,
) -> dict[str, Any]:
    """A ringing trace sprayed along hyperbolas, with the trace ``late`` delayed. Times are in samples."""
    mesh = Mesh(shape, [Axis(label="trace"), Axis(label="time", unit="samples")])
    x, t = mesh.coordinates(0), mesh.coordinates(1)
    trace = (t >= onset) * np.cos(2 * np.pi * (t - onset) / period) * np.exp((onset - t) / (2 * len(t)))
    data = MoveoutSpray(Mesh(len(t)), x, 1 / slowness) @ trace
    data[late] = np.pad(data[late, :-delay], (delay, 0))
    data += noise * np.random.default_rng(seed).standard_normal(shape)
    return {"data": mesh.holding(data), "onset": onset, "slowness": slowness, "late": late, "delay": delay}


def destroy(profile: dict[str, Any], *, radius: int, niter: int) -> dict[str, Any]:
    """The dip between each pair of traces (equation 2.15), and what it leaves (equation 2.13)."""
    data = profile["data"]
    dip, coherence = local_dips(data, (1, radius), niter=niter)
    return {
        "radius": radius,
        "dip": dip,
        "coherence": coherence,
        "residual": dip.mesh.holding(PlaneWaveDestructor(data.shape, dip) @ data),
    }


def draw_input(figure: Figure, profile: dict[str, Any]) -> None:
    """A synthetic reflection profile with a little noise. The waves arrive along hyperbolas, which are steepest
    early and at the right. The marked trace is slightly late, as if its receiver stood on soft ground.
    """
    (panel,) = plot.panels(figure, size=(6.4, 5.4))
    plot.wiggle(panel, profile["data"], peak=1.2)
    _frame(panel, profile, "Input u")


def draw_residual(figure: Figure, profile: dict[str, Any], fit: dict[str, Any]) -> None:
    """What the plane-wave destructor leaves between each pair of traces, on the scale of the input. Little is left
    in the middle. More is left at the sudden onset, and at the right, where the waves are too steep for the spacing
    of the traces. To the late trace's left its delay adds to the dip, and the residual is larger than its
    neighbours', but no larger than at equal dips farther out: a delay is only another dip.
    """
    (panel,) = plot.panels(figure, size=(6.4, 5.4))
    plot.wiggle(panel, fit["residual"], peak=1.2)
    _frame(panel, profile, "Residual ∂u/∂x + p ∂u/∂t")


def draw_dips(figure: Figure, profile: dict[str, Any], fit: dict[str, Any]) -> None:
    """The measured dips as short strokes over the input, darker where the coherence is higher. They follow the
    hyperbolas, except that they are steeper just before the late trace and gentler just after it. Two traces are
    aperture enough for a dip, so the disturbance spreads no farther.
    """
    (panel,) = plot.panels(figure, size=(6.4, 5.4))
    plot.wiggle(panel, profile["data"], peak=1.2, color="#c9d6e3")
    dip, coherence = fit["dip"][:, 2::5], fit["coherence"][:, 2::5]
    strokes: dict[str, Any] = {
        "angles": "xy",
        "scale_units": "xy",
        "scale": 1.25,
        "pivot": "middle",
        "width": 0.003,
        "zorder": 3,
    }
    strokes |= {"headwidth": 1, "headlength": 0, "headaxislength": 0}
    x, t, slopes = dip.coordinates(0), dip.coordinates(1), dip.values.T
    shaded = panel.quiver(x, t, np.ones_like(slopes), slopes, coherence.values.T, cmap="gray_r", clim=(0, 1), **strokes)
    figure.colorbar(shaded, label="coherence", aspect=30)
    _frame(panel, profile, "Dips p")


def _frame(panel: Axes, profile: dict[str, Any], title: str) -> None:
    traces, samples = profile["data"].shape
    panel.set(xlim=(-1, traces), ylim=(samples - 1, 0), xticks=range(0, traces, 5))
    panel.set_title(title, pad=12)
    panel.plot(profile["late"], 1.015, "v", color="C1", transform=panel.get_xaxis_transform(), clip_on=False)


def has_one_late_trace(profile: dict[str, Any]) -> None:
    """Each trace starts with a peak on the hyperbola, but for the late one, and is quiet before that."""
    data = profile["data"]
    x = data.coordinates(0)
    lateness = (data.values > 0.3).argmax(axis=1) - np.hypot(profile["onset"], profile["slowness"] * x)
    lateness[profile["late"]] -= profile["delay"]
    assert np.abs(lateness).max() < 1, f"the first arrivals miss their hyperbola by {lateness}"
    assert 0 < data.values[:, : profile["onset"]].std() < 0.05, "there should be noise, and little of it"


def is_small_in_the_middle(profile: dict[str, Any], fit: dict[str, Any]) -> None:
    """The residual is x + p t. It is large at the onset and at steep dips, and each pair of traces is scored alone."""
    residual, late = fit["residual"].values, profile["late"]
    across, down = _derivatives(profile["data"].values)
    assert np.allclose(residual, across + fit["dip"].values * down), "the residual is not that of equation 2.13"
    _, _, since = _cells(profile, fit)
    pairs = np.sqrt(np.nanmean(np.where(since > 15, residual**2, np.nan), axis=1))
    middle = np.sqrt(np.mean(pairs[:12] ** 2))
    assert middle < 0.2 * profile["data"].values[:12, -100:].std(), f"a residual of {middle:.3f} is left in the middle"
    assert np.sqrt(np.mean(residual[np.abs(since) < 3] ** 2)) > 2 * middle, "the onset should leave more"
    assert pairs[-5:].mean() > 3 * middle, "the steep waves should leave more"
    dips = np.nanmedian(np.where(since > 15, fit["dip"].values, np.nan), axis=1)
    alike = late + 1 + np.abs(dips[late + 1 :] - dips[late - 1]).argmin()
    assert pairs[late - 2] < pairs[late - 1] < 1.2 * pairs[alike], f"the pairs of traces leave {pairs}"
    assert pairs[late] < pairs[late + 1], "after the late trace the dip is gentle, and should leave little"


def find_the_late_trace(profile: dict[str, Any], fit: dict[str, Any]) -> None:
    """Dip and coherence obey equations 2.15 and 2.17, and the dips are the hyperbolas' plus the late trace's delay."""
    has_one_late_trace(profile)
    across, down = _derivatives(profile["data"].values)
    T = TriangleSmoothing(across.shape, (1, fit["radius"]))
    xx, xt, tt = (T @ product for product in (across**2, across * down, down**2))
    x, t, since = _cells(profile, fit)
    coherence = fit["coherence"].values
    assert np.allclose(fit["dip"].values, -xt / tt, atol=0.01), "the dips are not those of least squares"
    assert np.allclose(coherence, np.abs(xt) / np.sqrt(xx * tt), atol=0.01), "not the normalized correlation"
    excess = np.nanmedian(np.where(since > 15, fit["dip"].values - profile["slowness"] ** 2 * x / t, np.nan), axis=1)
    expected = np.zeros_like(excess)
    expected[profile["late"] - 1 :][:2] = profile["delay"], -profile["delay"]
    gentle = slice(14)  # finite differences overstate steeper dips
    assert np.abs(excess - expected)[gentle].max() < 0.5, f"beyond the hyperbolas' own, the dips are {excess}"
    assert np.median(coherence[since > 15]) > 0.95 and np.median(coherence[since < -15]) < 0.4, "only waves cohere"


def _cells(profile: dict[str, Any], fit: dict[str, Any]) -> tuple[NDArray, NDArray, NDArray]:
    """Each cell's trace, its time, and its time since the first arrival."""
    x, t = np.meshgrid(fit["dip"].coordinates(0), fit["dip"].coordinates(1), indexing="ij")
    return x, t, t - np.hypot(profile["onset"], profile["slowness"] * x)


def _derivatives(u: NDArray) -> tuple[NDArray, NDArray]:
    """∂u/∂x and ∂u/∂t at the centre of each cell of 2 × 2 samples."""
    across, down = np.diff(u, axis=0), np.diff(u, axis=1)
    return (across[:, 1:] + across[:, :-1]) / 2, (down[1:] + down[:-1]) / 2
