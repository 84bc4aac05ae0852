"""Two dips at once, by linear least squares (exercises 1 and 2 of chapter 2)."""

from __future__ import annotations

from typing import TYPE_CHECKING, Any

import numpy as np
from numpy.typing import NDArray

from giee import Axis, Grid, Mesh, PlaneWaveDestructor, plot, ricker

if TYPE_CHECKING:
    from matplotlib.figure import Figure


def synthesize(*, shape: tuple[int, int], dips: tuple[float, float], frequency: float, seed: int) -> dict[str, Any]:
    """Two plane waves, each a random train of wavelets. Dips are in samples per trace."""
    mesh = Mesh(shape, [Axis(label="trace"), Axis(label="time", unit="samples")])
    x, t = np.indices(shape)
    random = np.random.default_rng(seed)
    arrivals = np.arange(-shape[0], sum(shape), 9)
    waves = [
        strength * ricker(frequency, times=t - dip * x - arrival)
        for dip in dips
        for arrival, strength in zip(arrivals, random.standard_normal(len(arrivals)), strict=True)
    ]
    return {"data": mesh.holding(np.sum(waves, axis=0), "amplitude"), "dips": np.sort(dips)}


def destroy(crossing: dict[str, Any]) -> dict[str, Any]:
    """Fit 0 ≈ u_xx + a u_xt + b u_tt (equation 2.100). The dips are the roots of p² − a p + b."""
    data = crossing["data"]

    def derivatives(u: NDArray) -> tuple[NDArray, NDArray]:
        across = PlaneWaveDestructor(u.shape, 0.0) @ u
        return across, PlaneWaveDestructor(u.shape, 1.0) @ u - across

    x, t = derivatives(data.values)
    (xx, xt), (_, tt) = derivatives(x), derivatives(t)
    a, b = np.linalg.lstsq(np.column_stack([xt.ravel(), tt.ravel()]), -xx.ravel())[0]
    dips = np.roots([1, -a, b])
    if np.iscomplexobj(dips):
        raise ValueError(f"a = {a:.3g} and b = {b:.3g} give no real dips")
    dip = -np.vdot(x, t) / np.vdot(t, t)
    return {
        "dip": dip,
        "dips": np.sort(dips),
        "one": _between(data, (x + dip * t) / x.std(), 0.5),
        "two": _between(data, (xx + a * xt + b * tt) / xx.std(), 1),
    }


def _between(data: Grid, values: NDArray, origin: float) -> Grid:
    return Grid(values, [Axis(origin, 1, axis.label, axis.unit) for axis in data.axes], "relative residual")


def draw(figure: Figure, crossing: dict[str, Any], fit: dict[str, Any]) -> None:
    """Two plane waves that cross, and what is left by the best destructor of one dip and of two. One dip falls
    between the true ones, and removes neither wave. The product of two destructors removes both, and its roots are
    the dips, to within the error of the differences. Each residual is divided by the deviation of what its
    destructor leaves with zero dips, so the two can be compared. This answers the chapter's first two exercises.
    """
    left, middle, right = plot.panels(figure, 3, size=(10.5, 4.4))
    style: dict[str, Any] = {"down": True, "transpose": True}
    true, found = (" and ".join(f"{p:.2f}".replace("-", "−") for p in each["dips"]) for each in (crossing, fit))
    plot.colorbar(plot.image(left, crossing["data"], f"Dips of {true}", signed=True, **style))
    scale = plot.limits(fit["one"], signed=True)
    plot.image(middle, fit["one"], f"One dip: {fit['dip']:.2f}".replace("-", "−"), scale=scale, **style)
    plot.colorbar(plot.image(right, fit["two"], f"Two dips: {found}", scale=scale, **style))


def finds_both(crossing: dict[str, Any], fit: dict[str, Any]) -> None:
    """The roots are the true dips, and the residuals are what destructors of those dips leave, one after another."""
    assert np.allclose(fit["dips"], crossing["dips"], atol=0.03), f"the dips are {fit['dips']}"
    assert crossing["dips"][0] < fit["dip"] < crossing["dips"][1], "one dip should be a compromise"
    for name, dips in ("one", [fit["dip"]]), ("two", fit["dips"]):
        left = level = crossing["data"].values
        for dip in dips:
            left, level = PlaneWaveDestructor(left.shape, dip) @ left, PlaneWaveDestructor(left.shape, 0.0) @ level
        assert np.allclose(fit[name].values, left / level.std()), f"not the residual of {name}"
    assert fit["one"].values.std() > 0.5 and fit["two"].values.std() < 0.05, "only two dips should remove the waves"
