"""The stages that the subcommands share: read, compute, write and draw, with a progress bar on a terminal."""

import os
import sys
from argparse import Namespace
from collections.abc import Callable
from pathlib import Path
from typing import Any

import giee
from giee._atomic import replacing

PICTURES = (".png", ".pdf", ".svg", ".jpg", ".jpeg", ".tif", ".tiff")


def run(options: Namespace, inputs: list[Path], verb: str, work: Callable[..., Any]) -> Any:
    """Read the inputs, call ``work`` on their contents, write and draw its result, and return that result.

    The output paths are checked first, so that no work is lost. ``verb`` names the work in the progress bar.
    """
    from tqdm import tqdm

    output, picture = getattr(options, "output", None), options.picture
    _check_outputs(inputs, output, picture)
    stages = ["reading", verb, *["writing"] * bool(output), *["drawing"] * bool(picture)]
    shape = "{desc:12} |{bar:20}| {n}/{total} [{elapsed}]"
    with tqdm(desc=stages[0], total=len(stages), bar_format=shape, leave=False, disable=not sys.stderr.isatty()) as bar:

        def begin(stage: str) -> None:
            bar.n = stages.index(stage)
            bar.set_description_str(stage)

        contents = [read(inputs[0], options), *map(giee.read, inputs[1:])]
        begin(verb)
        result = work(*contents)
        if output:
            begin("writing")
            giee.write(output, result)
        if picture:
            begin("drawing")
            _draw(result, picture, (output or inputs[0]).name, options.clip)
    return result


def read(path: Path, options: Namespace) -> Any:
    """Read a file with the options that ``--read`` gave."""
    return giee.read(path, **dict(options.read))


def as_grid(content: Any, path: Path) -> "giee.Grid":
    """Return the content of the file at ``path`` if it is one Grid, and otherwise raise a ValueError."""
    if not isinstance(content, giee.Grid):
        held = ", ".join(content) if isinstance(content, dict) else f"a {type(content).__name__}"
        raise ValueError(f"{path} should hold one array, and holds {held}")
    return content


def _check_outputs(inputs: list[Path], output: Path | None, picture: Path | None) -> None:
    """Refuse an output or picture that would overwrite an input, cannot be written, or has an unknown extension."""
    from giee.io.files import FORMATS, parts

    if output and picture and output.resolve() == picture.resolve():
        raise ValueError(f"{output} cannot be both the result and its picture")
    for target in filter(None, [output, picture]):
        for source in (part for path in inputs for part in parts(path)):
            if target.exists() and source.exists() and target.samefile(source):
                raise ValueError(f"{target} is an input, and will not be overwritten; choose another name")
        if not target.parent.is_dir():
            raise ValueError(f"cannot write {target}: there is no folder {target.parent}")
        if target.is_dir() or not os.access(target.parent, os.W_OK):
            raise ValueError(f"cannot write {target}: it is a folder, or its folder is read-only")
    known = [extension for extension, kind in FORMATS.items() if kind != "raw"]
    if output and not giee.can_read(output):
        raise ValueError(f"cannot write {output}: its extension must be one of {' '.join(known)}")
    if picture and picture.suffix.lower() not in PICTURES:
        raise ValueError(f"cannot draw {picture}: its extension must be one of {', '.join(PICTURES)}")


def _draw(result: Any, picture: Path, title: str, clip: float) -> None:
    from matplotlib.figure import Figure

    with giee.plot.styled(), replacing(picture) as temporary:
        giee.plot.look(figure := Figure(), as_grid(result, Path(title)), title, clip=clip)
        figure.savefig(temporary, format=picture.suffix[1:].lower(), bbox_inches="tight")
