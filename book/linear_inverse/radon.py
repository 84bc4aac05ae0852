"""The parabolic Radon transform, on four events and on a marine gather."""

from __future__ import annotations

from collections.abc import Iterator
from typing import TYPE_CHECKING, Any

import numpy as np
from numpy.linalg import norm

import giee
from giee import Axis, Grid, Mesh, plot

if TYPE_CHECKING:
    from matplotlib.figure import Figure

EVENTS = [(0.15, 0.0, 1.0), (0.25, 0.2, -0.9), (0.4, -0.1, 0.8), (0.45, 0.1, 1.0)]  # τ, moveout, amplitude
TIME = Axis(0, 0.004, "time", "s")
SEISMIC: dict[str, Any] = {"down": True, "transpose": True, "aspect": "auto"}


def parabolas(
    *, traces: int, samples: int, moveouts: int, frequency: float, sigma: float, seed: int
) -> dict[str, Grid]:
    """The gather comes from a formula and not from the operator, which would flatter the inversion."""
    panel = Mesh((moveouts, samples), [Axis(-0.25, 0.6 / (moveouts - 1), "moveout at the far offset", "s"), TIME])
    gather = Mesh((traces, samples), [Axis(0, 2 / (traces - 1), "offset", "km"), TIME])
    t, g = gather.coordinates(1), np.linspace(0, 1, traces)[:, None] ** 2

    def pulse(arrival: Any) -> Any:
        return giee.ricker(frequency, times=t - arrival)

    truth, data = np.zeros(panel.shape), sigma * np.random.default_rng(seed).standard_normal(gather.shape)
    for tau, moveout, amplitude in EVENTS:
        truth[np.abs(panel.coordinates(0) - moveout).argmin()] += amplitude * pulse(tau)
        data += amplitude * pulse(tau + moveout * g)
    return {"truth": panel.holding(truth), "gather": gather.holding(data)}


def invert(parabolas: dict[str, Grid], *, mu: float, niter: int) -> dict[str, Any]:
    truth, gather = parabolas["truth"], parabolas["gather"]
    L, d = _operator(gather, truth), gather.values
    adjoint = L.H @ d
    models = {
        "adjoint": adjoint * (norm(adjoint) / norm(L @ adjoint)) ** 2,  # the multiple that fits best
        "cgls": giee.solve(L, d, niter, eps=mu**0.5, method="cgls").model,
    }
    found = {name: {"panel": truth.with_values(m), "left": gather.with_values(d - L @ m)} for name, m in models.items()}
    return {**found, "mu": mu}


def _operator(gather: Grid, panel: Grid) -> giee.Operator:
    return giee.Radon(gather[0].mesh, gather.coordinates(0), panel.coordinates(0))


def separate(
    gulf: dict[str, Grid], *, moveouts: tuple[float, float], cut: float, onset: float, sparsity: float, niter: int
) -> dict[str, Any]:
    parts = giee.demultiple(gulf["gather"], moveouts, cut, onset=onset, sparsity=sparsity, niter=niter)
    return {**parts._asdict(), "cut": cut, "onset": onset}


def draw_panels(figure: Figure, parabolas: dict[str, Grid], found: dict[str, Any]) -> None:
    """Four parabolas are four points in the Radon domain. The adjoint smears each into a cross, and however it
    is scaled it does not give the gather back. Damped least squares by CGLS is sharper, and leaves only noise.
    Each panel of the top row is scaled to its own peak; the gathers share one scale.
    """
    panels = plot.panels(figure, 3, 2, size=(9.5, 7.4), share=False)
    gather, adjoint, cgls = parabolas["gather"], found["adjoint"], found["cgls"]
    models = {"True model": parabolas["truth"], "Adjoint": adjoint["panel"], "CGLS": cgls["panel"]}
    for panel, (title, grid) in zip(panels[:3], models.items(), strict=True):
        peak = float(np.abs(grid.values).max())
        plot.image(panel, grid, title, scale=(-0.7 * peak, 0.7 * peak), **SEISMIC)
    gathers = {"Gather": gather, "Left unexplained by the adjoint": adjoint["left"], "Left by CGLS": cgls["left"]}
    for panel, (title, grid) in zip(panels[3:], gathers.items(), strict=True):
        plot.image(panel, grid, title, scale=plot.limits(gather, signed=True), **SEISMIC)
    for panel in panels[1:3] + panels[4:]:
        panel.set(ylabel="", yticklabels=[])


