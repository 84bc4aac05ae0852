"""``interpolate_traces`` against linear interpolation and f-k POCS, on traces removed from real data."""

import itertools
import time
from collections.abc import Callable, Iterator
from functools import partial

import numpy as np
from numpy.typing import NDArray
from scipy import fft
from scipy.interpolate import griddata, make_interp_spline

import giee
from benchmarks.needs import public_file
from benchmarks.timing import print_table, rows_or_advice

REGISTERED = "its address in data/registry.toml"
# The name, the file, where it is published, and the part that is used
SETS: list[tuple[str, str, str, tuple | slice]] = [
    ("Gulf shot gather", "cmp.mult.HH", "github.com/minjun1/gp210, in Lab3", np.s_[:]),
    ("Marine gather", "elfgath.rsf", REGISTERED, np.s_[:]),
    ("Land shot gather", "ozdata.16", REGISTERED, np.s_[:]),
    ("Coarse CMP gather", "lab4_cmp0.H", REGISTERED, np.s_[:]),
    ("NMO-corrected gather", "gom_cdp_nmo.su", REGISTERED, np.s_[:]),
    ("Near-offset section", "mobil.npy", REGISTERED, np.s_[:]),
    ("Salt line", "gulf_nearoff.HH", "github.com/minjun1/gp210, in Lab5", np.s_[:]),
    ("Faulted section", "xline.rsf", REGISTERED, np.s_[:]),
    ("Dipping layers", "image2d.rsf", REGISTERED, np.s_[:]),
    ("Mounded cube", "SEISMIC3D.zip", REGISTERED, np.s_[20:53, 60:93, 80:208]),
    ("North Sea cube", "brick_1_2_0.bin", "github.com/shaneixd/seismic-viewer, in level_1", np.s_[:49, :49]),
]
POCS_ITERATIONS = 50
POCS_LAST_THRESHOLDS = (0.7, 0.3, 0.1, 0.03, 0.01, 0.001)  # of the largest coefficient
POCS_WINDOWS = (None, (32, 64))  # none, or (traces along each axis, samples)


def load(name: str, source: str) -> NDArray:
    path = public_file(f"data/{name}", source)
    if name.startswith("brick"):
        return np.fromfile(path, "<f4", offset=12).reshape(64, 64, 64)
    return np.asarray(giee.read(path, format="su" if name == "ozdata.16" else None), np.float32).squeeze()


def removals(shape: tuple[int, ...]) -> Iterator[tuple[str, NDArray]]:
    """Yield masks of missing traces. In a cube, the gap and every other one are whole lines."""
    gap, alternate = np.zeros((2, *shape), bool)
    gap[shape[0] // 2 :][: min(8, shape[0] // 8)] = alternate[1:-1:2] = True
    yield "Half, at random", np.random.default_rng(0).random(shape) < 0.5
    yield "A gap", gap
    yield "Every other", alternate


def linear(gapped: NDArray) -> NDArray:
    """Interpolate linearly, over triangles in a cube. Beyond the known traces, copy the nearest."""
    missing, filled = np.isnan(gapped[..., 0]), gapped.copy()
    places, targets, traces = np.argwhere(~missing), np.argwhere(missing), gapped[~missing]
    if gapped.ndim == 2:
        filled[missing] = make_interp_spline(places[:, 0], traces, k=1)(targets[:, 0].clip(places.min(), places.max()))
    else:
        inside = griddata(places, traces, targets)
        filled[missing] = np.where(np.isnan(inside), griddata(places, traces, targets, "nearest"), inside)
    return filled


def pocs(gapped: NDArray, last: float) -> NDArray:
    """Project onto convex sets: keep the f-k coefficients over a falling threshold, and put back the known traces."""
    missing, filled = np.isnan(gapped), np.nan_to_num(gapped)
    padded = [fft.next_fast_len(3 * size // 2, real=True) for size in gapped.shape[:-1]] + [gapped.shape[-1]]
    whole, inside = np.zeros(padded, np.float32), tuple(map(slice, gapped.shape))
    whole[inside] = filled
    for threshold in np.abs(fft.rfftn(whole)).max() * np.geomspace(0.99, last, POCS_ITERATIONS):
        spectrum = fft.rfftn(whole)
        whole = fft.irfftn(spectrum * (np.abs(spectrum) > threshold), padded)
        np.copyto(whole[inside], filled, where=~missing)
    return whole[inside]


def windowed_pocs(gapped: NDArray, last: float, window: tuple[int, int] | None) -> NDArray:
    if window is None:
        return pocs(gapped, last)
    sizes = np.minimum([window[0]] * (gapped.ndim - 1) + [window[1]], gapped.shape)
    tapers = [np.sin(np.pi * (np.arange(size) + 0.5) / size) ** 2 for size in sizes]
    taper, total, weight = np.prod(np.meshgrid(*tapers, indexing="ij"), axis=0), *np.zeros((2, *gapped.shape))
    starts = ([*range(0, n - size, size // 2), n - size] for n, size in zip(gapped.shape, sizes, strict=True))
    for corner in itertools.product(*starts):
        part = tuple(map(slice, corner, corner + sizes))
        total[part] += taper * pocs(gapped[part], last)
        weight[part] += taper
    return total / weight


def score(method: Callable[[NDArray], NDArray], truth: NDArray, missing: NDArray) -> tuple[float, float]:
    """Return the signal-to-noise ratio on the removed traces, in dB, and the seconds of CPU time."""
    gapped = np.where(missing[..., None], np.nan, truth)
    start = time.process_time()
    filled = method(gapped)
    seconds = time.process_time() - start
    return 20 * np.log10(np.linalg.norm(truth[missing]) / np.linalg.norm((filled - truth)[missing])), seconds


def rows(label: str, name: str, source: str, part: tuple | slice) -> Iterator[list]:
    truth = load(name, source)[part]
    label = f"{label}, {' × '.join(map(str, truth.shape))}"
    settings = list(itertools.product(POCS_LAST_THRESHOLDS, POCS_WINDOWS))
    for pattern, missing in removals(truth.shape[:-1]):
        ours, straight = (score(method, truth, missing) for method in (giee.interpolate_traces, linear))
        best = max(score(partial(windowed_pocs, last=last, window=size), truth, missing) for last, size in settings)
        lead = ours[0] - max(straight[0], best[0])
        ratios = (f"{ratio:.1f}" for ratio, _ in (ours, straight, best))
        seconds = (f"{seconds:.2g}" for _, seconds in (ours, straight, best))
        yield [label, pattern, *ratios, f"{lead:+.1f}" + " (missed)" * bool(lead <= 0), *seconds]
        label = ""


def main() -> None:
    giee.interpolate_traces([[1.0], [np.nan], [2.0]])  # compiles the kernel
    print_table(
        ["Data", "Removed", "Ours (dB)", "Linear", "Best POCS", "Lead", "Ours (s)", "Linear", "That POCS"],
        (row for each in SETS for row in rows_or_advice(each[0], rows(*each))),
    )
