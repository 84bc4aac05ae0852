"""``grid`` beside GMT's ``blockmedian`` and ``surface -T0.25``, on real surveys, at withheld runs of points.

Each of ten trials withholds every tenth run. Both programs map the rest on the mesh that ``grid`` chooses for the whole
survey, and both maps are interpolated bilinearly. A spike is 0.5 to 2 standard deviations of the survey, of either
sign. GMT reads and writes binary files, and its time includes starting its two processes. Times are the processor's.
"""

import subprocess
import tempfile
from collections.abc import Callable, Iterator
from functools import partial
from pathlib import Path
from statistics import geometric_mean
from typing import NamedTuple

import numpy as np
from numpy.typing import NDArray

import giee
from benchmarks.needs import peer_program, public_file
from benchmarks.timing import at_least, at_most, print_table, processor_seconds, rows_or_advice
from data import galilee

TRIALS, SPIKED = 10, 0.02
MOST_RATIO, MOST_MEAN_RATIO, LEAST_SPEEDUP = 1.05, 0.88, 2

Gridder = Callable[[NDArray, NDArray, giee.Mesh], NDArray]


class Survey(NamedTuple):
    points: NDArray
    values: NDArray
    run: int  # the number of successive points that are withheld together


def lake() -> Survey:
    survey = galilee.load({"galilee.H": public_file("data/galilee.H", "the Stanford Exploration Project")})
    return Survey(np.asarray(survey["xy"], float), np.asarray(survey["depth"], float), 200)


def verde_sample(name: str, column: str, run: int) -> Survey:
    table = giee.read(public_file(f"surveys/{name}.csv.xz", "Verde's sample data"))
    return Survey(np.column_stack([table["longitude"], table["latitude"]]), table[column], run)


SURVEYS: dict[str, Callable[[], Survey]] = {
    "Galilee, ship's tracks": lake,
    "Rio de Janeiro, magnetic flight lines": partial(verde_sample, "rio-magnetic", "total_field_anomaly_nt", 50),
    "California, GPS stations": partial(verde_sample, "california-gps", "velocity_north", 5),
}


def region_of(mesh: giee.Mesh) -> list[float]:
    return [*mesh.coordinates(1)[[0, -1]], *mesh.coordinates(0)[[0, -1]]]


def giee_map(points: NDArray, values: NDArray, mesh: giee.Mesh) -> NDArray:
    return giee.grid(points[:, 0], points[:, 1], values, mesh.shape, region_of(mesh)).values


def gmt_map(points: NDArray, values: NDArray, mesh: giee.Mesh) -> NDArray:
    gmt = peer_program("gmt", "gmt")
    where = ["-R" + "/".join(f"{edge:.17g}" for edge in region_of(mesh))]
    where += ["-I" + "/".join(f"{axis.step:.17g}" for axis in mesh.axes[::-1])]
    with tempfile.TemporaryDirectory() as folder:
        run = partial(subprocess.run, cwd=folder, check=True, capture_output=True)
        rows = np.column_stack([points, values]).tobytes()
        medians = run([gmt, "blockmedian", "-bi3d", "-bo3d", *where], input=rows).stdout
        run([gmt, "surface", "-bi3d", *where, "-T0.25", "-Gmap.bin=bd"], input=medians)
        # GMT's own binary grid ends with the rows, from north to south.
        samples = Path(folder, "map.bin").read_bytes()[-8 * mesh.shape[0] * mesh.shape[1] :]
    return np.frombuffer(samples).reshape(mesh.shape)[::-1]


def errors(gridder: Gridder, survey: Survey, is_spiked: bool, trials: int = TRIALS) -> tuple[NDArray, float]:
    """Return the errors at the withheld points of all the trials, and the mean seconds of a map."""
    points, values, run = survey
    mesh = giee.grid(points[:, 0], points[:, 1], np.zeros(len(values))).mesh
    found, seconds = [], 0.0
    for trial in range(trials):
        random, held = np.random.default_rng(trial), np.arange(len(values)) // run % TRIALS == trial
        spikes = values.std() * random.uniform(0.5, 2, len(values)) * random.choice([-1, 1], len(values))
        given = values + spikes * (random.random(len(values)) < SPIKED * is_spiked)
        start = processor_seconds()
        surface = gridder(points[~held], given[~held], mesh)
        seconds += processor_seconds() - start
        found.append(giee.Interpolation(mesh, points[held]) @ surface - values[held])
    return np.concatenate(found), seconds / trials


def error_ratios(ours: NDArray, theirs: NDArray) -> list[float]:
    """Return the ratios of the RMS errors and of the median errors."""
    return [float(np.linalg.norm(ours) / np.linalg.norm(theirs)), np.median(np.abs(ours)) / np.median(np.abs(theirs))]


def rows(name: str, ratios: list[float]) -> Iterator[list[str]]:
    survey = SURVEYS[name]()
    errors(giee_map, survey, False, trials=1)  # loads the kernels
    for is_spiked in False, True:
        (theirs, gmt_seconds), (ours, seconds) = (errors(one, survey, is_spiked) for one in (gmt_map, giee_map))
        ratios += error_ratios(ours, theirs)
        accuracy = [f"{ratio:.3f}" + " (missed)" * int(ratio > MOST_RATIO) for ratio in ratios[-2:]]
        speed = at_least(gmt_seconds / seconds, LEAST_SPEEDUP)
        yield [name, "2%" if is_spiked else "none", *accuracy, f"{seconds:.2f} s", *speed]


def main() -> None:
    ratios: list[float] = []
    heads = "Survey", "Spikes", "RMS error over GMT's", "Median error over GMT's", "Time", "Speed", "Goal"
    print_table(heads, (row for name in SURVEYS for row in rows_or_advice(name, rows(name, ratios))))
    if ratios:
        print("Geometric mean of the ratios: {} ({})".format(*at_most(geometric_mean(ratios), MOST_MEAN_RATIO)))
