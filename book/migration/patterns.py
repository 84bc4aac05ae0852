"""Where the matrix of Problem 1 has non-zeros, and where it has none (sections 3.1 to 3.3)."""

from __future__ import annotations

from itertools import pairwise
from typing import TYPE_CHECKING, Any

import numpy as np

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
    """B without its empty columns: whole, for one shot, for one trace, and in a ``detail``, as C B is too."""
    born = problems.born(problem)
    stored = giee.Stored(born)
    B, (_, receivers, samples) = stored.compact().tocsr(), born.data_shape
    filled = giee.Stored(problems.convolution(problem) @ stored).compact()
    gather, trace = shot * receivers * samples, (shot * receivers + receiver) * samples

    def reached(first: int, count: int) -> tuple[slice, slice]:
        columns = B[first : first + count].indices
        return np.s_[first : first + count, int(columns.min()) : int(columns.max()) + 1]

    middle = int(np.median(B[trace : trace + samples].indices))
    closest = np.s_[trace + samples - detail[0] : trace + samples, middle : middle + detail[1]]
    windows = [np.s_[0 : B.shape[0], 0 : B.shape[1]], reached(gather, receivers * samples), reached(trace, samples)]
    return {
        "zooms": [_pattern(B, *window) for window in [*windows, closest]],
        "filled": _pattern(filled, *closest),
        "shape": np.array(stored.matrix.shape),
        "nonzeros": B.nnz,
        "filled nonzeros": filled.nnz,
        "estimate": born.nonzeros(taps=problem["pulse"].size),
    }


def _pattern(matrix: Any, rows: slice, columns: slice) -> Grid:
    """The share of non-zeros in each block of a window, with at most PIXELS blocks each way."""
    window = matrix[rows, columns].tocoo()
    tall, wide = (-(-size // PIXELS) for size in window.shape)
    shape = -(-window.shape[0] // tall), -(-window.shape[1] // wide)
    counts = np.bincount(window.row // tall * shape[1] + window.col // wide, minlength=shape[0] * shape[1])
    axes = [Axis(rows.start + (tall - 1) / 2, tall, "row"), Axis(columns.start + (wide - 1) / 2, wide, "column")]
    return Grid(counts.reshape(shape) / (tall * wide), axes)


def _spy(panel: Axes, pattern: Grid, title: str) -> None:
    darkest = float(np.percentile(pattern.values[pattern.values > 0], 70))
    plot.image(panel, pattern, title, scale=(0, darkest), cmap="gray_r", down=True, aspect="auto")
    panel.locator_params(nbins=5, integer=True)


def draw_sparsity(figure: Figure, patterns: Patterns) -> None:
    """The non-zeros of B for Problem 1, without its empty columns; each red frame is the next panel. The band
    follows the boat. Within a trace, each streak is the nodes beneath one x, heard later as they go deeper.
    We have 4.11 million non-zeros, where the report has 3.95 million.
    """
    panels, zooms = plot.panels(figure, 2, 2, size=(9, 7), share=False), patterns["zooms"]
    titles = [f"All of B: {patterns['nonzeros']:,} non-zeros", "One shot", "One trace", "Single entries"]
    for panel, pattern, title in zip(panels, zooms, titles, strict=True):
        _spy(panel, pattern, title)
    for panel, inner in pairwise(panels):
        (left, right), (bottom, top) = inner.get_xlim(), inner.get_ylim()
        panel.fill([left, right, right, left], [top, top, bottom, bottom], fill=False, ec="C1", lw=1.2)


def is_as_sparse_as_printed(patterns: Patterns) -> None:
    assert patterns["shape"].tolist() == [120_000, 9_595] and abs(patterns["nonzeros"] / 3_953_780 - 1) < 0.05
    whole = patterns["zooms"][0].values
    assert not whole[:100, -150:].any() and not whole[-100:, :150].any(), "the non-zeros should lie in a band"
    assert np.count_nonzero(patterns["zooms"][-1].values, axis=0).max() == 2, "an echo falls on two samples"


def draw_fill_in(figure: Figure, patterns: Patterns) -> None:
    """What the source's pulse does to the matrix. With s = 9 samples in the pulse, each echo's two entries
    become ten, so section 3.3 expects (s + 1) / 2 = 5 times the non-zeros. There are a few less, as in the
    report, because the record ends. Convolving on the fly spares us storing any of them.
    """
    left, right = plot.panels(figure, 2, size=(9, 3.8))
    count, filled = patterns["nonzeros"], patterns["filled nonzeros"]
    _spy(left, patterns["zooms"][-1], f"B: {count / 1e6:.2f} million non-zeros in all")
    _spy(
        right, patterns["filled"], f"C B: {filled / 1e6:.1f} million, against {patterns['estimate'] / 1e6:.1f} foreseen"
    )


def fills_in_as_foreseen(patterns: Patterns) -> None:
    assert 0.85 * patterns["estimate"] < patterns["filled nonzeros"] < patterns["estimate"]
    assert np.count_nonzero(patterns["filled"].values, axis=0).max() == 10


def illuminate(problem: Problem, records: Records) -> dict[str, Any]:
    """The reflectivity, and the same with NaN where the columns are empty."""
    whole = problem["reflectivity"]
    return {
        "whole": whole,
        "lit": whole.with_values(np.where(records["live"], whole.values, np.nan)),
        "unlit echo": np.abs(problems.born(problem) @ (~records["live"])).max(),
    }


def draw_illumination(figure: Figure, light: dict[str, Any]) -> None:
    """The reflectivity of Problem 1, and the part that the survey can see. Echoes from the pale blue nodes come
    after the record ends, so their columns are empty and no method can find them. The report loses 1,309 nodes.
    Depth is exaggerated, here and in the sections that follow.
    """
    left, right = plot.panels(figure, 2, size=(9.5, 4))
    empty, size = np.isnan(light["lit"].values).sum(), light["lit"].values.size
    section(left, light["whole"], "Reflectivity")
    plot.colorbar(section(right, light["lit"], f"With {empty:,} of {size:,} columns set aside"))


def section(panel: Axes, reflectivity: Grid, title: str) -> Any:
    """Every reflectivity is drawn on the scale of the true one."""
    return plot.image(panel, reflectivity, title, scale=(-0.1, 0.1), down=True, transpose=True, aspect="auto")


def loses_the_corners(light: dict[str, Any]) -> None:
    unlit = np.isnan(light["lit"].values)
    assert abs(unlit.sum() / 1309 - 1) < 0.05 and light["unlit echo"] == 0
    assert not unlit[25:80].any() and (np.diff(unlit.sum(axis=0)) >= 0).all(), "the lit zone narrows with depth"
