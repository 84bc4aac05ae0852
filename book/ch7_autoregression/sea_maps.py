"""Maps of the sea south-east of Madagascar, and what each should show (section 7.9)."""

from __future__ import annotations

from collections.abc import Iterator
from typing import TYPE_CHECKING, Any

import numpy as np
from numpy.typing import NDArray

from book.ch7_autoregression import measures
from book.ch7_autoregression.altimetry import Sea, Survey, views
from giee import Binning, Grid, HelixFilter, Interpolation, helix_derivative, plot

if TYPE_CHECKING:
    from matplotlib.axes import Axes
    from matplotlib.figure import Figure

ASPECT = 1 / np.cos(np.radians(30))  # true at the middle latitude
PAIR, SINGLE = (12.5, 4.3), (7.2, 5.1)
HEIGHT: dict[str, Any] = {"scale": (-1.6, 2.2), "cmap": "viridis"}
ROUGH: dict[str, Any] = {"scale": (-0.13, 0.13)}
SOUTH, NORTH = (41, 69, -39.5, -30.5), (51, 69, -29.5, -20.5)  # the parts that claims judge, clear of edges and land


def show(panel: Axes, grid: Grid, title: str, **options: Any) -> None:
    plot.colorbar(plot.image(panel, grid, title, aspect=ASPECT, **options))


def blink(figure: Figure, seas: dict[str, Sea], **options: Any) -> Iterator[None]:
    (panel,) = plot.panels(figure, size=SINGLE)
    yield from plot.movie(panel, [sea["rough"] for sea in seas.values()], list(seas), aspect=ASPECT, **options)


def _pair(figure: Figure, sea: Sea, title: str) -> None:
    left, right = plot.panels(figure, 2, size=PAIR)
    show(left, sea["height"], title, **HEIGHT)
    show(right, sea["rough"], "Roughened, H h", **ROUGH)


def draw_adjoint(figure: Figure, adjoint: Sea, survey: Survey) -> None:
    """The height of the sea, carried from the satellite's tracks onto a map. The tracks are dense only south of
    30° S, and Madagascar is the gap in the north-west. The plain adjoint is strongest wherever samples crowd.
    Divided by their count it is a height, too smooth to show much but stripes and a few wild values.
    """
    left, right = plot.panels(figure, 2, size=PAIR)
    show(left, adjoint["sum"], "Adjoint, L* d", cmap="viridis")
    show(right, adjoint["height"], "Normalized, L* d / L* 1", **HEIGHT)


def draw_maze(figure: Figure, adjoint: Sea, survey: Survey) -> None:
    """The normalized adjoint, roughened by the helix derivative. Each track has its own error of level,
    and the ridge is barely seen through their mesh.
    """
    show(plot.panels(figure, size=SINGLE)[0], adjoint["rough"], "H (L* d / L* 1)", scale=(-0.3, 0.3))


def draw_slopes(figure: Figure, slopes: Sea, survey: Survey) -> None:
    """A derivative along the track removes its level. Each direction of flight then gives a good picture of
    a spreading ridge, which climbs to the north-east in steps, cut by transform faults. But the two pictures are lit
    from different sides, so they cannot be added, and both still show their tracks.
    """
    scale = plot.limits(*slopes.values(), clip=98, signed=True)
    left, right = plot.panels(figure, 2, size=PAIR)
    plot.image(left, slopes["ascending"], "Flown north-west, L* d/dt n", scale=scale, aspect=ASPECT)
    show(right, slopes["descending"], "Flown south-west, L* d/dt s", scale=scale)


def draw_merged(figure: Figure, merged: Sea, adjoint: Sea, survey: Survey) -> None:
    """With the derivative on the residual, and not on the data, both directions fit one map. In the south no track is
    left. In the north there is nothing but tracks, for nothing ties the other nodes to them. The iteration starts from
    the normalized adjoint, of which the book says nothing: that supplies the longest wavelengths, which slopes are slow
    to fit.
    """
    _pair(figure, merged, "h, from 0 ≈ W d/dt (L h − d)")


