"""What a worker does for a data set, a step, a figure, an output or a claim.

Every step reaches this module, so it imports nothing of the build's own machinery.
"""

from __future__ import annotations

import inspect
import io
import json
import os
import shutil
import traceback
from collections.abc import Callable, Iterator
from contextlib import ExitStack
from pathlib import Path
from typing import Any

from giee._atomic import replacing, unfinished_name, write_text
from giee.io import files as formats
from giee.io.hdf5 import values as hdf5
from giee.io.hdf5.instances import ClassFinder
from giee.rules.execution.calls import Input, Made, Summarizer, Verdict
from giee.rules.publish import rendering
from giee.rules.store.summaries import Summaries, summarize


def compute(
    function: Callable[..., Any], inputs: list[Input], parameters: dict[str, Any], classes: ClassFinder, target: Path
) -> None:
    value = function(*map(_load, inputs), **parameters)
    target.parent.mkdir(parents=True, exist_ok=True)
    hdf5.save(target, value, classes)


def draw(
    function: Callable[..., Any],
    movie: Callable[..., Any] | None,
    inputs: list[Input],
    parameters: dict[str, Any],
    stamp: str,
    style: list[Any],
    targets: list[Path],
    show: Callable[[bytes], None] | None = None,
) -> Made:
    """Draw the figure and its movie, and return a summary of the numbers that went into them.

    ``show`` gets the PNG before the slower files are written.
    """
    values = [_load(source) for source in inputs]
    numbers = _numbers(inputs, values)
    targets[0].parent.mkdir(parents=True, exist_ok=True)
    with rendering.in_style(style), ExitStack() as files:
        temporaries = [files.enter_context(replacing(target)) for target in targets]
        strip = temporaries.pop() if movie else None
        png, pdf, *others = temporaries
        by_format = {target.suffix[1:]: other for target, other in zip(targets[2:], others, strict=False)}
        rendering.save_still(lambda figure: function(figure, *values, **parameters), stamp, png, pdf, by_format, show)
        if movie and strip:
            rendering.save_movie(lambda figure: movie(figure, *values, **_named_by(movie, parameters)), stamp, strip)
    return Made(numbers)


def write(
    function: Callable[..., Any] | None,
    inputs: list[Input],
    parameters: dict[str, Any],
    summarizer: Summarizer,
    target: Path,
) -> Made:
    """Write an output. The function gets a path of the right name in a temporary folder, and may write beside it."""
    values = [_load(source) for source in inputs]
    numbers = _numbers(inputs, values)
    (folder := unfinished_name(target)).mkdir(parents=True)
    try:
        path = folder / target.name
        if function is None:
            formats.write(path, formats.read(values[0]) if inputs[0].summarizer else values[0], **parameters)
        else:
            function(path, *values, **parameters)
        written = sorted(folder.iterdir())
        if not path.exists():
            raise ValueError(f"the function did not write {target.name}, at the path that is its first argument")
        if not all(map(Path.is_file, written)):
            raise ValueError("the function made a folder, and an output is a file with any others beside it")
        if function is not None:
            numbers |= summarize([("file", summarizer(path))])
        for file in written:
            os.replace(file, target.with_name(file.name))
    finally:
        shutil.rmtree(folder, ignore_errors=True)
    return Made(numbers, tuple(file.name for file in written if file != path))


def print_values(function: Callable[..., Any], inputs: list[Input], requests: list[Any], target: Path) -> Made:
    """Store the LaTeX of each value and table that a paper asks for."""
    texts, numbers = function([*map(_load, inputs)], requests)
    write_text(target, json.dumps(texts, indent=1))
    return Made(numbers)


def prepare_to_draw() -> None:
    """Import matplotlib and load its fonts, while another worker is still computing."""
    with rendering.in_style([]):
        rendering.save_still(lambda figure: figure.text(0, 0, "0"), "", io.BytesIO(), io.BytesIO())


def copy(source: Path, target: Path) -> None:
    target.parent.mkdir(parents=True, exist_ok=True)
    with replacing(target) as temporary:
        shutil.copyfile(source, temporary)


def try_claim(claim: Callable[..., Any], inputs: list[Input], parameters: dict[str, Any]) -> None:
    """A claim gets the figure's inputs, and those of its parameters that it names."""
    _assert_claim(claim, [*map(_load, inputs)], parameters)


def judge_claim(claim: Callable[..., Any], inputs: list[Input], parameters: dict[str, Any]) -> str:
    """Return why the claim fails, or "" if it holds."""
    try:
        try_claim(claim, inputs, parameters)
    except Exception as error:
        line = traceback.extract_tb(error.__traceback__)[-1].line
        name = "" if isinstance(error, AssertionError) else f"{type(error).__name__}: "
        return name + (" ".join(str(error).split()) or line or "an assertion fails")
    return ""


def challenge(
    function: Callable[..., Any],
    movie: Callable[..., Any] | None,
    claim: Callable[..., Any] | None,
    inputs: list[Input],
    parameters: dict[str, Any],
    style: list[Any],
    computed: list[str | None],
    exempt: list[str],
) -> Verdict:
    """Try the claim on spoiled copies of the ``computed`` inputs, which exist only in this process's memory."""
    from giee.rules.execution.challenge.trials import Trials

    def test(values: list[Any]) -> None:
        if claim is not None:
            _assert_claim(claim, values, parameters)

    def figures(values: list[Any]) -> Iterator[Any]:
        yield rendering.still(lambda figure: function(figure, *values, **parameters))
        if movie:
            yield from rendering.frames_of(lambda figure: movie(figure, *values, **_named_by(movie, parameters)))

    with rendering.in_style(style):
        return Trials(computed, [*map(_load, inputs)], test, figures).run(exempt)


def _assert_claim(claim: Callable[..., Any], values: list[Any], parameters: dict[str, Any]) -> None:
    answer = claim(*values, **_named_by(claim, parameters))
    if answer is not None and not answer:
        raise AssertionError(f"the claim returned {answer!r}")


def _load(source: Input) -> Any:
    if source.summarizer is None and isinstance(source.path, Path):
        return hdf5.load(source.path, source.classes)
    return source.path


def _numbers(inputs: list[Input], values: list[Any]) -> Summaries:
    def locked(source: Input, value: Any) -> Any:
        if source.summarizer is None:
            return value
        return [locked(source, each) for each in value] if isinstance(value, list) else source.summarizer(value)

    return summarize([(source.name, locked(source, value)) for source, value in zip(inputs, values, strict=True)])


def _named_by(function: Callable[..., Any], parameters: dict[str, Any]) -> dict[str, Any]:
    return {name: value for name, value in parameters.items() if name in inspect.signature(function).parameters}
