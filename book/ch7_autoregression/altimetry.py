"""From heights along a satellite's tracks to maps of the sea (section 7.9)."""

from __future__ import annotations

from typing import Any

import numpy as np
from numpy.typing import NDArray

import giee
from data.altimetry import DENSE_BELOW, EAST, NORTH, SOUTH, WEST
from giee import Axis, Grid, HelixFilter, Interpolation, Mesh, TrackDerivative

Survey = dict[str, Any]
Sea = dict[str, Grid]


def chart(shape: tuple[int, int]) -> Mesh:
    latitude = Axis(SOUTH, (NORTH - SOUTH) / (shape[0] - 1), "latitude", "°N")
    return Mesh(shape, [latitude, Axis(WEST, (EAST - WEST) / (shape[1] - 1), "longitude", "°E")])


def edit(survey: Survey, *, jump: float) -> Survey:
    """Cut the tracks at each gap, and each step of over ``jump`` metres. A sample left alone is bad, and made NaN."""
    joined = (np.diff(survey["track"]) == 0) & (np.abs(np.diff(survey["height"])) <= jump)
    track = np.append(0, np.cumsum(~joined))
    height = np.where(np.bincount(track)[track] > 1, survey["height"], np.nan)
    return {"xy": survey["xy"], "ascending": survey["ascending"], "track": track, "height": height}


def along_track(tracks: Survey) -> TrackDerivative:
    """W d/dt."""
    return TrackDerivative(tracks["track"], ~np.isnan(tracks["height"]))


def back_project(survey: Survey, *, shape: tuple[int, int]) -> Sea:
    """L* d, and diag(L* 1)⁻¹ L* d."""
    mesh, measured = chart(shape), ~np.isnan(survey["height"])
    L = Interpolation(mesh, survey["xy"][measured])
    total, fold = L.H @ survey["height"][measured], L.H @ np.ones(measured.sum())
    mean = total / np.where(fold > 0, fold, np.nan)
    return {"sum": mesh.holding(np.where(fold > 0, total, np.nan), "sum of heights", "m"), **views(mesh.holding(mean))}


def back_project_slopes(tracks: Survey, *, shape: tuple[int, int]) -> Sea:
    """L* W d/dt d, for the tracks flown northward and for those flown southward."""
    mesh, D = chart(shape), along_track(tracks)
    L, slopes = Interpolation(mesh, tracks["xy"]), D @ np.nan_to_num(tracks["height"])
    ways = {"ascending": D.usable & tracks["ascending"], "descending": D.usable & ~tracks["ascending"]}
    return {
        name: mesh.holding(np.where(L.H @ (1.0 * way) > 0, L.H @ (way * slopes), np.nan), "sum of steps", "m")
        for name, way in ways.items()
    }


def merge(tracks: Survey, roughener: Any, *, shape: tuple[int, int], niter: int) -> Sea:
    """Fit 0 ≈ W d/dt (L h − d), where h = A⁻¹ p if there is a roughener A."""
    xy, height, track = tracks["xy"], tracks["height"], tracks["track"]
    return views(giee.merge_tracks(chart(shape), xy, height, track, niter, roughener=roughener))


def learn_the_south(sea: Sea, *, box: tuple[int, int]) -> HelixFilter:
    """A PEF from the part of the map that the dense tracks cover, without its ragged edges."""
    height = sea["height"]
    south = height.values[height.coordinates(0) < DENSE_BELOW][3:-3, 3:-3]
    return giee.estimate_pef(south - np.nanmean(south), box)


def views(height: Grid) -> Sea:
    """h and H h. Empty nodes are bridged while the filter passes, so that they are no cliffs to it."""
    empty = np.isnan(height.values)
    rough = np.where(empty, np.nan, giee.roughen(giee.fill(height.values, "gradient")))
    return {
        "height": height.mesh.holding(height.values, "height", "m"),
        "rough": height.mesh.holding(rough, "change per node", "m"),
    }


def residual(tracks: Survey, height: Grid) -> NDArray:
    """L h − d."""
    return Interpolation(height.mesh, tracks["xy"]) @ height.values - tracks["height"]


def track_means(values: NDArray, track: NDArray) -> NDArray:
    """At each sample, the mean of the known values on its track."""
    known = ~np.isnan(values)
    return (np.bincount(track, np.where(known, values, 0)) / np.maximum(np.bincount(track, known), 1))[track]