def blink_tracks(figure: Figure, merged: Sea, adjoint: Sea, survey: Survey) -> Iterator[None]:
    yield from blink(figure, {"Heights averaged": adjoint, "Slopes fitted": merged}, scale=(-0.2, 0.2))


def draw_helix(figure: Figure, helix: Sea, survey: Survey) -> None:
    """Preconditioning by the helix derivative spreads each track's news sideways. After ten iterations the ridge has
    begun to grow into the north, but its relief fades quickly away from the tracks. Unlike Figure 7.27 this fit starts
    from zero, so the longest wavelengths, which have the least slope, are still too weak.
    """
    _pair(figure, helix, "h = H⁻¹ p")


def draw_pef(figure: Figure, textured: Sea, helix: Sea, survey: Survey) -> None:
    """Preconditioning by a PEF that was learnt in the south. The ridge and its faults now run on across the sparse
    tracks. The price of assuming one texture is that the whole north gets it, even where Madagascar is.
    """
    _pair(figure, textured, "h = A⁻¹ p")


def blink_north(figure: Figure, textured: Sea, helix: Sea, survey: Survey) -> Iterator[None]:
    yield from blink(figure, {"With the helix derivative": helix, "With the southern PEF": textured}, **ROUGH)


def is_roughened(*seas: Sea) -> None:
    """Each rough map is, but for scale, its heights after the helix derivative that is made to add up to zero."""
    H = helix_derivative()
    H = HelixFilter(H.offsets, H.coefficients / -H.coefficients.sum())
    for sea in seas:
        match = measures.correlation(measures.filtered(sea["height"], H), sea["rough"].values)
        assert match > 0.9999, f"the rough map correlates with H h by only {match:.4f}"


def shows_the_survey(adjoint: Sea, survey: Survey) -> None:
    """The sum passes the dot-product test against SciPy's interpolation. The mean is the true height but for the wild
    values, and only the south is covered.
    """
    from scipy.ndimage import map_coordinates

    height = adjoint["height"]
    probe = np.random.default_rng(0).random(height.shape)
    at_tracks = map_coordinates(probe, height.mesh.locate(survey["xy"]).T, order=1, mode="nearest")
    products = np.nansum(probe * adjoint["sum"].values), np.nansum(at_tracks * survey["height"])
    assert np.isclose(*products, rtol=1e-6), f"m · L* d and L m · d are {products}"
    covered = [np.isfinite(within(height, part)).mean() for part in (SOUTH, NORTH, (45, 47.5, -23, -20))]
    assert covered[0] > 0.99 and covered[1] < 0.5 and covered[2] == 0, f"south, north and land have cover {covered}"
    error = np.abs(height.values - truth_on(height, survey)["height"].values)
    assert np.nanmedian(error) < 0.15, f"the normalized adjoint is typically {np.nanmedian(error):.2f} m off"
    assert 10 < np.sum(error > 1) < 4 * survey["wild"].sum(), "the wild values, and only they, should stand out"


def is_mostly_tracks(adjoint: Sea, survey: Survey) -> None:
    """The tracks are over twice as strong as the true relief, through which the rift still shows."""
    is_roughened(adjoint)
    rough, truth = within(adjoint["rough"], SOUTH), within(truth_on(adjoint["rough"], survey)["rough"], SOUTH)
    noise = np.nanmedian(np.abs(rough - truth)) / np.median(np.abs(truth))
    assert noise > 2, f"the tracks are only {noise:.1f} times as strong as the relief"
    rift = truth < np.percentile(truth, 1)
    assert np.nanmedian(rough[rift]) < np.median(truth[rift]) / 2, "the ridge's rift should still be dark"


def are_lit_from_two_sides(slopes: Sea, survey: Survey) -> None:
    """Each image is the true slope along its own tracks, and the two differ by more than a sign."""
    truth = truth_on(slopes["ascending"], survey)["height"]
    north, east = np.gradient(truth.values)
    for name, northward in ("ascending", 1), ("descending", -1):
        # On this mesh a track goes about 0.55 of a node west for each node north or south.
        match = correlation(slopes[name], truth.with_values(northward * north - 0.55 * east), SOUTH)
        assert match > 0.75, f"the {name} image correlates with the slope along its tracks by only {match:.2f}"
    alike = correlation(slopes["ascending"], slopes["descending"], SOUTH)
    assert abs(alike) < 0.6, f"the two images should differ by more than a sign, but correlate by {alike:.2f}"


