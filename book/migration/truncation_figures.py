"""Figures 9 to 13, and the truncated SVD: the images of the direct methods."""

from __future__ import annotations

from collections.abc import Iterator
from typing import TYPE_CHECKING, Any

import numpy as np

from book.migration.patterns import section
from book.migration.problems import Problem
from book.migration.truncation import Image
from giee import plot

if TYPE_CHECKING:
    from matplotlib.axes import Axes
    from matplotlib.figure import Figure

Fourfold = dict[str, Image]

ERROR = "‖r − true r‖ / ‖true r‖"
TITLES = {
    "dirac": "No pulse, no noise",
    "noisy dirac": "No pulse, noise",
    "deconvolved": "Pulse and noise, deconvolved first",
    "noisy convolved": "Pulse and noise",
}


def draw_panels(figure: Figure, shots: dict[str, Any]) -> None:
    """The key to the next three figures: each panel's data, and how they are migrated. † is the inverse by
    truncated pivoted QR, and n is uniform noise with 5% of the data's norm. The report only sketches the
    layout; we show one shot of each, all on one scale. C† is truncated at the noise's level, 10⁻², and
    still cannot recover the low frequencies that the pulse lacks. As in the report, the operator that inverts these
    data also made them, which flatters every image: the figure finer-data shows by how much.
    """
    recipes = ["d = B r;  B† d", "d = B r + n;  B† d", "d = C† (C B r + n);  B† d", "d = C B r + n;  (C B)† d"]
    scale = plot.limits(shots["dirac"], shots["noisy convolved"], signed=True)
    panels = plot.panels(figure, 2, 2, size=(8, 6.5))
    for panel, name, recipe in zip(panels, TITLES, recipes, strict=True):
        picture = plot.image(panel, shots[name], f"{TITLES[name]}\n{recipe}", scale=scale, down=True, transpose=True)
    figure.colorbar(picture, ax=panels, label="amplitude", extend="both", aspect=40)


def draw_untruncated(figure: Figure, problem: Problem, images: Fourfold) -> None:
    """Almost no truncation: pivots are kept down to 10^−δ of the first. The kernel counts those dropped, the
    error is a part of the true reflectivity's norm, and pink nodes are unlit. Exact data give the earth back. With
    noise the upper middle survives, but on the poorly lit fringe the noise grows to many times the signal.
    With the pulse we stop at δ = 7, beyond which Gram-Schmidt cannot trust its column norms; the report's breaks
    down at 9.
    """
    _draw_four(plot.panels(figure, 2, 2, size=(9, 7)), images)


def draw_clean(figure: Figure, problem: Problem, images: Fourfold, untruncated: Fourfold) -> None:
    """Truncation at δ = 5, which the report finds best for data without noise. It is far too mild for noisy data.
    Unlike the report's, our noise-free image was good already, and its error moves by about 0.01 at most: we correct
    the semi-normal equations until roundoff does no harm. What error it has lies on the fringe, where the dropped nodes
    are set to zero and their neighbours make up for them.
    """
    panels = plot.panels(figure, 2, 2, size=(9, 7))
    _draw_four(panels, images)
    before = untruncated["dirac"]
    panels[0].set_title(f"{panels[0].get_title()} ({before['error']:#.2g} at δ = {before['order']})")


def draw_noisy(figure: Figure, problem: Problem, images: Fourfold, curves: dict[str, Any]) -> None:
    """Truncation at δ = 2, about the level of the noise, is the best whole order for noisy data, as in the report. The
    fringe is tame, because its nodes are dropped and left at zero; the nodes that remain are speckled. The pulse has
    cost information, so the lower right panel drops more nodes than the one above it. No order saves the data that were
    deconvolved first, since (C B)† is not B† C†. We add the curves of error against δ.
    """
    figure.set_size_inches(12, 6.6)
    panels = figure.subplot_mosaic("abe;cde", width_ratios=[1, 1, 0.8])
    _draw_four([panels[letter] for letter in "abcd"], images)
    for name, curve in curves.items():
        panels["e"].semilogy(curve["orders"], curve["errors"], "o-", ms=3.5, label=TITLES[name].replace(", d", ",\nd"))
    panels["e"].axhline(1, color="0.6", lw=0.8, ls=":", label="An empty image")
    panels["e"].set(title="True error", xlabel="order of truncation δ", ylabel=ERROR, xticks=curve["orders"])
    panels["e"].legend(loc="upper left")


