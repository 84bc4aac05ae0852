"""What the maps of Galilee are said to show."""

from __future__ import annotations

import numpy as np
from numpy.typing import NDArray

from book.ch6_noise.galilee import MARGIN, Lake, Survey
from book.ch6_noise.maps import OUTLIER, PENALTIES
from data.galilee import true_depth
from giee import BoxSmoothing, Grid, HelixConvolution, Hyperbolic, Interpolation, Laplacian, helix_derivative


def _at(grid: Grid, xy: NDArray) -> NDArray:
    """G, by SciPy's linear interpolation rather than giee's."""
    from scipy.ndimage import map_coordinates

    return map_coordinates(grid.values, grid.mesh.locate(xy).T, order=1)


def _is_consistent(lake: Lake, survey: Survey) -> None:
    """The image is the floor's helix derivative, each map is G* of its series, and the residual is G m + e − d."""
    depth, residual = lake["depth"], lake["residual"]
    if "image" in lake:
        H = helix_derivative()
        p = HelixConvolution(H, depth.shape) @ depth
        image, inner = p - (1 + H.coefficients.sum()) * depth.values, np.s_[:, MARGIN:-MARGIN]
        assert np.allclose(lake["p"][:, :-MARGIN][inner], p[inner])
        assert np.allclose(lake["image"].values[inner], image[inner]), "the image is not the roughened floor"
    probe = depth.with_values(np.random.default_rng(0).standard_normal(depth.shape))
    sampled = _at(probe, survey["xy"])
    assert np.isclose(np.vdot(lake["fold"], probe.values), sampled.sum()), "the fold is not G* 1"
    for name in {"residual", "surface"} & set(lake):
        assert np.isclose(np.vdot(lake[f"{name} map"].values, probe.values), lake[name] @ sampled), f"{name} map"
    assert np.allclose(residual, _at(depth, survey["xy"]) + lake.get("surface", 0) - survey["depth"])


def _is_a_fit(lake: Lake, survey: Survey, misfit: float) -> None:
    _is_consistent(lake, survey)
    assert _misfit(lake) < misfit, f"the median residual is {_misfit(lake):.3f} m"


def _misfit(lake: Lake) -> float:
    return float(np.median(np.abs(lake["residual"])))


def transects_lose_glitches(transects: dict[str, Grid], survey: Survey) -> None:
    """Both sets of lines pass through the soundings that lie on them, and the robust ones have fewer kinks."""
    for title, grid in transects.items():
        row, column = grid.mesh.locate(survey["xy"]).T
        on_line = np.abs(row - row.round()) * grid.axes[0].step < 0.02
        left, share = np.divmod(column[on_line], 1)
        ends = [grid.values[row[on_line].round().astype(int), left.astype(int) + k] for k in (0, 1)]
        miss = np.nanmedian(np.abs((1 - share) * ends[0] + share * ends[1] - survey["depth"][on_line]))
        assert miss < 0.2, f"{title}: the lines miss the typical sounding by {miss:.2f} m"
    plain, robust = (np.abs(np.diff(grid.values, 2)) for grid in transects.values())
    offshore = transects[PENALTIES[1]].values[:, 1:-1] > 22
    counts = [int((kinks[offshore] > 1).sum()) for kinks in (plain, robust)]
    assert counts[1] < 0.6 * counts[0], f"kinks of more than 1 m: {counts}"


def loses_spikes(squares: Lake, robust: Lake, survey: Survey) -> None:
    """Both fit the soundings, and the robust one has far fewer bursts. Arrow O points at a bright stray."""
    _is_a_fit(squares, survey, 0.15)
    _is_a_fit(robust, survey, 0.11)
    assert _at(squares["image"], np.array([OUTLIER[0]])) > 0.3
    counts = [_bursts(lake, robust) for lake in (squares, robust)]
    assert counts[1] < 0.4 * counts[0], f"bursts: {counts}"
    if "truth" in survey:
        worst = [np.percentile(np.abs(_error(lake, survey)), 99.9) for lake in (squares, robust)]
        assert worst[1] < 0.7 * worst[0], f"the worst errors are {worst} m"


