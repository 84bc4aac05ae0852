"""A seismic map that does not match the wells, and how to tie it to them (section 3.2)."""

from __future__ import annotations

from typing import TYPE_CHECKING, Any

import numpy as np
from numpy.typing import NDArray

from data.wells import REGION
from giee import Binning, Grid, Interpolation, Laplacian, Mesh, fill, plot, tie_to_wells

if TYPE_CHECKING:
    from matplotlib.axes import Axes
    from matplotlib.figure import Figure

Maps = dict[str, Grid]
ROUGHENERS = ("gradient", "laplacian")


def bin_heights(field: dict[str, Any], *, shape: tuple[int, int]) -> Maps:
    """The mean of the seismic picks in each bin, and of the wells."""
    mesh = Mesh.spanning(REGION, shape)
    means = {name: Binning(mesh, field[name][:, :2]).mean(field[name][:, 2]) for name in ("seismic", "wells")}
    return {name: mesh.holding(mean, "height above the base level") for name, mean in means.items()}


def extend(binned: Maps) -> Grid:
    """Fit 0 ≈ ∇²s with the picks held, and the border held at their mean so that nothing grows toward it."""
    picks = binned["seismic"].values
    bordered = np.where(_border(picks) & np.isnan(picks), np.nanmean(picks), picks)
    return binned["seismic"].with_values(fill(bordered, "laplacian"))


def tie(binned: Maps, seismic: Grid) -> Maps:
    """Fit 0 ≈ A (m − s) with the wells held (equation 3.12), for each roughener A."""
    return {roughener: tie_to_wells(seismic, binned["wells"], roughener) for roughener in ROUGHENERS}


def subtract(binned: Maps, seismic: Grid, tied: Maps) -> Maps:
    """x = m − s, at the wells and for each roughener."""
    maps = {"wells": binned["wells"], **tied}
    return {name: grid.mesh.holding(grid.values - seismic.values, "wells less seismic") for name, grid in maps.items()}


def _border(values: NDArray) -> NDArray:
    return np.pad(np.zeros(np.subtract(values.shape, 2), bool), 1, constant_values=True)


def _draw_maps(figure: Figure, maps: Maps, scale: tuple[float, float], cmap: str = "viridis") -> list[Axes]:
    panels = plot.panels(figure, len(maps), size=(3.1 * len(maps) + 1.4, 4.7))
    for panel, (title, grid) in zip(panels, maps.items(), strict=True):
        picture = plot.image(panel, grid, title, scale=scale, cmap=cmap)
        panel.locator_params(axis="x", nbins=3)
    plot.colorbar(picture)
    return panels


def _mark_wells(panel: Axes, wells: Grid) -> None:
    rows, columns = np.nonzero(np.isfinite(wells.values))
    panel.plot(wells.coordinates(1)[columns], wells.coordinates(0)[rows], "o", mfc="none", mec="black", mew=0.6, ms=9)


def draw_binned(figure: Figure, binned: Maps, field: dict[str, Any]) -> None:
    """The height of one horizon in an oil field, averaged in bins. Seismic picks cover the middle of the map,
    with gaps. Wells, ringed, are accurate but few, and most find the horizon lower than the picks do.
    The survey's files state no units.
    """
    maps = {"Seismic picks": binned["seismic"], "Wells": binned["wells"]}
    _mark_wells(_draw_maps(figure, maps, plot.limits(*maps.values()))[1], binned["wells"])


def draw_extended(figure: Figure, binned: Maps, seismic: Grid) -> None:
    """The seismic picks, and their extension to the whole map with the least energy in the Laplacian. The border
    is held at the picks' mean height, so that slopes at the edge of the survey do not run away.
    """
    _draw_maps(figure, {"Binned": binned["seismic"], "Extended": seismic}, plot.limits(seismic))


