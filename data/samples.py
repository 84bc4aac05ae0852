"""Pictures that come with matplotlib, as Grids of floats. They need no download and no stand-in."""

from pathlib import Path

import numpy as np

import giee

PIXELS = [giee.Axis(label="y", unit="pixels"), giee.Axis(label="x", unit="pixels")]
KM_PER_DEGREE = 111.2


def topography(files: dict[str, Path]) -> giee.Grid:
    """Elevation in metres, with y increasing to the north."""
    file = giee.read(_sample("jacksboro_fault_dem.npz"))
    latitude = np.radians((file["ymin"] + file["ymax"]) / 2)
    y = giee.Axis(0, float(KM_PER_DEGREE * file["dy"]), "north", "km")
    x = giee.Axis(0, float(KM_PER_DEGREE * file["dx"] * np.cos(latitude)), "east", "km")
    return giee.Grid(file["elevation"].values[::-1].astype(np.float64), [y, x], "elevation", "m")


def scan(files: dict[str, Path]) -> giee.Grid:
    """256 × 256, with rows running down."""
    samples = giee.read(_sample("s1045.ima.gz"), shape=(256, 256), dtype=">u2").values
    return giee.Grid(samples.astype(np.float64), PIXELS, "intensity")


def portrait(files: dict[str, Path]) -> giee.Grid:
    """512 × 512 in grey, from 0 to 255, with rows running down."""
    return giee.Grid(giee.read(_sample("grace_hopper.jpg")).values[:512] @ [0.299, 0.587, 0.114], PIXELS, "brightness")


def _sample(name: str) -> Path:
    import matplotlib

    return Path(matplotlib.get_data_path(), "sample_data", name)
