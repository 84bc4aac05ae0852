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
    """Q-less QR of B without pivoting, with the columns in their own order and reversed."""
    B = giee.Stored(problems.born(problem))
    forward, backward = (giee.factorize(A, "qr", truncation=truncation) for A in (B, B.compact()[:, ::-1]))
    R = np.abs(forward.R[forward.pivots > 0]) / B.column_norms.max()
    block = -(-R.shape[1] // PIXELS)
    coarse = R
    for axis in 0, 1:
        coarse = np.maximum.reduceat(coarse, np.arange(0, R.shape[axis], block), axis)
    novelty = np.full(B.model_shape, np.nan)
    novelty[B.live] = forward.pivots / B.column_norms[B.live]
    return {
        "whole": Grid(coarse, [Axis((block - 1) / 2, block, name) for name in ("row", "column")]),
        "corner": Grid(R[:corner, :corner], [Axis(label="row"), Axis(label="column")]),
        "nulls": np.cumsum([forward.pivots == 0, backward.pivots == 0], axis=1),
        "novelty": problem["reflectivity"].mesh.holding(novelty, "pivot / column's norm"),
    }


def draw_r(figure: Figure, factors: Factors) -> None:
    """The factor R of B = Q R, without pivoting. A column that adds nothing to those before it gets no row, so
    the staircase drifts off the red diagonal: B lacks full rank even with its empty columns gone. The report
    orders the columns by minimum degree. We keep them in order of x, which confines R to a band.
    """
    from matplotlib.colors import LogNorm

    panels = plot.panels(figure, 2, size=(9.5, 4.4), share=False)
    for panel, name, title in zip(panels, ("whole", "corner"), ("R", "Its upper left corner"), strict=True):
        picture = plot.image(panel, factors[name], title, cmap="gray_r", down=True)
        picture.set(norm=LogNorm(1e-8, 1), cmap=picture.get_cmap().with_extremes(bad="white"))
        panel.axline((0, 0), slope=1, color="C1", lw=0.8)
    plot.colorbar(picture, "|entry| / longest column's norm")


def leaves_the_diagonal(factors: Factors) -> None:
    whole, corner = factors["whole"].values, factors["corner"].values
    assert not np.tril(corner, -1).any() and (corner.diagonal()[len(corner) // 2 :] == 0).all()
    assert len(whole) < whole.shape[1] and not whole[:50, -50:].any(), "R should be a band, and wider than tall"


def draw_null_pivots(figure: Figure, factors: Factors) -> None:
    """Left: how far each column of R ends above the diagonal. Each step up is a null pivot, and the total
    is the dimension of the kernel, which QR without pivoting can only estimate. Right: the part of each node's
    column that is new. The null pivots, in red, lie at the edge of the lit zone, where few traces reach.
    They are 3% of the columns, against nearly 5% in the report.
    """
    left, right = plot.panels(figure, 2, size=(9.5, 4), share=False)
    for nulls, name in zip(factors["nulls"], ("in order of x", "reversed"), strict=True):
        left.plot(nulls, drawstyle="steps-post", label=f"columns {name}: {nulls[-1]}")
    left.set(title="Null pivots so far", xlabel="column", ylabel="distance from the diagonal (rows)")
    left.legend(loc="upper center")
    picture = plot.image(
        right, factors["novelty"], "Pivots on the grid", scale=(1e-12, 1), down=True, transpose=True, aspect="auto"
    )
    picture.set_cmap(picture.get_cmap().with_extremes(under="#e02020"))
    plot.colorbar(picture)


def are_on_the_fringe(factors: Factors) -> None:
    from scipy.ndimage import distance_transform_cdt

    novelty, (forward, backward) = factors["novelty"].values, factors["nulls"][:, -1]
    assert 0.01 < forward / factors["nulls"].shape[1] < 0.1 and abs(backward / forward - 1) < 0.1
    inside = distance_transform_cdt(np.pad(~np.isnan(novelty), ((1, 1), (0, 0))), "chessboard")[1:-1]
    assert inside[novelty == 0].max() <= 4, "null pivots should lie within a few nodes of the dark"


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
    has three dimensions, as in the report. For the normal equations it slides through ten decades, and with the
    pulse through all of them. No gap says where to truncate, which is the mark of an ill-posed problem.
    The grey zone is roundoff.
    """
    left, middle, right = panels = plot.panels(figure, 3, size=(10.5, 3.8), share=False)
    left.semilogy(np.arange(pivots["pulse"].size) + 1, np.maximum(pivots["pulse"], 1e-20), "o-", ms=2.5, lw=0.6)
    numbers = np.arange(pivots["dirac"].size) + 1
    tail = numbers > 0.88 * numbers.size
    for name, style, label in ("dirac", "-", "B* B"), ("convolved", "--", "B* C* C B"):
        middle.semilogy(numbers, pivots[name], style, label=label)
        right.semilogy(numbers[tail], pivots[name][tail], ".", ms=2.5)
    middle.legend(loc="center left")
    for panel, title in zip(panels, ["Convolution of one trace", "Normal equations", "Their last pivots"], strict=True):
        panel.axhspan(3e-21, ROUNDOFF, color="0.92", zorder=0)
        panel.set(title=title, xlabel="pivot number i", ylim=(3e-21, 10))
    left.set_ylabel("$|R_{ii} / R_{11}|$")


def only_the_pulse_has_a_gap(pivots: dict[str, NDArray]) -> None:
    assert pivots["pulse"][-4] > 1e-3 and pivots["pulse"][-3] < 1e-9
    dirac, convolved = (np.histogram(pivots[name], np.logspace(-14, 0, 15))[0] for name in ("dirac", "convolved"))
    assert dirac[-10:].all() and convolved.all(), "there should be pivots in every decade"
    assert convolved[:10].sum() > 1.5 * dirac[:10].sum(), "the pulse should lengthen the slide"
