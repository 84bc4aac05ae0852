"""What a worker does for a data set, a step or a figure."""

from __future__ import annotations

import inspect
import io
import shutil
from collections.abc import Callable
from contextlib import ExitStack
from pathlib import Path
from typing import Any

from giee._atomic import replacing
from giee.io.hdf5 import values as hdf5
from giee.plot.style import styled
from giee.rules.execution.messages import Input
from giee.rules.publish import rendering
from giee.rules.store.summaries import Summaries, summarize


def compute(function: Callable[..., Any], inputs: list[Input], parameters: dict[str, Any], target: Path) -> None:
    value = function(*map(_load, inputs), **parameters)
    target.parent.mkdir(parents=True, exist_ok=True)
    hdf5.save(target, value)


def draw(
    function: Callable[..., Any],
    movie: Callable[..., Any] | None,
    inputs: list[Input],
    parameters: dict[str, Any],
    stamp: str,
    targets: list[Path],
) -> Summaries:
    """Draw the figure and its movie, and return a summary of the numbers that went into them."""
    values = [_load(source) for source in inputs]
    numbers = summarize([(source.name, value) for source, value in zip(inputs, values, strict=True)])
    targets[0].parent.mkdir(parents=True, exist_ok=True)
    with styled(), ExitStack() as files:
        png, pdf, *strip = (files.enter_context(replacing(target)) for target in targets)
        rendering.save_still(lambda figure: function(figure, *values, **parameters), stamp, png, pdf)
        if movie is not None:
            rendering.save_movie(lambda figure: movie(figure, *values, **_named_by(movie, parameters)), stamp, *strip)
    return numbers


def prepare_to_draw() -> None:
    """Import matplotlib and load its fonts, while another worker is still computing."""
    with styled():
        rendering.save_still(lambda figure: figure.text(0, 0, "0"), "", io.BytesIO(), io.BytesIO())


def copy(source: Path, target: Path) -> None:
    target.parent.mkdir(parents=True, exist_ok=True)
    with replacing(target) as temporary:
        shutil.copyfile(source, temporary)


def try_claim(claim: Callable[..., Any], inputs: list[Input], parameters: dict[str, Any]) -> None:
    """A claim gets the figure's inputs, and those of its parameters that it names."""
    answer = claim(*map(_load, inputs), **_named_by(claim, parameters))
    if answer is not None and not answer:
        raise AssertionError(f"the claim returned {answer!r}")


def _load(source: Input) -> Any:
    return hdf5.load(source.path) if source.is_stored else source.path


def _named_by(function: Callable[..., Any], parameters: dict[str, Any]) -> dict[str, Any]:
    return {name: value for name, value in parameters.items() if name in inspect.signature(function).parameters}
