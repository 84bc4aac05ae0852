"""Linear interpolation as a matrix (section 1.1.8)."""

from __future__ import annotations

from typing import TYPE_CHECKING

import numpy as np
from numpy.typing import NDArray

from giee import Interpolation, Mesh, plot

if TYPE_CHECKING:
    from matplotlib.figure import Figure


def sample(*, model: list[float], places: list[float]) -> dict[str, NDArray]:
    """d = L m, and the rows of L: what its adjoint makes of each datum alone."""
    L = Interpolation(Mesh(len(model)), places)
    matrix = np.array([L.H @ datum for datum in np.eye(len(places))])
    return {"model": np.array(model), "places": np.array(places), "data": L @ model, "matrix": matrix}


def draw(figure: Figure, sampled: dict[str, NDArray]) -> None:
    """A model on a regular mesh, and three data that lie where they please. Each datum is read off the straight
    line between two nodes, which means that it takes from each node in proportion to its nearness. The
    weights on the arrows are the rows of the matrix in equation 1.16; the adjoint runs the arrows backward.
    """
    model, places, data, matrix = (sampled[name] for name in ("model", "places", "data", "matrix"))
    curve, flow = plot.panels(figure, 1, 2, size=(6.4, 4), share=False, height_ratios=[3, 2])
    curve.plot(model, "o-", color="C0", label="model m")
    curve.vlines(places, 0, data, color="C1", lw=0.8, ls=":")
    curve.plot(places, data, "s", color="C1", mfc="none", ms=9, label="data d = L m")
    curve.set(title="Linear interpolation", xlabel="position (nodes)", ylabel="value", ylim=(0, 1.2 * model.max()))
    curve.legend(loc="upper right")

    for name, row, xs, color in ("m", 1, range(len(model)), "C0"), ("d", 0, places, "C1"):
        for index, x in enumerate(xs):
            box = {"boxstyle": "circle" if row else "square", "fc": "white", "ec": color}
            flow.text(x, row, f"${name}_{index}$", ha="center", va="center", bbox=box)
    for datum, node in np.argwhere(matrix):
        arrow = {"arrowstyle": "-|>", "color": "0.3", "shrinkA": 12, "shrinkB": 11}
        flow.annotate("", (places[datum], 0), (node, 1), arrowprops=arrow)
        side = -1 if node < places[datum] else 1
        middle = (node + places[datum]) / 2 + 0.09 * side
        flow.text(middle, 0.45, f"{matrix[datum, node]:g}", ha="right" if side < 0 else "left", va="center")
    flow.set_ylim(-0.25, 1.25)
    flow.set_axis_off()
    for panel in curve, flow:
        panel.set_xlim(-0.4, len(model) - 0.6)


def is_equation_1_16(sampled: dict[str, NDArray]) -> None:
    """The weights are the printed matrix, and the data lie on the straight lines between the nodes."""
    printed = np.array([[7, 3, 0, 0, 0, 0], [0, 0, 10, 0, 0, 0], [0, 0, 0, 0, 5, 5]]) / 10
    assert np.allclose(sampled["matrix"], printed), f"the matrix is {sampled['matrix']}"
    on_the_line = np.interp(sampled["places"], np.arange(6), sampled["model"])
    assert np.allclose(sampled["data"], on_the_line), "the data are off the line"
