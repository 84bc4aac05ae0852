"""Table 1: the sizes and densities of the matrices, ours and the report's."""

from __future__ import annotations

import math
from typing import TYPE_CHECKING

import numpy as np

from book.migration import problems
from book.migration.problems import Problem
from giee import plot

if TYPE_CHECKING:
    from matplotlib.figure import Figure

Counts = dict[str, dict[str, int]]

FIELDS = "traces", "samples", "columns", "taps", "non-zeros", "with the pulse"
PRINTED: Counts = {
    name: dict(zip(FIELDS, row, strict=True))
    for name, row in {
        "Report, Problem 1": (24 * 50, 100, 95 * 101, 9, 3_953_780, 18_312_987),
        "Report, Problem 2": (24 * 200, 400, 245 * 381, 9, 117_513_352, 705_079_780),
        "Report, Problem 3": (24 * 401, 401, 842 * 201, 13, 123_536_804, 988_294_432),
    }.items()
}
OURS = "Tiny", "Small", "Problem 1", "Problem 1, Δx = 6 m"


def count(*surveys: Problem) -> Counts:
    """Count the non-zeros of each B without storing it, and estimate those of C B as section 3.3 does."""
    counts = {}
    for name, problem in zip(OURS, surveys, strict=True):
        B, taps = problems.born(problem), problem["pulse"].size
        row = (
            math.prod(B.data_shape[:2]),
            B.data_shape[2],
            math.prod(B.model_shape),
            taps,
            B.nonzeros(),
            B.nonzeros(taps),
        )
        counts[name] = dict(zip(FIELDS, row, strict=True))
    return counts


def draw(figure: Figure, counts: Counts) -> None:
    """The report's Table 1, with our problems above it. An echo fills two samples of a trace, so the density cannot
    exceed 2 / samples, and larger problems are sparser. At the same sizes our Problem 1 has three times the report's
    non-zeros, because on a mesh that is sized to our source each trace hears over half of the nodes. A mesh of 6 m, too
    coarse for that source, comes near the report's count. Our counts with the pulse are estimates (≈), and memory is 12
    bytes an entry. We leave out the report's rows for matrices without their empty columns.
    """
    top, bottom = plot.panels(figure, 1, 2, size=(9, 6), share=False, height_ratios=[1, 1.25])
    cells = [["", "rows", "columns", "non-zeros of B", "density", "memory", "non-zeros of C B"]]
    for name, each in (counts | PRINTED).items():
        rows, entries = each["traces"] * each["samples"], each["non-zeros"]
        filled = f"{'≈ ' * (name in counts)}{each['with the pulse']:,}"
        numbers = [f"{rows:,}", f"{each['columns']:,}", f"{entries:,}", f"{_density(each):.2%}"]
        cells.append([name, *numbers, f"{12e-6 * entries:,.0f} MB", filled])
    table = top.table(cells, cellLoc="right", bbox=(0, 0, 1, 1), edges="horizontal")  # type: ignore[arg-type]
    table.auto_set_font_size(False)
    table.auto_set_column_width(range(len(cells[0])))
    for (_, column), cell in table.get_celld().items():
        cell.set(linewidth=0.4)
        cell.set_text_props(ha="right" if column else "left")
    top.set_axis_off()
    for group, marker, label in (counts, "o", "ours"), (PRINTED, "s", "the report's"):
        points = [(each["columns"], 100 * _density(each)) for each in group.values()]
        bottom.loglog(
            *np.transpose(points),
            marker,
            ms=5 if group is counts else 9,
            fillstyle="full" if group is counts else "none",
            label=label,
        )
        for name, point in zip(group, points, strict=True):
            offset, side = ((-9, 0), "right") if name == OURS[-1] else ((9, 0), "left")
            bottom.annotate(
                name.removeprefix("Report, "), point, offset, textcoords="offset points", ha=side, va="center"
            )
    bottom.set(title="Density of B", xlabel="columns", ylabel="non-zeros (%)", xlim=(700, 5e5), ylim=(0.01, 6))
    bottom.yaxis.set_major_formatter("{x:g}")
    bottom.legend(loc="lower left")


def larger_is_sparser(counts: Counts) -> None:
    """Density falls with size, under 2 / samples. Problem 1 has the report's shape, and on the wide mesh its count."""
    tiny, small, ours, wide = (counts[name] for name in OURS)
    printed = PRINTED["Report, Problem 1"]
    assert _density(tiny) > _density(small) > _density(ours) > 1 / ours["samples"]
    assert all(_density(each) < 2 / each["samples"] for each in (counts | PRINTED).values())
    assert all(ours[field] == wide[field] == printed[field] for field in ("traces", "samples", "columns", "taps"))
    assert round(ours["non-zeros"] / printed["non-zeros"]) == 3
    assert abs(wide["non-zeros"] / printed["non-zeros"] - 1) < 0.2


def _density(counts: dict[str, int]) -> float:
    return counts["non-zeros"] / (counts["traces"] * counts["samples"] * counts["columns"])
