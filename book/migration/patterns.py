"""Where the matrix of Problem 1 has non-zeros, and where it has none (sections 3.1 to 3.3)."""

from __future__ import annotations

from itertools import pairwise
from typing import TYPE_CHECKING, Any

import numpy as np
from numpy.typing import NDArray

import giee
from book.migration import problems
from book.migration.problems import Problem, Records
from giee import Axis, Grid, plot

if TYPE_CHECKING:
    from matplotlib.axes import Axes
    from matplotlib.figure import Figure

Patterns = dict[str, Any]
PIXELS = 400


def inspect(problem: Problem, *, shot: int, receiver: int, detail: tuple[int, int]) -> Patterns:
    """B without its empty columns: whole, for one shot, for one trace, and in a ``detail``."""
    stored = giee.Stored(problems.born(problem))
    B, (_, receivers, samples) = stored.compact(), stored.data_shape
    first, trace = shot * receivers * samples, receiver * samples
    gather = B[first : first + receivers * samples].tocsr()

    def reached(row: int, count: int) -> tuple[slice, slice]:
        columns = gather[row : row + count].indices
        return np.s_[row : row + count, int(columns.min()) : int(columns.max()) + 1]

    windows = [reached(0, gather.shape[0]), reached(trace, samples), _closest(gather, trace, samples, detail)]
    return {
        "whole": _pattern(B, slice(0, B.shape[0]), slice(0, B.shape[1])),
        "zooms": [_pattern(gather, *window, first) for window in windows],
        "arrivals": _arrivals(problem, shot)[:, stored.live],
        "first row": first,
        "samples": samples,
        "nonzeros": B.nnz,
    }


def fill_in(problem: Problem, *, shot: int, receiver: int, detail: tuple[int, int]) -> Patterns:
    """One shot's rows of B and of C B, counted, and in a ``detail``."""
    alone = problem | {name: problem[name][shot : shot + 1] for name in ("sources", "receivers")}
    B, samples, taps = problems.born(alone), problem["time"].shape[0], problem["pulse"].size
    dirac, convolved = (giee.Stored(F).matrix.tocsr() for F in (B, problems.convolution(alone) @ B))
    window = _closest(dirac, receiver * samples, samples, detail)
    return {
        "dirac": _pattern(dirac, *window),
        "convolved": _pattern(convolved, *window),
        "arrivals": _arrivals(problem, shot).reshape(B.data_shape[1], -1),
        "first row": 0,
        "samples": samples,
        "taps": taps,
        "nonzeros": dirac.nnz,
        "filled nonzeros": convolved.nnz,
        "estimate": B.nonzeros(taps),
    }


def _closest(gather: Any, trace: int, samples: int, detail: tuple[int, int]) -> tuple[slice, slice]:
    """A window on the end of the trace that starts at this row, amid the columns that it reaches."""
    middle = int(np.median(gather[trace : trace + samples].indices))
    return np.s_[trace + samples - detail[0] : trace + samples, middle : middle + detail[1]]


def _arrivals(problem: Problem, shot: int) -> NDArray:
    """When each receiver of a shot hears each node, in samples of its trace. It owes nothing to the matrix."""
    (left, above), (nx, nz), (time,) = problem["corner"], problem["reflectivity"].shape, problem["time"].axes
    down, *up = (
        giee.traveltimes(problem["velocity"], place).values[left : left + nx, above : above + nz]
        for place in (problem["sources"][shot], *problem["receivers"][shot])
    )
    return (down + np.array(up) - time.origin) / time.step


