"""Arranging panels, and labelling them."""

from __future__ import annotations

from typing import TYPE_CHECKING, Any

if TYPE_CHECKING:
    from matplotlib.axes import Axes
    from matplotlib.figure import Figure


def panels(
    figure: Figure,
    columns: int = 1,
    rows: int = 1,
    *,
    size: tuple[float, float],
    share: bool = True,
    **grid: Any,
) -> list[Axes]:
    """Set a figure's size, and divide it into a grid of panels.

    Args:
        figure: an empty matplotlib Figure.
        columns: the number of panels across.
        rows: the number of panels down.
        size: the figure's (width, height), in inches.
        share: give all panels the same x and y axes, and label only the outer ones.
        **grid: further keywords for ``Figure.subplots``, such as ``width_ratios``.

    Returns:
        The panels' Axes, row by row.
    """
    figure.set_size_inches(size)
    figure.set_layout_engine("compressed")  # closes the gaps that maps of true aspect leave
    axes = list(figure.subplots(rows, columns, sharex=share, sharey=share, squeeze=False, **grid).flat)
    for index, panel in enumerate(axes if share else []):
        panel.xaxis.label.set_visible(index // columns == rows - 1)
        panel.yaxis.label.set_visible(index % columns == 0)
    return axes


def with_unit(label: str, unit: str) -> str:
    """Format an axis's label as "label (unit)", or as whichever of the two is given."""
    return as_text(f"{label} ({unit})" if label and unit else label or unit)


def as_text(words: str) -> str:
    """Escape dollar signs, between which matplotlib would otherwise typeset mathematics."""
    return words.replace("$", r"\$")
