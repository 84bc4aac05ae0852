"""What a worker does for a data set, a step or a figure."""

from __future__ import annotations

import inspect
import shutil
from collections.abc import Callable
from dataclasses import dataclass
from pathlib import Path
from typing import Any

from giee._atomic import replacing
from giee.io import hdf5
from giee.plot.style import styled
from giee.rules.summaries import Summaries, summarize

MARGIN = 0.07  # inches


@dataclass
class Input:
    name: str
    path: Path
    is_stored: bool  # an intermediate, and not the user's own file, which a step gets as a path

    def load(self) -> Any:
        return hdf5.load(self.path) if self.is_stored else self.path


def compute(function: Callable[..., Any], inputs: list[Input], parameters: dict[str, Any], target: Path) -> None:
    value = function(*(source.load() for source in inputs), **parameters)
    target.parent.mkdir(parents=True, exist_ok=True)
    hdf5.save(target, value)


def draw(
    function: Callable[..., Any],
    inputs: list[Input],
    parameters: dict[str, Any],
    stamp: str,
    png: Path,
    pdf: Path,
) -> Summaries:
    """Draw the figure, with the stamp at its foot, and return a summary of the numbers that went into it."""
    from matplotlib.figure import Figure

    values = [source.load() for source in inputs]
    numbers = summarize([(source.name, value) for source, value in zip(inputs, values, strict=True)])
    png.parent.mkdir(parents=True, exist_ok=True)
    with styled(), replacing(png) as new_png, replacing(pdf) as new_pdf:
        figure = Figure()
        function(figure, *values, **parameters)
        if len(figure.get_children()) == 1:  # its background
            raise ValueError("the drawing function drew nothing on the Figure that it was given")
        frame = _frame(figure, stamp)
        figure.savefig(new_png, format="png", bbox_inches=frame, metadata={"Software": None, "Comment": stamp or None})
        figure.savefig(new_pdf, format="pdf", bbox_inches=frame, metadata={"CreationDate": None, "Subject": stamp})
    return numbers


def _frame(figure: Any, stamp: str) -> Any:
    """Lay the figure out, once for both files, and return a box in inches that cuts nothing off."""
    from matplotlib.backends.backend_agg import FigureCanvasAgg
    from matplotlib.transforms import Bbox

    renderer = FigureCanvasAgg(figure).get_renderer()
    engine = figure.get_layout_engine()
    if engine and any(panel.get_subplotspec() for panel in figure.axes):
        engine.execute(figure)
    figure.set_layout_engine("none")
    boxes = [figure.get_tightbbox(renderer)]
    if stamp:
        width, height = figure.get_size_inches()
        corner = boxes[0].x1 / width, (boxes[0].y0 - MARGIN) / height
        text = figure.text(*corner, stamp, ha="right", va="top", size=8, color="#a03a00", parse_math=False)
        boxes.append(text.get_window_extent(renderer).transformed(figure.dpi_scale_trans.inverted()))
    return Bbox.union(boxes).padded(MARGIN)


def copy(source: Path, target: Path) -> None:
    target.parent.mkdir(parents=True, exist_ok=True)
    with replacing(target) as temporary:
        shutil.copyfile(source, temporary)


def try_claim(claim: Callable[..., Any], inputs: list[Input], parameters: dict[str, Any]) -> None:
    """A claim gets the figure's inputs, and those of its parameters that it names."""
    named = inspect.signature(claim).parameters
    answer = claim(*(source.load() for source in inputs), **{k: v for k, v in parameters.items() if k in named})
    if answer is not None and not answer:
        raise AssertionError(f"the claim returned {answer!r}")
