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


def _draw_maps(figure: Figure, maps: Maps, *, signed: bool = False) -> list[Axes]:
    """Side by side, on one scale that clips nothing."""
    scale, cmap = plot.limits(*maps.values(), clip=100, signed=signed), "RdBu_r" if signed else "viridis"
    panels = plot.panels(figure, len(maps), size=(3.1 * len(maps) + 1.4, 4.7))
    for panel, (title, grid) in zip(panels, maps.items(), strict=True):
        picture = plot.image(panel, grid, title, scale=scale, cmap=cmap)
        panel.locator_params(axis="x", nbins=3)
    plot.colorbar(picture)
    return panels


def _mark_wells(panel: Axes, wells: Grid, *, coloured: bool = True) -> None:
    """A disc at each well, in the colour of its value on the panel's scale, or else a ring."""
    rows, columns = np.nonzero(np.isfinite(wells.values))
    colors = panel.images[0].to_rgba(wells.values[rows, columns]) if coloured else "none"
    x, y = wells.coordinates(1)[columns], wells.coordinates(0)[rows]
    panel.scatter(x, y, s=130, facecolors=colors, edgecolors="black", linewidths=0.6, clip_on=False, zorder=3)


def draw_binned(figure: Figure, binned: Maps, field: dict[str, Any]) -> None:
    """The height of one horizon in an oil field, averaged in bins; empty bins are pink. Seismic picks cover the
    middle of the map, with gaps. Wells, drawn as discs much larger than their bins, are accurate but few, and most
    find the horizon lower than the nearest pick does.

    [real] The survey's files state no units.
    """
    _mark_wells(_draw_maps(figure, {"Seismic picks": binned["seismic"], "Wells": binned["wells"]})[1], binned["wells"])


def draw_extended(figure: Figure, binned: Maps, seismic: Grid) -> None:
    """The seismic picks, and their extension to the whole map with the least energy in the Laplacian. The border
    is held at the picks' mean height, so that slopes at the edge of the survey do not run away.
    """
    _draw_maps(figure, {"Binned": binned["seismic"], "Extended": seismic})


def draw_final(figure: Figure, binned: Maps, seismic: Grid, tied: Maps, field: dict[str, Any]) -> None:
    """The extended seismic map, and the final map, which differs from it by a surface with the least energy in
    its Laplacian. The final map passes through every well and keeps the seismic detail. The wells are ringed on
    the left only, since the final map should not betray where they are.

    [real] It does betray one, by the hollow on the northern edge. The two wells there are two bins apart and differ
    by a quarter of the whole relief, and no pick is near enough to explain that. The round hill in the south has
    no well at its top: it comes from extending the picks.
    [standin] No well can be found in it.
    """
    maps = {"Seismic alone": seismic, "Tied to the wells": tied["laplacian"]}
    _mark_wells(_draw_maps(figure, maps)[0], binned["wells"], coloured=False)


def draw_differences(figure: Figure, differences: Maps, binned: Maps, seismic: Grid) -> None:
    """What the wells add to the seismic map. It is measured only at the wells (discs). The gradient spreads it like
    a rubber sheet over tent poles, each of which gives a well away. The Laplacian bends a stiff plate through the
    same points, which hides them but overshoots.
    """
    maps = dict(zip(("At the wells", "Gradient", "Laplacian"), differences.values(), strict=True))
    _mark_wells(_draw_maps(figure, maps, signed=True)[0], differences["wells"])


def wells_disagree(binned: Maps, field: dict[str, Any]) -> None:
    """Each bin holds its mean. Of all the wells, over two thirds are lower than the pick nearest to them."""
    for name, grid in binned.items():
        x, y, height = field[name].T
        edges = [
            axis.origin + axis.step * (np.arange(n + 1) - 0.5) for axis, n in zip(grid.axes, grid.shape, strict=True)
        ]
        count, total = (np.histogram2d(y, x, edges, weights=weights)[0] for weights in (None, height))
        assert np.allclose(grid.values, total / np.where(count, count, np.nan), equal_nan=True), f"{name} is misbinned"
    picks, wells = (np.isfinite(grid.values).sum() for grid in binned.values())
    assert picks > 20 * wells, f"{picks} bins of picks against {wells} of wells"
    drilled = np.isfinite(binned["wells"].values)
    places = np.stack(np.meshgrid(binned["wells"].coordinates(1), binned["wells"].coordinates(0)), axis=-1)[drilled]
    nearest = np.linalg.norm(places[:, None] - field["seismic"][:, :2], axis=-1).argmin(axis=1)
    mismatch = binned["wells"].values[drilled] - field["seismic"][nearest, 2]
    assert (mismatch < 0).mean() > 2 / 3 and np.median(mismatch) < -50, f"the wells less the picks are {mismatch}"


def is_a_stiff_plate(binned: Maps, seismic: Grid) -> None:
    """The picks are kept, ∇⁴s = 0 in the empty bins, and the relief grows by less than 30%."""
    picks, extended = binned["seismic"].values, seismic.values
    picked = np.isfinite(picks)
    assert np.array_equal(extended[picked], picks[picked]), "a pick has changed"
    laplacian = Laplacian(picks.shape)
    load = (laplacian @ (laplacian @ extended))[~picked & ~_border(picks)]
    assert np.abs(load).max() < 1e-6, "∇⁴s should vanish in the empty bins"
    assert np.ptp(extended) < 1.3 * np.ptp(picks[picked]), "the extension runs away"


def honours_both(binned: Maps, seismic: Grid, tied: Maps, field: dict[str, Any]) -> None:
    """The final map meets the wells, has the seismic map's detail, and is nearer a stand-in's truth than that is."""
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


def gradient_shows_the_wells(differences: Maps, binned: Maps, seismic: Grid) -> None:
    """Both surfaces meet the wells' mismatch. Elsewhere the sheet has ∇²x = 0, and the plate has ∇⁴x = 0."""
    measured, sheet, plate = (grid.values for grid in differences.values())
    drilled, laplacian = np.isfinite(measured), Laplacian(measured.shape)
    for surface in measured, sheet, plate:
        assert np.allclose((seismic.values + surface)[drilled], binned["wells"].values[drilled]), "it misses a well"
    poles, bends = laplacian @ sheet, laplacian @ plate
    assert np.abs(poles[~drilled]).max() < 1e-6, "the sheet should be kinked only at the wells"
    assert np.abs((laplacian @ bends)[~drilled]).max() < 1e-6, "the plate should be loaded only at the wells"
    assert np.abs(poles[drilled]).mean() > 1.5 * np.abs(bends[drilled]).mean(), "the plate should hide the wells better"
    assert np.isclose(np.ptp(sheet), np.ptp(measured[drilled])), "a sheet cannot overshoot"
    assert np.ptp(plate) > 1.01 * np.ptp(sheet), "the plate should overshoot"
