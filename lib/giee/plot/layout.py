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
    """Size the figure, in inches, and return its panels in reading order.

    Panels that ``share`` their axes label only the outer ones. Other keywords go to ``Figure.subplots``.
    """
    figure.set_size_inches(size)
    figure.set_layout_engine("compressed")  # closes the gaps that maps of true aspect leave
    axes = list(figure.subplots(rows, columns, sharex=share, sharey=share, squeeze=False, **grid).flat)
    for index, panel in enumerate(axes if share else []):
        panel.xaxis.label.set_visible(index // columns == rows - 1)
        panel.yaxis.label.set_visible(index % columns == 0)
    return axes


def with_unit(label: str, unit: str) -> str:
    return as_text(f"{label} ({unit})" if label and unit else label or unit)


def as_text(words: str) -> str:
    """Between two dollar signs, matplotlib would see mathematics."""
    return words.replace("$", r"\$")
