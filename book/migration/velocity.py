"""How the misfit of a damped migration changes with its background velocity (section 4.9)."""

from __future__ import annotations

from typing import TYPE_CHECKING, Any

import numpy as np

import giee
from book.migration import problems
from book.migration.problems import Problem, Records
from giee import plot

if TYPE_CHECKING:
    from matplotlib.figure import Figure

ENDS = {"slow": 0, "fast": -1}
NUDGE = 1e-4  # the size of the change in velocity that tests a gradient, as a part of the velocity


def scan(problem: Problem, records: Records, *, factors: tuple[float, ...], alpha: float) -> dict[str, Any]:
    """The misfit J / ‖d‖², and its gradient with respect to log c, in the true velocity times each factor.

    α is in units of the longest column. "nudged" has the first and last misfits after a random change of velocity.
    """
    true, data = problem["velocity"], records["noisy convolved"]
    eps, L = alpha * records["convolved norms"].max(), problems.horizontal_laplacian(np.ones_like(records["live"]))

    def evaluate(factor: Any) -> tuple[float, giee.Grid]:
        c = true.with_values(factor * true.values)
        found = giee.velocity_gradient(problems.born(problem, c), data, eps=eps, regularizer=L, pulse=problem["pulse"])
        gradient = c.mesh.holding(c.values * found.gradient.values / np.sum(data**2), "∂J / ∂ log c")
        return found.misfit / np.sum(data**2), gradient

    misfits, gradients = zip(*map(evaluate, factors), strict=True)
    nudge = NUDGE * np.random.default_rng(0).uniform(-1, 1, true.shape)
    return {
        "factors": np.array(factors),
        "misfits": np.array(misfits),
        "slopes": np.array([gradient.values.sum() for gradient in gradients]) / factors,
        "slow": gradients[0],
        "fast": gradients[-1],
        "nudge": nudge,
        "nudged": {name: evaluate(factors[end] * (1 + nudge))[0] for name, end in ENDS.items()},
    }


def draw(figure: Figure, scan: dict[str, Any]) -> None:
    """The tiny problem, migrated with damping in a velocity that is too slow or too fast. J is the part of the data's
    energy that the best reflectivity leaves unexplained, and it is least at the true velocity. The tangents come from
    equation 22, which gives the gradient at every node for two solutions with one QR factor. That gradient has both
    signs, and is largest above the first bed, where all the rays pass; its sum points to the truth. The report
    derives it and does not compute it.
    """
    curve, *maps = plot.panels(figure, 3, size=(12, 3.6), share=False)
    percents, reach = 100 * (scan["factors"] - 1), np.array([-1.0, 1.0])
    curve.plot(percents, scan["misfits"], "o", label="misfit")
    tangents = scan["misfits"] + np.outer(reach / 100, scan["slopes"])
    curve.plot(np.add.outer(reach, percents), tangents, color="C1", zorder=1)[0].set_label("tangent, from the gradient")
    curve.set(title="The reduced misfit", xlabel="error of the velocity (%)", ylabel="J")
    curve.legend(loc="upper center")
    scale = plot.limits(scan["slow"], scan["fast"], signed=True)
    for panel, name, percent in zip(maps, ("slow", "fast"), percents[[0, -1]], strict=True):
        title = f"Gradient, {abs(percent):.0f}% too {name}: sum {scan[name].values.sum():+.2f}"
        picture = plot.image(
            panel, scan[name], title, scale=scale, cmap="RdBu_r", down=True, transpose=True, aspect="auto"
        )
    plot.colorbar(picture)


def points_to_the_truth(scan: dict[str, Any]) -> None:
    """The misfit is least at the truth. The slopes integrate to it, and a gradient foretells a random change."""
    factors, misfits, slopes = scan["factors"], scan["misfits"], scan["slopes"]
    assert factors[misfits.argmin()] == 1 and (slopes * (factors - 1))[factors != 1].min() > 0
    rises = np.diff(factors) * (slopes[1:] + slopes[:-1]) / 2
    assert np.allclose(rises, np.diff(misfits), rtol=0.25, atol=0)
    for name, end in ENDS.items():
        gradient = scan[name].values
        assert np.isclose(np.vdot(gradient, scan["nudge"]), scan["nudged"][name] - misfits[end], rtol=0.03, atol=0)
        assert np.isclose(gradient.sum(), factors[end] * slopes[end])
        assert np.abs(gradient).sum(axis=0).argmax() < gradient.shape[1] / 3, "it should be largest near the surface"
