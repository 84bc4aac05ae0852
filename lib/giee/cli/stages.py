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


def run(options: Namespace, inputs: list[Path], verb: str, work: Callable[..., Any], may_hold_nan: bool = False) -> Any:
    """Read the inputs, call ``work`` on their contents, write and draw its result, and return that result.

    The output paths are checked first, so that no work is lost. ``verb`` names the work in the progress bar.
    A computed result is an error if it has no finite value, or has any other unless it ``may_hold_nan``.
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
        if output and result is not contents[0]:
            _require_numbers(result, verb, may_hold_nan)
        if output:
            begin("writing")
            giee.write(output, result)
        if picture:
            begin("drawing")
            _draw(result, picture, (output or inputs[0]).name, options.clip)
    return result


def read(path: Path, options: Namespace) -> Any:
    """Read a file with the options that ``--read`` gave. netCDF's points become a Table, if the command needs one."""
    from giee.io.files import format_by_name

    given, output = dict(options.read), getattr(options, "output", None)
    needs_table = hasattr(options, "columns") or (output and format_by_name(output) == "table")
    is_netcdf = format_by_name(path) in ("hdf5", "netcdf") and ".grd" not in path.name.lower()  # which may be Surfer's
    if is_netcdf and given.keys() <= {"member"}:
        if needs_table:
            given["table"] = True
        elif options.picture and not output:
            from giee.io.tables.xyz_columns import has_named_coordinates

            content = giee.read(path, table=True, **given)
            if not isinstance(content, giee.Table) or has_named_coordinates(content):
                return content
    return giee.read(path, **given)


def as_grid(content: Any, path: Path) -> "giee.Grid":
    """Return the content of the file at ``path`` if it is one Grid, and otherwise raise a ValueError.

    Several arrays that are columns of one length make a Table.
    """
    if isinstance(content, dict) and (table := _as_table(content)) is not None:
        return table
    if not isinstance(content, giee.Grid):
        held = ", ".join(content) if isinstance(content, dict) else f"a {type(content).__name__}"
        advice = ": member= chooses one" if isinstance(content, dict) else ""
        raise ValueError(f"{path} should hold one array, and holds {held}{advice}")
    return content


def _as_table(arrays: dict[str, Any]) -> "giee.Table | None":
    import numpy as np

    columns = {name: np.asarray(item) for name, item in arrays.items() if getattr(item, "shape", None)}
    numbers = {name: cells for name, cells in columns.items() if cells.dtype.kind in "biuf"}
    shapes = {cells.shape for cells in columns.values()}
    if len(numbers) < 3 or len(shapes) > 1 or len(shapes.pop()) > 1:
        return None
    units = [getattr(arrays[name], "unit", "") for name in numbers]
    text = {name: cells for name, cells in columns.items() if cells.dtype.kind == "U"}
    return giee.Table(np.column_stack(list(numbers.values())), list(numbers), units, text)


def _require_numbers(result: "giee.Grid", verb: str, may_hold_nan: bool) -> None:
    import numpy as np

    bad = np.count_nonzero(~np.isfinite(result.values))
    if bad == result.values.size or (bad and not may_hold_nan):
        raise ValueError(f"{verb} left {bad} of {result.values.size} values NaN or infinite, so nothing is written")


def _check_outputs(inputs: list[Path], output: Path | None, picture: Path | None) -> None:
    """Refuse an output or picture that would overwrite an input, cannot be written, or has an unknown extension."""
    from giee.io.files import format_by_name, parts
    from giee.io.formats import FORMATS, ONLY_READ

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
    known = [extension for extension, kind in FORMATS.items() if kind not in ONLY_READ]
    if output and format_by_name(output) in (None, *ONLY_READ):
        raise ValueError(f"cannot write {output}: its extension must be one of {' '.join(known)}")
    if picture and picture.suffix.lower() not in PICTURES:
        raise ValueError(f"cannot draw {picture}: its extension must be one of {', '.join(PICTURES)}")


def _draw(result: Any, picture: Path, title: str, clip: float) -> None:
    from matplotlib.figure import Figure

    from giee.cli.drawing import draw

    with giee.plot.styled(), replacing(picture) as temporary:
        draw(figure := Figure(), as_grid(result, Path(title)), title, clip)
        figure.savefig(temporary, format=picture.suffix[1:].lower(), bbox_inches="tight")
