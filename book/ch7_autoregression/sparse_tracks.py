"""The sparse tracks of Geosat, merged by a derivative on the residual (section 7.9)."""

from __future__ import annotations

from collections.abc import Iterator
from typing import TYPE_CHECKING

import numpy as np

import giee
from book.ch7_autoregression import sea_maps
from book.ch7_autoregression.altimetry import Sea, Survey, chart, edit, residual, track_means, views
from giee import plot

if TYPE_CHECKING:
    from matplotlib.figure import Figure

Seas = dict[str, Sea]

TITLES = {"heights": "Heights binned and filled", "slopes": "Slopes fitted"}


def level(survey: Survey, *, jump: float) -> Survey:
    """Edit the tracks, and take out the plane that fits them best. A known truth loses the same plane."""
    tracks = edit(survey, jump=jump)
    known, terms = ~np.isnan(tracks["height"]), np.column_stack([tracks["xy"], np.ones(len(tracks["xy"]))])
    east, north, base = plane = np.linalg.lstsq(terms[known], tracks["height"][known])[0]
    tracks["height"] -= terms @ plane
    if "truth" in survey:
        truth = survey["truth"]
        tilt = base + east * truth.coordinates(1) + north * truth.coordinates(0)[:, None]
        tracks["truth"] = truth.with_values(truth.values - tilt)
    return tracks


def compare(tracks: Survey, *, shape: tuple[int, int], eps: float, niter: int, shore: float) -> Seas:
    """A map of the heights, and one of their slopes. Land is what lies over ``shore`` degrees from any track."""
    from scipy.ndimage import distance_transform_edt

    mesh, known = chart(shape), ~np.isnan(tracks["height"])
    xy, height = tracks["xy"][known], tracks["height"][known]
    binned = giee.Binning(mesh, xy).mean(height)
    maps = {
        "heights": giee.fill(binned, "laplacian"),
        "slopes": giee.merge_tracks(mesh, xy, height, tracks["track"][known], niter, divisions=2, eps=eps),
    }
    land = distance_transform_edt(np.isnan(binned.values), [axis.step for axis in mesh.axes]) > shore
    return {name: views(mesh.holding(np.where(land, np.nan, fitted.values))) for name, fitted in maps.items()}


def draw(figure: Figure, seas: Seas, tracks: Survey) -> None:
    """The sparse tracks alone, less their strong tilt. A map of their heights shows each track
    whose level is wrong. One that fits only their slopes shows none, and the rough belt of the Southwest Indian
    Ridge runs from the bottom edge to the north-east. The tracks are too far apart to show its single faults.
    """
    panels = plot.panels(figure, 2, 2, size=(12.5, 8.2))
    heights = plot.limits(seas["slopes"]["height"])
    for (name, title), left, right in zip(TITLES.items(), panels[::2], panels[1::2], strict=True):
        sea_maps.show(left, seas[name]["height"], title, scale=heights, cmap="viridis")
        sea_maps.show(right, seas[name]["rough"], f"{title}: roughened", scale=_scale(seas))


def blink(figure: Figure, seas: Seas, tracks: Survey) -> Iterator[None]:
    yield from sea_maps.blink(figure, {title: seas[name] for name, title in TITLES.items()}, scale=_scale(seas))


def _scale(seas: Seas) -> tuple[float, float]:
    return plot.limits(seas["slopes"]["rough"], signed=True)


def agree_once_merged(seas: Seas, tracks: Survey) -> None:
    """The merged map fits each track but for its level. It is smooth on the quiet floor, and rough on the ridge."""
    sea_maps.is_roughened(*seas.values())
    misfit = residual(tracks, seas["slopes"]["height"])
    unexplained = np.nanstd(misfit - track_means(misfit, tracks["track"]))
    assert unexplained < 0.1, f"a level for each track leaves {unexplained:.2f} m unexplained"
    # Over the quiet floor of the south-east, what is rough is mostly the tracks.
    before, after = (sea_maps.within(seas[name]["rough"], (60, 69, -39, -34)).std() for name in TITLES)
    assert after < 0.6 * before, f"the quiet floor's roughness goes from {before:.3f} to {after:.3f} m"
    ridge = sea_maps.within(seas["slopes"]["rough"], (55, 60, -33, -30)).std()
    assert ridge > 1.5 * after, f"the ridge is only {ridge / after:.1f} times as rough as the quiet floor"
    if "truth" in tracks:
        truth = sea_maps.truth_on(seas["slopes"]["height"], tracks)["height"].values
        plain, merged = (np.nanstd(seas[name]["height"].values - truth) for name in TITLES)
        assert merged < 0.6 * plain, f"the error goes from {plain:.2f} to {merged:.2f} m"