def draw_final(figure: Figure, binned: Maps, seismic: Grid, tied: Maps, field: dict[str, Any]) -> None:
    """The extended seismic map, and the final map, which differs from it by a surface with the least energy in
    its Laplacian. The final map passes through every well and keeps the seismic detail. The wells are ringed on
    the left only: the final map should not betray where they are.
    """
    maps = {"Seismic alone": seismic, "Tied to the wells": tied["laplacian"]}
    _mark_wells(_draw_maps(figure, maps, plot.limits(*maps.values()))[0], binned["wells"])


def draw_differences(figure: Figure, differences: Maps) -> None:
    """What the wells add to the seismic map. It is measured only at the wells. The gradient spreads it like a
    rubber sheet over tent poles, each of which gives a well away. The Laplacian bends a stiff plate through the
    same points, which hides them but overshoots.
    """
    maps = dict(zip(("At the wells", "Gradient", "Laplacian"), differences.values(), strict=True))
    panels = _draw_maps(figure, maps, plot.limits(*maps.values(), signed=True), "RdBu_r")
    _mark_wells(panels[0], differences["wells"])


def wells_disagree(binned: Maps, field: dict[str, Any]) -> None:
    for name, grid in binned.items():
        x, y, height = field[name].T
        edges = [
            axis.origin + axis.step * (np.arange(n + 1) - 0.5) for axis, n in zip(grid.axes, grid.shape, strict=True)
        ]
        count, total = (np.histogram2d(y, x, edges, weights=weights)[0] for weights in (None, height))
        assert np.allclose(grid.values, total / np.where(count, count, np.nan), equal_nan=True), f"{name} is misbinned"
    picks, wells = (np.isfinite(grid.values).sum() for grid in binned.values())
    assert picks > 20 * wells, f"{picks} bins of picks against {wells} of wells"
    mismatch = np.nanmedian(binned["wells"].values - binned["seismic"].values)
    assert mismatch < -50, f"the typical well differs from the picks by {mismatch:.0f}"


def is_a_stiff_plate(binned: Maps, seismic: Grid) -> None:
    picks, extended = binned["seismic"].values, seismic.values
    picked = np.isfinite(picks)
    assert np.array_equal(extended[picked], picks[picked]), "a pick has changed"
    laplacian = Laplacian(picks.shape)
    load = (laplacian @ (laplacian @ extended))[~picked & ~_border(picks)]
    assert np.abs(load).max() < 1e-6, "∇⁴s should vanish in the empty bins"
    assert np.ptp(extended) < 1.3 * np.ptp(picks[picked]), "the extension runs away"


def honours_both(binned: Maps, seismic: Grid, tied: Maps, field: dict[str, Any]) -> None:
    wells, final = binned["wells"].values, tied["laplacian"].values
    drilled, picked = np.isfinite(wells), np.isfinite(binned["seismic"].values)
    assert np.array_equal(final[drilled], wells[drilled]), "the map misses a well"
    laplacian = Laplacian(final.shape)
    likeness = np.corrcoef((laplacian @ final)[picked], (laplacian @ seismic)[picked])[0, 1]
    assert likeness > 0.95, f"the map's detail correlates with the seismic map's by only {likeness:.2f}"
    if "truth" in field:
        nodes = np.stack(np.meshgrid(seismic.coordinates(1), seismic.coordinates(0)), axis=-1)[picked]
        truth = Interpolation(field["truth"].mesh, nodes) @ field["truth"]
        before, after = (np.abs(values[picked] - truth).mean() for values in (seismic.values, final))
        assert after < 0.4 * before, f"the wells bring the error from {before:.0f} to {after:.0f}"


def gradient_shows_the_wells(differences: Maps) -> None:
    measured, sheet, plate = (grid.values for grid in differences.values())
    drilled = np.isfinite(measured)
    poles, bends = (np.abs(Laplacian(measured.shape) @ surface) for surface in (sheet, plate))
    assert poles[~drilled].max() < 1e-6, "the sheet should be kinked only at the wells"
    assert poles[drilled].mean() > 1.5 * bends[drilled].mean(), "the plate should hide the wells better"
    assert np.isclose(np.ptp(sheet), np.ptp(measured[drilled])), "a sheet cannot overshoot"
    assert np.ptp(plate) > 1.01 * np.ptp(sheet), "the plate should overshoot"