def loses_the_tracks(merged: Sea, adjoint: Sea, survey: Survey) -> None:
    """In the south the true relief shows and the tracks' errors are gone. The north is mostly empty."""
    is_roughened(merged, adjoint)
    truth = truth_on(merged["height"], survey)
    before, after = (np.nanmedian(np.abs(_error(sea, truth, "rough", SOUTH))) for sea in (adjoint, merged))
    assert after < before / 4, f"the noise in the south falls only from {before:.3f} to {after:.3f} m"
    assert correlation(merged["rough"], truth["rough"], SOUTH) > 0.85, "the south should show the true relief"
    assert np.nanstd(_error(merged, truth, "height", SOUTH)) < survey["bias"].std() / 3, "the biases should be gone"
    assert np.isnan(within(merged["height"], NORTH)).mean() > 0.5, "most of the north should still be empty"


def fades_off_the_tracks(helix: Sea, survey: Survey) -> None:
    """The relief is right in the south, partly so in the north, and weak between the tracks there."""
    is_roughened(helix)
    rough, truth = helix["rough"], truth_on(helix["rough"], survey)["rough"]
    south, north = (correlation(rough, truth, part) for part in (SOUTH, NORTH))
    assert south > 0.85 and 0.25 < north < 0.6, f"the relief is right by {south:.2f} and, in the north, {north:.2f}"
    assert _strength_off_tracks(rough, survey) < 0.5, "the relief should fade between the tracks"


def continues_north(textured: Sea, helix: Sea, survey: Survey) -> None:
    """In the north the PEF finds the true relief and heights, far better than the helix derivative does."""
    is_roughened(textured, helix)
    truth = truth_on(textured["height"], survey)
    with_pef, without = (correlation(sea["rough"], truth["rough"], NORTH) for sea in (textured, helix))
    assert with_pef > max(0.7, 1.5 * without), f"the north is right by {with_pef:.2f}, against {without:.2f}"
    assert _strength_off_tracks(textured["rough"], survey) > 0.6, "the relief should last between the tracks"
    assert np.std(_error(textured, truth, "height", NORTH)) < 0.1, "the northern heights should be right to 10 cm"


def truth_on(like: Grid, survey: Survey) -> Sea:
    nodes = np.stack(np.meshgrid(like.coordinates(1), like.coordinates(0)), axis=-1).reshape(-1, 2)
    truth = survey["truth"]
    return views(like.with_values((Interpolation(truth.mesh, nodes) @ truth.values).reshape(like.shape)))


def within(grid: Grid, region: tuple[float, float, float, float]) -> NDArray:
    (west, east, south, north), y, x = region, grid.coordinates(0), grid.coordinates(1)
    return grid.values[np.ix_((y >= south) & (y <= north), (x >= west) & (x <= east))]


def correlation(one: Grid, other: Grid, region: tuple[float, float, float, float]) -> float:
    a, b = within(one, region), within(other, region)
    both = np.isfinite(a + b)
    return float(np.corrcoef(a[both], b[both])[0, 1])


def _error(sea: Sea, truth: Sea, name: str, region: tuple[float, float, float, float]) -> NDArray:
    return within(sea[name], region) - within(truth[name], region)


def _strength_off_tracks(rough: Grid, survey: Survey) -> float:
    """In the north, the relief more than two nodes from a track, as a part of that on the tracks."""
    from scipy.ndimage import distance_transform_edt

    empty = Binning(rough.mesh, survey["xy"]).H @ np.ones(len(survey["xy"])) == 0
    distance, relief = within(rough.with_values(distance_transform_edt(empty)), NORTH), within(rough, NORTH)
    return float(relief[distance > 2].std() / relief[distance == 0].std())
