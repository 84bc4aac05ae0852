"""The subcommands ``info``, ``convert`` and ``plot``. Each one's docstring is its help."""

import textwrap
from argparse import Namespace
from collections.abc import Iterator
from pathlib import Path
from typing import Any

import giee
from giee.cli import stages


def info(options: Namespace) -> None:
    """Say what files hold: shape, axes, and the range of the values.

    example: giee info shot.sgy soundings.csv
    """
    for path in options.inputs:
        print(*_describe(str(path), stages.read(path, options)), sep="\n")


def convert(options: Namespace) -> None:
    """Write a file in another format, with its axes, labels, units and projection.

    example: giee convert shot.sgy shot.h5
    """
    stages.run(options, [options.input], "converting", lambda content: content)


def plot(options: Namespace) -> None:
    """Draw a file: a table as a map of its points, a log as tracks, a section as an image, a cube as slices.

    example: giee plot shot.sgy shot.png
    """
    options.picture = options.picture or Path(f"{options.input.name}.png")
    stages.run(options, [options.input], "looking", lambda content: stages.as_grid(content, options.input))
    print(f"Drew {options.picture}.")


def _describe(name: str, value: Any) -> Iterator[str]:
    if isinstance(value, dict | list | tuple):
        yield f"{name}: {len(value)} items"
        for key, item in value.items() if isinstance(value, dict) else enumerate(value):
            yield from (f"  {line}" for line in _describe(str(key), item))
    elif isinstance(value, giee.Table):
        yield f"{name}: a table of {value.shape[0]} rows"
        for column, unit in zip(value.names, value.units, strict=True):
            yield f"  {_with_unit(column, unit)}: {_describe_values(value[column])}"
        yield from (f"  {column}: text, such as {str(cells[0])!r}" for column, cells in value.text.items())
    elif isinstance(value, giee.Grid):
        yield f"{name}: {' × '.join(map(str, value.shape))}, {value.values.dtype}"
        for index, (size, axis) in enumerate(zip(value.shape, value.axes, strict=True)):
            span = f"from {axis.origin:.8g} to {axis.origin + (size - 1) * axis.step:.8g} by {axis.step:.6g}"
            yield f"  {_with_unit(axis.label or f'axis {index}', axis.unit)}: {size} samples {span}"
        yield f"  {_with_unit(value.label or 'values', value.unit)}: {_describe_values(value.values)}"
        if value.crs:
            yield f"  crs: {textwrap.shorten(value.crs.replace(',', ', '), 100, placeholder=' …')}"
    elif getattr(value, "ndim", 0):
        yield f"{name}: {' × '.join(map(str, value.shape))}, {value.dtype}, {_describe_values(value)}"
    else:
        yield f"{name}: {value!r}"


def _with_unit(label: str, unit: str) -> str:
    return f"{label} ({unit})" if unit else label


def _describe_values(values: Any) -> str:
    import numpy as np

    present = values[~np.isnan(values)]
    if not present.size:
        return "all missing"
    what, sizes = ("amplitudes ", np.abs(present)) if np.iscomplexobj(present) else ("", present)
    gaps = f", {values.size - present.size} missing" * (present.size < values.size)
    return f"{what}from {sizes.min():.8g} to {sizes.max():.8g}, mean {sizes.mean(dtype=float):.6g}{gaps}"