def draw_parts(figure: Figure, gulf: dict[str, Grid], parts: dict[str, Any], *, window: tuple[float, float]) -> None:
    """A deep-water gather after normal moveout, about its first sea-floor multiple at 3.8 s. Multiples curve down,
    so in the sparse Radon panel they lie within the dashed corner. Modelled from there and subtracted, they uncover
    flat primaries. Nothing is taken from above the first multiple.
    [real] That is because uneven primaries spill past the cut too.

    Pink is muted, and takes no part in the fit. The lecture stops at four synthetic parabolas, so this figure is our
    addition, and its gather replaces no original.
    """
    panels = plot.panels(figure, 4, size=(12, 6.4), share=False)
    gather, radon = _during(gulf["gather"], window), _during(parts["panel"], window)
    scale = plot.limits(gather, signed=True)
    plot.image(panels[0], gather, "Gather", scale=scale, **SEISMIC)
    plot.image(panels[1], radon, "Sparse Radon panel", scale=plot.limits(radon, clip=99.7, signed=True), **SEISMIC)
    cut, onset, (far, end) = parts["cut"], parts["onset"], (radon.coordinates(axis)[-1] for axis in (0, 1))
    panels[1].plot([cut, cut, far], [end, onset, onset], color="C3", ls="--", scalex=False, scaley=False)
    for panel, name in zip(panels[2:], ("multiples", "primaries"), strict=True):
        plot.image(panel, _during(parts[name], window), name.capitalize(), scale=scale, **SEISMIC)
    for panel in panels[1:]:
        panel.set(ylabel="", yticklabels=[])


def blink(
    figure: Figure, gulf: dict[str, Grid], parts: dict[str, Any], *, window: tuple[float, float]
) -> Iterator[None]:
    (panel,) = plot.panels(figure, size=(5, 7))
    frames = [_during(grid, window) for grid in (gulf["gather"], parts["primaries"])]
    yield from plot.movie(panel, frames, ["With multiples", "Without"], signed=True, **SEISMIC)


def inversion_focuses(parabolas: dict[str, Grid], found: dict[str, Any]) -> None:
    """The true panel models the gather, and each residual is d − L m. The adjoint is a multiple of L* d, and leaves
    much. CGLS solves its normal equations, leaves little, and is more like the truth.
    """
    truth, gather = parabolas["truth"].values, parabolas["gather"].values
    adjoint, cgls = found["adjoint"], found["cgls"]
    L = _operator(parabolas["gather"], parabolas["truth"])
    assert norm(L @ truth - gather) < 0.2 * norm(gather)
    for each in adjoint, cgls:
        assert np.allclose(each["left"].values, gather - L @ each["panel"].values)
    stack = L.H @ gather
    assert np.allclose(adjoint["panel"].values / norm(adjoint["panel"]), stack / norm(stack))
    assert norm(L.H @ cgls["left"].values - found["mu"] * cgls["panel"].values) < 1e-4 * norm(stack)
    assert norm(adjoint["left"]) > 0.4 * norm(gather) and norm(cgls["left"]) < 0.1 * norm(gather)
    blurred, sharp = (
        np.vdot(each["panel"].values, truth) / norm(each["panel"]) / norm(truth) for each in (adjoint, cgls)
    )
    assert sharp > 1.2 * blurred


def multiples_are_gone(gulf: dict[str, Grid], parts: dict[str, Any]) -> None:
    """The multiples are the model of the panel's corner, and with the primaries make up the gather. The primaries are
    flatter than the gather, and lack its sea-floor multiple. On the stand-in they are near the truth too.
    """
    before, after, panel = gulf["gather"], parts["primaries"], parts["panel"]
    assert np.allclose(
        after.values + parts["multiples"].values, before.values, atol=1e-5 * np.nanmax(before), equal_nan=True
    )
    corner = np.outer(panel.coordinates(0) > parts["cut"], panel.coordinates(1) >= parts["onset"])
    missed = np.nan_to_num(_operator(before, panel) @ (corner * panel.values) - parts["multiples"].values)
    assert norm(missed) < 1e-4 * norm(np.nan_to_num(before.values))
    assert np.mean(parts["panel"].values == 0) > 0.7, "the panel should be sparse"
    late = 3.75, 6.0
    assert _flatness(after, late) > 2 * _flatness(before, late)
    assert _flatness(parts["multiples"], late) < 0.1 * _flatness(after, late), "flat events should not be taken"
    assert _along_sea_floor_multiple(after) < 0.2 * _along_sea_floor_multiple(before)
    if "truth" in gulf:
        missed, multiples = (np.nan_to_num(grid.values - gulf["truth"].values) for grid in (after, before))
        assert norm(missed) < 0.15 * norm(multiples)


def _during(grid: Grid, window: tuple[float, float]) -> Grid:
    return grid[:, slice(*np.searchsorted(grid.coordinates(1), window))]


def _flatness(gather: Grid, window: tuple[float, float]) -> float:
    """The semblance: the share of the energy that is the same at all offsets."""
    values = _during(gather, window).values
    return float(np.mean(np.nanmean(values, axis=0) ** 2) / np.nanmean(values**2))


def _along_sea_floor_multiple(gather: Grid) -> float:
    """The largest stack along parabolas near that multiple's."""
    t, h = gather.coordinates(1), gather.coordinates(0)
    tau, moveout = np.meshgrid(np.arange(3.74, 3.82, 0.004), np.arange(0.35, 0.6, 0.005))
    traces = zip((h / h[-1]) ** 2, np.nan_to_num(gather.values), strict=True)
    return float(np.abs(sum(np.interp(tau + moveout * g, t, trace) for g, trace in traces)).max())
