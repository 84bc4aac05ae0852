"""What QR factors show of the matrix's rank (sections 4.2 to 4.5)."""

from __future__ import annotations

from typing import TYPE_CHECKING, Any

import numpy as np
from numpy.typing import NDArray

import giee
from book.migration import problems
from book.migration.problems import Problem
from giee import Axis, Grid, plot

if TYPE_CHECKING:
    from matplotlib.figure import Figure

Factors = dict[str, Any]
PIXELS = 400
ROUNDOFF = 1e-15


def factor(problem: Problem, *, truncation: float, corner: int) -> Factors:
    """Q-less QR of B without pivoting, with the columns in their own order and reversed.

    "whole" is the largest entry in each block of R, and "corner" is its last columns. R has no row for a null pivot.
    """
    B = giee.Stored(problems.born(problem))
    square = giee.factorize(B, "qr", truncation=0).R  # it has B's null pivots in any order, and far fewer rows
    forward, backward = (giee.factorize(A, "qr", truncation=truncation) for A in (square, square[:, ::-1]))
    R = np.abs(forward.R[forward.pivots > 0]) / B.column_norms.max()
    block = -(-R.shape[1] // PIXELS)
    coarse = R
    for axis in 0, 1:
        coarse = np.maximum.reduceat(coarse, np.arange(0, R.shape[axis], block), axis)
    first, novelty = R.shape[1] - corner, np.full(B.model_shape, np.nan)
    novelty[B.live] = forward.pivots / B.column_norms[B.live]
    return {
        "whole": Grid(coarse, [Axis((block - 1) / 2, block, name) for name in ("row", "column")]),
        "corner": Grid(R[first:, first:], [Axis(first, 1, "row"), Axis(first, 1, "column")]),
        "nulls": np.cumsum([forward.pivots == 0, backward.pivots == 0], axis=1),
        "novelty": problem["reflectivity"].mesh.holding(novelty, "pivot / column's norm"),
    }


def draw_r(figure: Figure, factors: Factors) -> None:
    """The factor R of B = Q R, without pivoting. A column that adds nothing to those before it gets no row, so
    the staircase ends above the red diagonal: B lacks full rank even with its empty columns gone. The report
    orders the columns by minimum degree, and shows the first corner. We keep them in order of x, and show the last.
    Most pairs of our nodes share a trace, so R is nearly full.
    """
    from matplotlib.colors import LogNorm

    panels = plot.panels(figure, 2, size=(9.5, 4.4), share=False)
    for panel, name, title in zip(panels, ("whole", "corner"), ("R", "Its lower right corner"), strict=True):
        picture = plot.image(panel, factors[name], title, cmap="gray_r", down=True, note=False)
        picture.set(norm=LogNorm(1e-8, 1), cmap=picture.get_cmap().with_extremes(bad="white"))
        first = factors[name].axes[0].origin
        panel.axline((first, first), slope=1, color="C1", lw=0.8)
    plot.colorbar(picture, "|entry| / longest column's norm")


def leaves_the_diagonal(factors: Factors) -> None:
    """R is triangular, and no entry exceeds the longest column. Each column ends as many rows above the diagonal as
    there have been null pivots.
    """
    _counts_the_null_pivots(factors)
    whole, corner, nulls = factors["whole"].values, factors["corner"].values, factors["nulls"][0]
    assert whole.min() >= 0 and corner.min() >= 0 and max(whole.max(), corner.max()) <= 1
    assert not np.tril(whole, -1).any() and whole[0, 0] > 0 and np.mean(whole > 0) > 0.4
    rows, columns = np.indices(corner.shape)
    ends = np.arange(corner.shape[1]) - nulls[-corner.shape[1] :]
    is_new = (np.diff(nulls)[-corner.shape[1] :] == 0)[columns]
    assert nulls[-1] > 0 and not corner[rows > ends].any() and corner[(rows == ends) & is_new].all()


def _counts_the_null_pivots(factors: Factors) -> None:
    novelty, steps = factors["novelty"].values, np.diff(factors["nulls"], prepend=0)
    novelty = novelty[~np.isnan(novelty)]
    assert np.isin(steps, (0, 1)).all() and np.array_equal(steps[0], novelty == 0)
    assert np.isclose(novelty[0], 1) and ((novelty >= 0) & (novelty < 1 + 1e-9)).all(), (
        "a pivot is a part of its column"
    )


def draw_null_pivots(figure: Figure, factors: Factors) -> None:
    """Left: how far each column of R ends above the diagonal. Each step up is a null pivot, and the total
    is the dimension of the kernel, which QR without pivoting can only estimate. Right: the part of each node's
    column that is new. The null pivots, in red, lie at the edge of the lit zone, where few traces reach.
    They are under 1% of the columns, against nearly 5% in the report, whose traces each reach fewer nodes.
    """
    left, right = plot.panels(figure, 2, size=(9.5, 4), share=False)
    for nulls, name in zip(factors["nulls"], ("in order of x", "reversed"), strict=True):
        left.plot(nulls, drawstyle="steps-post", label=f"columns {name}: {nulls[-1]}")
    left.set(title="Null pivots so far", xlabel="column", ylabel="distance from the diagonal (rows)")
    left.legend(loc="center")
    left.locator_params(axis="y", integer=True)
    picture = plot.image(
        right, factors["novelty"], "Pivots on the grid", scale=(1e-12, 1), down=True, transpose=True, aspect="auto"
    )
    picture.set_cmap(picture.get_cmap().with_extremes(under="#e02020"))
    plot.colorbar(picture)


def are_on_the_fringe(factors: Factors) -> None:
    """Both orders of the columns find about the same small kernel, within a few nodes of the unlit zone."""
    from scipy.ndimage import distance_transform_cdt

    leaves_the_diagonal(factors)
    novelty, (forward, backward) = factors["novelty"].values, factors["nulls"][:, -1]
    assert 0 < forward / factors["nulls"].shape[1] < 0.01 and abs(backward / forward - 1) < 0.1
    assert distance_transform_cdt(~np.isnan(novelty), "chessboard")[novelty == 0].max() <= 4


def rank(problem: Problem) -> dict[str, NDArray]:
    """The relative pivots of one trace's convolution, and of the normal equations without the pulse and with it."""
    B = giee.Stored(problems.born(problem))
    found = {"pulse": giee.factorize(giee.Convolution(problem["pulse"], problem["time"].shape, "causal")).pivots}
    for name, F in ("dirac", B), ("convolved", giee.Stored(problems.convolution(problem) @ B)):
        matrix = F.compact()
        found[name] = giee.factorize(matrix.T @ matrix).pivots
    return {name: pivots / pivots[0] for name, pivots in found.items()}


def draw_pivots(figure: Figure, pivots: dict[str, NDArray]) -> None:
    """The diagonal of R with pivoting. For the convolution it falls off a cliff, so the rank is plain: the kernel
    has three dimensions, as in the report. B* B slides through eight decades or more, and then drops into
    the grey zone of roundoff: B has a true kernel, though that gap lies too low to be a place to truncate. With the
    pulse the slide goes all the way down, with no gap at all, which is the mark of an ill-posed problem.
    """
    left, middle, right = panels = plot.panels(figure, 3, size=(10.5, 3.8), share=False)
    left.semilogy(np.arange(pivots["pulse"].size) + 1, np.maximum(pivots["pulse"], 1e-20), "o-", ms=2.5, lw=0.6)
    numbers = np.arange(pivots["dirac"].size) + 1
    tail = numbers > numbers.size - 100
    for name, style, label in ("dirac", "-", "B* B"), ("convolved", "--", "B* C* C B"):
        middle.semilogy(numbers, pivots[name], style, label=label)
        right.semilogy(numbers[tail], pivots[name][tail], ".", ms=2.5)
    middle.legend(loc="center left")
    for panel, title in zip(panels, ["Convolution of one trace", "Normal equations", "Their last pivots"], strict=True):
        panel.axhspan(3e-21, ROUNDOFF, color="0.92", zorder=0)
        panel.set(title=title, xlabel="pivot number i", ylim=(3e-21, 10))
    left.set_ylabel("$|R_{ii} / R_{11}|$")


def only_the_product_has_no_gap(pivots: dict[str, NDArray]) -> None:
    """Pivots fall from 1 to roundoff: C's by one cliff, B's by a slide and then a gap, and C B's by a slide alone."""
    gaps = {}
    for name, values in pivots.items():
        decades = -np.diff(np.log10(np.maximum(values, ROUNDOFF**2)))[values[:-1] > ROUNDOFF]
        assert values[0] == 1 and (decades > -1e-6).all() and 0 <= values[-1] < ROUNDOFF
        gaps[name] = decades.max()
    assert pivots["pulse"][-4] > 1e-3 and pivots["pulse"][-3] < 1e-9
    assert np.histogram(pivots["dirac"], np.logspace(-8, 0, 9))[0].all() and gaps["dirac"] > 2 and gaps["convolved"] < 1
    assert np.sum(pivots["convolved"] < 1e-4) > 1.5 * np.sum(pivots["dirac"] < 1e-4), (
        "the pulse should lengthen the slide"
    )