def truncate_more(figure: Figure, problem: Problem, images: Fourfold, curves: dict[str, Any]) -> Iterator[None]:
    (panel,), curve = plot.panels(figure, size=(5.5, 4)), curves["noisy convolved"]
    frames = [problem["reflectivity"].with_values(model) for model in curve["models"][::-1]]
    titles = [f"Pulse and noise, δ = {order}" for order in curve["orders"][::-1]]
    yield from plot.movie(panel, frames, titles, scale=(-0.1, 0.1), down=True, transpose=True, aspect="auto")


def draw_tikhonov(figure: Figure, problem: Problem, truncated: Image, damped: Image) -> None:
    """Two cures for the same noisy data. Tikhonov's damping by the second derivative along x gives the matrix full
    rank, so it needs no pivoting. α is in units of the longest column, and 0.01 matches δ = 2. Both find the same beds
    in the middle, and on the fringe damping draws level streaks. The report prefers truncation, but our beds dip
    gently, so in the middle damping is the cleaner.
    """
    left, right = plot.panels(figure, 2, size=(9.5, 4.2))
    section(left, truncated["reflectivity"], f"Truncated pivoted QR\n{_summary(truncated)}")
    title = f"Tikhonov by QR\nα = {damped['relative alpha']:g}, {_error(damped)}"
    plot.colorbar(section(right, damped["reflectivity"], title))


def draw_svd(figure: Figure, problem: Problem, methods: dict[str, Any]) -> None:
    """The truncated SVD, which the report describes and cannot afford, beside the pivoted QR that stands for it. The
    pivots follow the singular values through many decades, so one threshold serves both. But the TSVD drops
    patterns and gives the smallest model, where TPQR drops nodes and leaves holes. So with noise the TSVD has the
    smaller least error. This is the tiny problem, with the pulse and 5% noise: 10 receivers, 15 shots, 42 samples
    and a 33 × 35 grid.
    """
    values, errors, *sections = plot.panels(figure, 2, 2, size=(9.5, 7), share=False)
    for panel, (name, method), label in zip(sections, methods.items(), ("singular values", "pivots"), strict=True):
        pivots, curve = method["pivots"], method["curve"]
        values.semilogy(np.arange(pivots.size) + 1, pivots / pivots[0], label=f"{name}: {label}")
        errors.semilogy(curve["orders"], curve["errors"], "o-", ms=3.5, label=name)
        picture = section(panel, method["reflectivity"], f"{name}\n{_summary(method)}")
    plot.colorbar(picture)
    values.axhline(10.0 ** -method["order"], color="0.5", lw=0.8, ls=":", label=f"δ = {method['order']:g}")
    values.set(title="What is truncated", xlabel="number", ylabel="part of the first", ylim=(1e-8, 2))
    errors.set(title="True error", xlabel="order of truncation δ", ylabel=ERROR)
    values.legend(loc="lower left")
    errors.legend(loc="upper left")


def _draw_four(panels: list[Axes], images: Fourfold) -> None:
    for index, (panel, name) in enumerate(zip(panels, TITLES, strict=True)):
        picture = section(panel, images[name]["reflectivity"], f"{TITLES[name]}\n{_summary(images[name])}")
        if index % 2:
            plot.colorbar(picture)


def _error(image: Image) -> str:
    rounded = float(f"{image['error']:.2g}")
    return f"error {rounded:#.2g}" if rounded < 1 else f"error {rounded:,.10g}"


def _summary(image: Image) -> str:
    return f"δ = {image['order']:g}, kernel {image['kernel']}, {_error(image)}"
