"""Robust unwrapping beside SNAPHU, on speckled interferograms of real topography.

The measure is the share of pixels on the right cycle. SNAPHU gets the true number of looks, and the coherence that giee
gets. Its share is the better of its "smooth" and "defo" costs, and its time is the shorter. Times are the processor's.
"""

import contextlib
import os
from collections.abc import Callable, Iterator
from functools import partial
from typing import NamedTuple

import numpy as np
from numpy.typing import NDArray
from scipy.ndimage import gaussian_filter, uniform_filter

import giee
from benchmarks.needs import peer_module, public_file
from benchmarks.timing import at_least, print_table, processor_seconds, rows_or_advice
from data.samples import topography

MOST_LOSS, LEAST_SPEEDUP = 1.0, 3  # percentage points, and a ratio


class Case(NamedTuple):
    aliased: float  # the share of the differences of topographic phase that exceed half a cycle
    coherence: float = 0.8
    looks: int = 4
    fault: float = 0.0  # the greatest jump, in cycles
    is_ruptured: bool = False  # whether the fault's trace is incoherent
    has_patches: bool = False
    is_masked: bool = False


class Interferogram(NamedTuple):
    z: NDArray  # NaN where it is masked
    coherence: NDArray  # as estimated from the data
    truth: NDArray
    scored: NDArray  # the pixels that are neither masked nor incoherent


CASES = {
    "Gentle fringes": Case(0.0001),
    "4% aliased": Case(0.04),
    "8% aliased": Case(0.08, 0.9),
    "Coherence 0.4": Case(0.001, 0.4),
    "One look": Case(0.001, 0.7, 1),
    "A fault of 2 cycles": Case(0.001, fault=2),
    "A fault of 6 cycles, with an incoherent trace": Case(0.001, fault=6, is_ruptured=True),
    "Incoherent patches, 2% aliased": Case(0.02, has_patches=True),
    "Masked lakes and a river, 2% aliased": Case(0.02, is_masked=True),
}


def interferogram(height: NDArray, case: Case, seed: int = 0) -> Interferogram:
    """Average the products of two correlated circular Gaussian images over the looks."""
    random = np.random.default_rng(seed)
    steps = np.abs(np.append(np.diff(height, axis=0), np.diff(height, axis=1)))
    y, x = np.meshgrid(*(np.linspace(-1, 1, size) for size in height.shape), indexing="ij")
    across = y - 0.4 * x - 0.1 * np.sin(4 * x)
    slip = np.sign(across) * np.exp(-np.abs(across) / 0.4) * np.maximum(1 - (x / 0.5) ** 2, 0)
    truth = np.pi * (height / np.quantile(steps, 1 - case.aliased) + case.fault * slip)

    field = gaussian_filter(random.standard_normal(height.shape), 10)
    patches = field > np.quantile(field, 0.85)
    incoherent = (patches & case.has_patches) | ((np.abs(across) < 0.025) & (slip != 0) & case.is_ruptured)
    masked = (patches | ((np.abs(across) < 0.02) & (x < 0.6))) & case.is_masked
    correlation = np.where(incoherent, 0.05, case.coherence)
    first, other = (random.standard_normal((case.looks, *height.shape, 2)) @ [1, 1j] for _ in range(2))
    second = correlation * first + np.sqrt(1 - correlation**2) * other
    speckle, *powers = (np.mean(a * b.conj(), axis=0) for a, b in [(first, second), (first, first), (second, second)])
    coherence = np.abs(uniform_filter(speckle, 5)) / np.sqrt(np.prod([uniform_filter(p.real, 5) for p in powers], 0))
    z = np.where(masked, np.nan, speckle * np.exp(1j * truth))
    return Interferogram(z.astype(np.complex64), coherence.astype(np.float32), truth, ~(masked | incoherent))


def percent_right(phase: NDArray, given: Interferogram) -> float:
    """Return the percentage of the scored pixels that are within half a cycle of the truth, up to one constant."""
    cycles = np.rint((phase - given.truth)[given.scored] / (2 * np.pi))
    return 100 * np.unique(cycles, return_counts=True)[1].max() / cycles.size


def giee_phase(given: Interferogram, weight: NDArray | None) -> NDArray:
    return np.asarray(giee.unwrap(given.z, robust=True, weight=weight))


def snaphu_phase(given: Interferogram, looks: int, cost: str) -> NDArray:
    snaphu = peer_module("snaphu", "snaphu")
    with _silenced():
        return snaphu.unwrap(np.nan_to_num(given.z), given.coherence, looks, cost, mask=~np.isnan(given.z))[0]


@contextlib.contextmanager
def _silenced() -> Iterator[None]:
    """Discard what a child process prints."""
    output = os.dup(1)
    with open(os.devnull, "wb") as nowhere:
        os.dup2(nowhere.fileno(), 1)
    try:
        yield
    finally:
        os.dup2(output, 1)
        os.close(output)


def measure(job: Callable[[], NDArray], given: Interferogram) -> tuple[float, float]:
    """Return the percentage right, and the seconds of this process and its children."""
    start = processor_seconds()
    phase = job()
    seconds = processor_seconds() - start
    return percent_right(phase, given), seconds


def jacksboro() -> NDArray:
    return topography({}).values.astype(float)


def bay() -> NDArray:
    """Return the Diablo Range, east of San Francisco Bay."""
    tile = public_file("data/N37W122.hgt", "NASA's SRTM at 3 arc seconds")
    return np.fromfile(tile, ">i2").reshape(1201, 1201)[500:1012, 200:712].astype(float)


def rows(place: str, load: Callable[[], NDArray]) -> Iterator[list[str]]:
    height = load()
    warm_up = interferogram(height[:64, :64], Case(0.04, is_masked=True))
    giee.unwrap(warm_up.z, robust=True, weight=warm_up.coherence)
    for name, case in CASES.items():
        given = interferogram(height, case)
        shares, times = zip(
            *(measure(partial(snaphu_phase, given, case.looks, cost), given) for cost in ("smooth", "defo")),
            strict=True,
        )
        share, seconds = measure(partial(giee_phase, given, given.coherence), given)
        unweighted, _ = measure(partial(giee_phase, given, None), given)
        ours = [f"{s:.1f}%" + " (missed)" * int(s < max(shares) - MOST_LOSS) for s in (share, unweighted)]
        speed = at_least(min(times) / seconds, LEAST_SPEEDUP)
        yield [place, name, f"{max(shares):.1f}%", *ours, f"{seconds:.2f} s", *speed]


def main() -> None:
    heads = "Topography", "Case", "SNAPHU", "giee", "giee with no weight", "Time", "Speed", "Goal"
    places = {"Jacksboro, 344 × 403": jacksboro, "Diablo Range, 512 × 512": bay}
    print_table(heads, (row for place, load in places.items() for row in rows_or_advice(place, rows(place, load))))