def _pattern(matrix: Any, rows: slice, columns: slice, first: int = 0) -> Grid:
    """The share of non-zeros in each block of a window, with at most PIXELS blocks each way.

    The axis numbers the matrix's rows from ``first``.
    """
    window = matrix[rows, columns].tocoo()
    tall, wide = (-(-size // PIXELS) for size in window.shape)
    shape = -(-window.shape[0] // tall), -(-window.shape[1] // wide)
    counts = np.bincount(window.row // tall * shape[1] + window.col // wide, minlength=shape[0] * shape[1])
    axes = [
        Axis(first + rows.start + (tall - 1) / 2, tall, "row"),
        Axis(columns.start + (wide - 1) / 2, wide, "column"),
    ]
    return Grid(counts.reshape(shape) / (tall * wide), axes)


def _spy(panel: Axes, pattern: Grid, title: str) -> None:
    darkest = float(np.percentile(pattern.values[pattern.values > 0], 70))
    plot.image(panel, pattern, title, scale=(0, darkest), cmap="gray_r", down=True, aspect="auto", note=False)
    panel.locator_params(nbins=5, integer=True)


def draw_sparsity(figure: Figure, patterns: Patterns) -> None:
    """The non-zeros of B for Problem 1, without its empty columns; each red frame is the next panel. A band follows the
    boat, though here it is nearly as wide as the grid. Within a trace, each streak is the nodes beneath one x, heard
    later as they go deeper. We have three times the report's 3.95 million non-zeros: see the figure matrix-sizes.
    """
    panels, zooms = plot.panels(figure, 2, 2, size=(9, 7), share=False), [patterns["whole"], *patterns["zooms"]]
    titles = [f"All of B: {patterns['nonzeros']:,} non-zeros", "One shot", "One trace", "Single entries"]
    for panel, pattern, title in zip(panels, zooms, titles, strict=True):
        _spy(panel, pattern, title)
    for panel, inner in pairwise(panels):
        (left, right), (bottom, top) = inner.get_xlim(), inner.get_ylim()
        panel.fill([left, right, right, left], [top, top, bottom, bottom], fill=False, ec="C1", lw=1.2)


def follows_the_traveltimes(patterns: Patterns) -> None:
    """Each echo falls on the two samples about its traveltime. All of B is a band that holds the printed count."""
    whole = patterns["whole"]
    counts = whole.values * whole.axes[0].step * whole.axes[1].step
    assert np.allclose(counts, counts.round()) and round(counts.sum()) == patterns["nonzeros"]
    assert not counts[:40, -20:].any() and not counts[-40:, :20].any() and counts[:40, :20].any()
    for pattern in reversed(patterns["zooms"]):
        _is_at_the_arrivals(pattern, patterns, 2)


def _is_at_the_arrivals(pattern: Grid, patterns: Patterns, length: int) -> None:
    """The pattern is that of echoes ``length`` samples long. A few may round to the next sample."""
    arrivals, samples = patterns["arrivals"], patterns["samples"]
    times = np.floor(arrivals)[..., None] + np.arange(length)
    receiver, column, _ = recorded = np.nonzero((times >= 0) & (times < samples))
    places = patterns["first row"] + receiver * samples + times[recorded], column
    blocks = [np.rint((place - axis.origin) / axis.step) for place, axis in zip(places, pattern.axes, strict=True)]
    inside = (blocks[0] >= 0) & (blocks[0] < pattern.shape[0]) & (blocks[1] >= 0) & (blocks[1] < pattern.shape[1])
    expected = np.bincount(
        (blocks[0] * pattern.shape[1] + blocks[1])[inside].astype(int), minlength=pattern.values.size
    )
    counts = pattern.values.ravel() * pattern.axes[0].step * pattern.axes[1].step
    assert np.abs(counts - expected).sum() < 0.01 * expected.sum()


def draw_fill_in(figure: Figure, patterns: Patterns) -> None:
    """What the source's pulse does to the matrix, in a detail of one shot of Problem 1. With s = 9 samples in the
    pulse, each echo's two entries become ten, so section 3.3 expects (s + 1) / 2 = 5 times the non-zeros. There are a
    few less, as in the report, because the record ends. Convolving on the fly spares us storing any of them.
    """
    left, right = plot.panels(figure, 2, size=(9, 3.8))
    _spy(left, patterns["dirac"], f"B: {patterns['nonzeros']:,} non-zeros in this shot")
    _spy(
        right, patterns["convolved"], f"C B: {patterns['filled nonzeros']:,}, against {patterns['estimate']:,} foreseen"
    )


def fills_in_as_foreseen(patterns: Patterns) -> None:
    """From its traveltime on, an echo fills 2 samples without the pulse and s + 1 with it."""
    assert 0.85 * patterns["estimate"] < patterns["filled nonzeros"] < patterns["estimate"]
    _is_at_the_arrivals(patterns["dirac"], patterns, 2)
    _is_at_the_arrivals(patterns["convolved"], patterns, patterns["taps"] + 1)


def illuminate(problem: Problem, records: Records) -> dict[str, Any]:
    """The reflectivity, and the same with NaN where the columns are empty."""
    whole = problem["reflectivity"]
    return {
        "whole": whole,
        "lit": problems.lit(whole.values, problem, records),
        "unlit echo": np.abs(problems.born(problem) @ (~records["live"])).max(),
    }


def draw_illumination(figure: Figure, light: dict[str, Any]) -> None:
    """The reflectivity of Problem 1, and the part that the survey can see. Echoes from the pink nodes come
    after the record ends, so their columns are empty and no method can find them. The report loses 1,309 nodes; the
    number depends on the velocity and the survey. Depth is exaggerated, here and in the sections that follow.
    """
    left, right = plot.panels(figure, 2, size=(9.5, 4))
    empty, size = np.isnan(light["lit"].values).sum(), light["lit"].values.size
    section(left, light["whole"], "Reflectivity")
    plot.colorbar(section(right, light["lit"], f"With {empty:,} of {size:,} columns set aside"))


def section(panel: Axes, reflectivity: Grid, title: str) -> Any:
    """Every reflectivity is drawn on the scale of the true one."""
    return plot.image(panel, reflectivity, title, scale=(-0.1, 0.1), down=True, transpose=True, aspect="auto")


def loses_the_corners(light: dict[str, Any]) -> None:
    """The unlit nodes send no echo, and fill the lower corners. Elsewhere the two panels are the same."""
    unlit = np.isnan(light["lit"].values)
    assert light["unlit echo"] == 0 and np.array_equal(light["lit"].values[~unlit], light["whole"].values[~unlit])
    assert unlit[[0, -1], -1].all() and not unlit[:, : unlit.shape[1] // 2].any()
    assert (np.diff(1 * unlit, axis=1) >= 0).all(), "what lies beneath an unlit node should be unlit"
