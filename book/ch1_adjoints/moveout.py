"""Moveout and stack as the adjoint of modelling (section 1.1.14)."""

from __future__ import annotations

from typing import TYPE_CHECKING

import numpy as np

from giee import Axis, Grid, Mesh, MoveoutSpray, NormalMoveout, Spray, plot

if TYPE_CHECKING:
    from matplotlib.figure import Figure


def spray_and_stack(
    *, samples: int, dt: float, traces: int, spacing: float, velocity: float, reflectors: dict[float, float]
) -> dict[str, Grid]:
    """d = F m, and the image F* d: moveout correction, and then a sum over offset."""
    time = Mesh(samples, [Axis(0, dt, "time", "s")])
    gather = Mesh((traces, samples), [Axis(0, spacing, "offset", "km"), *time.axes])
    model = sum(
        strength * np.exp(-(((time.coordinates(0) - tau) / (3 * dt)) ** 2)) for tau, strength in reflectors.items()
    )
    data = MoveoutSpray(time, gather.coordinates(0), velocity) @ model
    corrected = NormalMoveout(time, gather.coordinates(0), velocity) @ data
    return {
        "model": time.holding(model),
        "data": gather.holding(data),
        "corrected": gather.holding(corrected),
        "image": time.holding(Spray(samples, traces).H @ corrected / traces),
    }


def draw(figure: Figure, result: dict[str, Grid]) -> None:
    """A model trace is sprayed out along hyperbolas to make data. The adjoint moves each sample back to its
    zero-offset time and sums, here divided by the number of traces. The image has each pulse in its place, but is
    no inverse: at wide offsets an early pulse was squeezed into a few samples, so it returns with gaps, and weak.
    All traces have one scale.
    """
    traces = result["data"].shape[0]
    panels = plot.panels(figure, 4, size=(9, 5), share=False, width_ratios=[2, traces + 1, traces + 1, 2])
    titles = {"model": "Model m", "data": "Data d = F m", "corrected": "Moveout corrected", "image": "Image F* d"}
    for panel, (name, title) in zip(panels, titles.items(), strict=True):
        grid = result[name]
        if grid.values.ndim == 1:
            plot.wiggle(panel, Grid([grid.values], [Axis(), *grid.axes]), title, peak=1, labels=[""], note=False)
        else:
            plot.wiggle(panel, grid, title, peak=1)
    for panel in panels[1:]:
        panel.set(ylabel="", yticklabels=[])


def images_the_model(result: dict[str, Grid]) -> None:
    """F* is the adjoint of F, events are hyperbolas that the correction levels, and the early one returns weak."""
    model, data, corrected, image = (result[name].values for name in ("model", "data", "corrected", "image"))
    assert np.isclose(len(data) * model @ image, np.sum(data**2)), "m · F* d should equal F m · d"
    assert np.allclose(corrected[0], model), "at zero offset there is no moveout"
    assert np.allclose(corrected.mean(axis=0), image), "the image should be the mean of the corrected traces"

    # The troughs all belong to one reflector.
    squared_offsets, troughs = result["data"].coordinates(0) ** 2, np.minimum(data, 0)
    arrivals = troughs @ result["data"].coordinates(1) / troughs.sum(axis=1)
    assert np.corrcoef(squared_offsets, arrivals**2)[0, 1] > 0.9999, "t² should be linear in x²"
    assert np.abs(corrected.argmin(axis=1) - model.argmin()).max() <= 1, "the correction should level the event"

    assert np.corrcoef(model, image)[0, 1] > 0.9, "the image should resemble the model"
    early, *_, late = (part.sum() for part in np.array_split(np.abs(image), 4))
    true_early, *_, true_late = (part.sum() for part in np.array_split(np.abs(model), 4))
    assert early / true_early < 0.7 * late / true_late, "the early pulse should come back weak"
