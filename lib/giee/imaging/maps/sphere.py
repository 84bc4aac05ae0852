"""Longitude and latitude, for ``grid``. Points are rows (longitude, latitude), in degrees."""

import math

import numpy as np

from giee._checks import Array

LEAST_SAVING = (
    5.0  # degrees: longitudes are kept as they were given, unless another cut makes the map this much narrower
)
ROUNDING = 1e-9


def is_on_globe(points: Array) -> bool:
    """Tell whether the points could be longitudes and latitudes. NaNs are ignored."""
    return not (np.abs(points) > [720, 90 + ROUNDING]).any()


def in_one_piece(points: Array, region: Array | None) -> tuple[Array, Array | None]:
    """Add whole turns to longitudes, so that they lie in the region, or with no region span as little as they can.

    A region whose east is less than its west crosses 180°, and is returned with its east increased by a turn.
    """
    if not is_on_globe(points):
        x, y = (f"{along.min():g} to {along.max():g}" for along in points.T)
        raise ValueError(f"with geographic, x must be longitude and y latitude, in degrees, but x is {x} and y is {y}")
    longitudes = points[:, 0]
    if region is None:
        ordered = np.sort(longitudes % 360)
        gaps = np.diff(ordered, prepend=ordered[-1] - 360)
        if np.ptp(longitudes) - (360 - gaps.max()) < LEAST_SAVING:
            return points, None
        west, width = ordered[gaps.argmax()], 360 - gaps.max()
        west -= 360 * (west + width > 360)
    else:
        if not is_on_globe(region.reshape(2, 2).T):
            raise ValueError(f"with geographic, region must be (west, east, south, north) in degrees, not {region}")
        region = region + np.array([0, 360 * (region[1] < region[0]), 0, 0])
        west, width = region[0], region[1] - region[0]
    is_outside = (longitudes < west - ROUNDING) | (longitudes > west + width + ROUNDING)
    turns = np.floor((longitudes - west + ROUNDING) / 360) * is_outside
    return np.column_stack([longitudes - 360 * turns, points[:, 1]]), region


def unit_vectors(points: Array) -> Array:
    longitude, latitude = np.moveaxis(np.radians(points), -1, 0)
    return np.stack([np.cos(latitude) * np.cos(longitude), np.cos(latitude) * np.sin(longitude), np.sin(latitude)], -1)


def chord(arc: float) -> float:
    """Return the straight distance between unit vectors that are ``arc`` degrees apart."""
    return 2 * math.sin(math.radians(min(arc, 180)) / 2)
