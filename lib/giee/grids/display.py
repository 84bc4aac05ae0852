"""How a notebook shows a Grid.

This does without ``giee.plot``. Every step reaches the Grid, and would be made again when a figure's style changed.
"""

import io

import numpy as np

from giee.grids.grid import Axis, Grid

MOST_PIXELS = 1000  # each way


def as_png(grid: Grid) -> bytes:
    """A curve or an image: of a cube, the middle slice; of complex values, the magnitude."""
    from matplotlib.figure import Figure

    middle = [size // 2 for size in grid.shape[:-2]]
    places = [f"{_title(grid.axes[i]) or f'axis {i}'} = {grid.coordinates(i)[k]:g}" for i, k in enumerate(middle)]
    figure = Figure((5.5, 3.8), dpi=90, layout="constrained")
    panel = figure.add_subplot()
    panel.locator_params(axis="x", nbins=5)
    is_photograph = len(grid.shape) == 3 and grid.values.dtype == np.uint8 and grid.shape[2] in (3, 4)
    if is_photograph:
        panel.imshow(grid.values[tuple(_thinning(size) for size in grid.shape[:2])], extent=_extent(grid, 1, 0))
    else:
        shown = grid[tuple(middle) + tuple(_thinning(size) for size in grid.shape[-2:])] if grid.shape[1:] else grid
        values = np.abs(shown.values) if np.iscomplexobj(shown.values) else shown.values.astype(np.float64)
        name = _title(grid) if not np.iscomplexobj(shown.values) else f"magnitude of {_title(grid) or 'the values'}"
        panel.set_title(", ".join(places), fontsize="medium")
        if values.ndim == 1:
            panel.plot(shown.coordinates(0), values, linewidth=1)
            panel.set(xlabel=_title(shown.axes[0]), ylabel=name)
        else:
            is_seismic = shown.axes[1].unit in ("s", "ms") or shown.axes[1].label.lower() in ("time", "sample")
            across, upright = (0, 1) if is_seismic else (1, 0)
            known = values[np.isfinite(values)]
            low, high = np.percentile(known, [1, 99]) if known.size else (0, 1)
            image = panel.imshow(
                values.T if is_seismic else values,
                "gray" if is_seismic or shown.axes[0].unit == "pixels" else "viridis",
                extent=_extent(shown, across, upright),
                aspect="equal" if shown.axes[0].unit == shown.axes[1].unit != "" else "auto",
                clim=(low, high) if low < high else (None, None),
            )
            panel.set(xlabel=_title(shown.axes[across]), ylabel=_title(shown.axes[upright]))
            panel.set_ylim(*sorted(panel.get_ylim(), reverse=is_seismic or shown.axes[0].unit == "pixels"))
            figure.colorbar(image, label=name)
    buffer = io.BytesIO()
    figure.savefig(buffer, format="png")
    return buffer.getvalue()


def _thinning(size: int) -> slice:
    return slice(None, None, -(-size // MOST_PIXELS))


def _extent(grid: Grid, across: int, down: int) -> tuple[float, float, float, float]:
    (left, right), (top, bottom) = (
        grid.axes[axis].origin + grid.axes[axis].step * np.array([-0.5, grid.shape[axis] - 0.5])
        for axis in (across, down)
    )
    return left, right, bottom, top


def _title(thing: Axis | Grid) -> str:
    title = f"{thing.label} ({thing.unit})" if thing.label and thing.unit else thing.label or thing.unit
    return title.replace("$", r"\$")
