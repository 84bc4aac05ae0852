"""The picture that a notebook shows for a Grid.

This module does not use ``giee.plot``. Every step of a build depends on the code of Grid, so an edit to the style of
figures would then make every step stale.
"""

import io
from collections.abc import Sequence

import numpy as np

from giee._checks import Array, Shape
from giee.grids.axis import Axis, sample_coordinates, slice_axis

MOST_PIXELS = 1000  # along each side of an image


def as_png(values: Array, axes: Sequence[Axis], label: str, unit: str) -> bytes:
    """Draw a curve or an image as a PNG. A cube is shown by its middle slice, and complex values by their magnitude."""
    from matplotlib.figure import Figure

    figure = Figure((5.5, 3.8), dpi=90, layout="constrained")
    panel = figure.add_subplot()
    panel.locator_params(axis="x", nbins=5)
    is_photograph = values.ndim == 3 and values.dtype == np.uint8 and values.shape[2] in (3, 4)
    if is_photograph:
        pixels = values[tuple(_decimation(size) for size in values.shape[:2])]
        panel.imshow(pixels, extent=_extent(axes, values.shape, 1, 0))
    else:
        values, axes, title = _middle_slice(values, axes)
        name = _title(label, unit)
        if np.iscomplexobj(values):
            values, name = np.abs(values), f"magnitude of {name or 'the values'}"
        else:
            values = values.astype(np.float64)
        titles = [_title(axis.label, axis.unit) for axis in axes]
        panel.set_title(title, fontsize="medium")
        if values.ndim == 1:
            panel.plot(sample_coordinates(axes[0], len(values)), values, linewidth=1)
            panel.set(xlabel=titles[0], ylabel=name)
        else:
            is_seismic = axes[1].unit in ("s", "ms") or axes[1].label.lower() in ("time", "sample")
            across, upright = (0, 1) if is_seismic else (1, 0)
            known = values[np.isfinite(values)]
            low, high = np.percentile(known, [1, 99]) if known.size else (0, 1)
            image = panel.imshow(
                values.T if is_seismic else values,
                "gray" if is_seismic or axes[0].unit == "pixels" else "viridis",
                extent=_extent(axes, values.shape, across, upright),
                aspect="equal" if axes[0].unit == axes[1].unit != "" else "auto",
                clim=(low, high) if low < high else (None, None),
            )
            panel.set(xlabel=titles[across], ylabel=titles[upright])
            panel.set_ylim(*sorted(panel.get_ylim(), reverse=is_seismic or axes[0].unit == "pixels"))
            figure.colorbar(image, label=name)
    buffer = io.BytesIO()
    figure.savefig(buffer, format="png")
    return buffer.getvalue()


def _middle_slice(values: Array, axes: Sequence[Axis]) -> tuple[Array, Sequence[Axis], str]:
    """Return the decimated middle slice over the last two axes, its axes, and a title that says where it lies."""
    if values.ndim == 1:
        return values, axes, ""
    middle = [size // 2 for size in values.shape[:-2]]
    places = [
        f"{_title(axis.label, axis.unit) or f'axis {number}'} = {axis.origin + axis.step * index:g}"
        for number, (axis, index) in enumerate(zip(axes, middle, strict=False))
    ]
    parts = [_decimation(size) for size in values.shape[-2:]]
    kept = list(map(slice_axis, axes[-2:], values.shape[-2:], parts))
    return values[(*middle, *parts)], kept, ", ".join(places)


def _decimation(size: int) -> slice:
    return slice(None, None, -(-size // MOST_PIXELS))


def _extent(axes: Sequence[Axis], shape: Shape, across: int, down: int) -> tuple[float, float, float, float]:
    (left, right), (top, bottom) = (
        axes[axis].origin + axes[axis].step * np.array([-0.5, shape[axis] - 0.5]) for axis in (across, down)
    )
    return left, right, bottom, top


def _title(label: str, unit: str) -> str:
    title = f"{label} ({unit})" if label and unit else label or unit
    return title.replace("$", r"\$")