def trades_tracks_for_glitches(slopes: Lake, robust: Lake, survey: Survey) -> None:
    """The floor fits the changes along the track. It has more bursts than the robust fit, and weaker stripes."""
    _is_consistent(slopes, survey)
    assert np.median(np.abs(np.diff(slopes["residual"]))) < 0.1, "the differences are not fitted"
    assert _bursts(slopes, robust) > 3 * _bursts(robust, robust) + 100, "there should be many more glitches"
    assert _stripes(slopes["image"], robust) < 0.25 * _stripes(robust["image"], robust), "the tracks should fade"


def loses_tracks(robust: Lake, surface: Lake, survey: Survey) -> None:
    """With a water level the stripes go, the floor stays, and the soundings are fitted better, as no blur would do."""
    _is_a_fit(robust, survey, 0.11)
    _is_a_fit(surface, survey, 0.8 * _misfit(robust))
    before, after = _stripes(robust["image"], robust), _stripes(surface["image"], robust)
    assert after < 0.25 * before, f"the power of the stripes goes from {before:.2g} to {after:.2g}"
    assert np.median(np.abs(surface["depth"].values - robust["depth"].values)[_offshore(robust)]) < 0.15
    if "truth" in survey:
        errors = [_error(lake, survey).std() for lake in (robust, surface)]
        assert errors[1] < 0.7 * errors[0], f"the error goes from {errors[0]:.3f} m to {errors[1]:.3f} m"


def is_noisier_north_and_inshore(lake: Lake, survey: Survey) -> None:
    """The fit has converged, its residual is larger inshore and in the north, and there it is mostly negative."""
    from scipy.ndimage import gaussian_filter

    _is_a_fit(lake, survey, 0.1)
    pull = Interpolation(lake["depth"].mesh, survey["xy"]).H @ Hyperbolic(0.1).soft_clip(lake["residual"])
    assert gaussian_filter(pull, 1.5).std() < 0.008, "rings are left in the gradient"
    north = lake["depth"].coordinates(0)[:, None] > 245
    specks = lake["residual map"].values[north & (lake["depth"].values > 28)]
    assert (specks < -0.3).sum() > 2 * (specks > 0.3).sum(), "the specks of the deep north should be of one sign"
    residual, y, depth = lake["residual"], survey["xy"][:, 1], survey["depth"]
    assert np.abs(residual[depth < 12]).mean() > 1.3 * np.abs(residual[depth > 20]).mean(), "the shore is not noisier"
    # Differences leave out the mismatch of water levels where tracks cross, which is the same everywhere.
    noise = np.abs(np.diff(residual, prepend=0))
    assert noise[(y > 245) & (depth > 20)].mean() > 1.3 * noise[(y < 245) & (depth > 20)].mean(), "nor is the north"


def surface_takes_the_tracks(lake: Lake, survey: Survey) -> None:
    """The residual is as in figure 6.10, but the stripes have gone into the level, which does not mimic the depth."""
    is_noisier_north_and_inshore(lake, survey)
    assert _stripes(lake["surface map"], lake) > 4 * _stripes(lake["residual map"], lake)
    assert abs(np.corrcoef(lake["surface"], survey["depth"])[0, 1]) < 0.2, "the level mimics the basin"


def _offshore(lake: Lake) -> NDArray:
    return (lake["depth"].values > 20) & (BoxSmoothing(lake["fold"].shape, 9) @ lake["fold"] > 1)


def _bursts(lake: Lake, reference: Lake) -> int:
    return int((np.abs(Laplacian(lake["depth"].shape) @ lake["depth"])[_offshore(reference)] > 2).sum())


def _stripes(grid: Grid, reference: Lake) -> float:
    """The power of ridges along rows and columns: curvature across them that is still there 10 cells on.

    Speckle is not, and so adds nothing.
    """
    ridges = [np.gradient(np.gradient(grid.values, axis=k), axis=k) for k in (0, 1)]
    return sum(abs(np.median((r * np.roll(r, 10, 1 - k))[_offshore(reference)])) for k, r in enumerate(ridges))


def _error(lake: Lake, survey: Survey) -> NDArray:
    """In a rectangle of open water."""
    error = lake["depth"].with_values(lake["depth"].values - true_depth(survey, lake["depth"].mesh))
    x, y = error.coordinates(1), error.coordinates(0)
    return error.values[np.ix_((y > 242) & (y < 251), (x > 203) & (x < 208.5))]
