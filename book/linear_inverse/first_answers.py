"""Two simple answers: the adjoint with a diagonal correction, and the minimum norm in two unknowns."""

from __future__ import annotations

from typing import TYPE_CHECKING, Any

import numpy as np
from numpy.linalg import norm

import giee
from book.linear_inverse import curves, quadratic, quadratic_claims
from book.linear_inverse.curves import Survey
from giee import Axis, Mesh, plot

if TYPE_CHECKING:
    from matplotlib.figure import Figure


def uneven_survey(*, samples: int, points: int, width: float, spikes: int) -> Survey:
    """Spikes of height 1, and exact averages about points that crowd toward the left."""
    mesh, along = Mesh(samples, [Axis(50 / samples, 100 / samples, "x")]), np.linspace(0, 1, points)
    r = 100 * (12**along - 1) / 11
    truth = 1.0 * (np.arange(samples) % (samples // spikes) == samples // spikes // 2)
    data = giee.GaussianKernel(mesh, r, width) @ truth
    return {"truth": mesh.holding(truth), "points": r, "width": width, "data": data, "sigma": 0.0}


def correct_adjoint(survey: Survey) -> dict[str, Any]:
    """L* d, and the same divided by D, the diagonal of L* L, which holds the squared norms of L's columns."""
    L = quadratic.kernel(survey)
    adjoint, diagonal = L.H @ survey["data"], giee.Stored(L).column_norms ** 2
    return {"adjoint": adjoint, "diagonal": diagonal, "corrected": adjoint / diagonal}


def draw_adjoint(figure: Figure, survey: Survey, found: dict[str, Any]) -> None:
    """Five equal spikes, seen through Gaussian averages about points that crowd toward the left. The adjoint finds
    them, but its heights follow the coverage and not the earth. Dividing by D, the diagonal of L* L, makes the heights
    right at almost no cost. The blur stays, since it lies off the diagonal. The lecture gives the formula, and the
    example is ours.
    """
    top, bottom = plot.panels(figure, 1, 2, size=(8.5, 5), share=False)
    x = survey["truth"].coordinates(0)
    top.plot(x, found["adjoint"], color=curves.FOUND, label="L* d")
    top.plot(x, found["diagonal"], color="0.4", lw=0.8, ls="--", label="D")
    top.plot(
        survey["points"],
        np.full(survey["points"].size, -0.06 * found["adjoint"].max()),
        "k|",
        ms=5,
        mew=0.5,
        label="points",
    )
    top.set(title="The adjoint", ylabel="L* d", xlim=(0, 100))
    top.legend(loc="upper right", ncols=3)
    curves.model(bottom, survey, found["corrected"], "The adjoint with a diagonal correction, D⁻¹ L* d")
    bottom.set_ylim(-0.05, 1.3)
    bottom.legend(loc="upper right", ncols=2)


def restores_the_heights(survey: Survey, found: dict[str, Any]) -> None:
    """The curves are the dense formulas. The adjoint's peaks differ threefold; corrected, all are 1, and still wide."""
    L, is_spike = quadratic_claims.dense_kernel(survey), survey["truth"].values == 1
    assert np.allclose(found["adjoint"], L.T @ survey["data"]) and np.allclose(found["diagonal"], np.diag(L.T @ L))
    assert np.allclose(found["diagonal"] * found["corrected"], found["adjoint"])
    peaks = found["adjoint"][is_spike]
    assert peaks.max() > 3 * peaks.min() and np.allclose(found["corrected"][is_spike], 1, atol=1e-3)
    assert np.sum(found["corrected"] > 0.5) > 3 * is_spike.sum()


def one_equation(*, row: tuple[float, float], datum: float, weights: tuple[float, float]) -> dict[str, Any]:
    """The models of least ‖m‖ and of least ‖W m‖ for which row · m = datum, where W is diagonal."""
    L, W = np.array([row]), np.array(weights)
    return {
        "row": L[0],
        "datum": datum,
        "weights": W,
        "plain": giee.solve(L, [datum], 2).model,
        "weighted": giee.solve(L, [datum], 2, preconditioner=giee.Diagonal(1 / W)).model,
    }


def draw_geometry(figure: Figure, found: dict[str, Any]) -> None:
    """One equation in two unknowns. Every point of the line fits the datum, however far out it lies. The minimum norm
    is where a growing circle first touches the line, so it lies along L*, with no part in the null space. A weight
    turns the circles into ellipses, and they touch elsewhere: the data cannot choose between the two. The numbers, and
    the weighted panel, are ours.
    """
    panels, row, weights = plot.panels(figure, 2, size=(9, 4.6)), found["row"], found["weights"]
    angles, m1 = np.linspace(0, 2 * np.pi, 200), np.array([-4.0, 6.0])
    titles = {"plain": "Least ‖m‖", "weighted": f"Least ‖W m‖, W = diag({weights[0]:g}, {weights[1]:g})"}
    for panel, (name, title), W in zip(panels, titles.items(), (np.ones(2), weights), strict=True):
        m = found[name]
        ring = norm(W * m) * np.array([np.cos(angles), np.sin(angles)]) / W[:, None]
        for size in 1 / 3, 2 / 3, 4 / 3:
            panel.plot(*size * ring, color="0.8", lw=0.7)
        panel.plot(*ring, color=curves.FOUND, label="models of the same norm")
        equation = f"{row[0]:g} m₁ + {row[1]:g} m₂ = {found['datum']:g}"
        panel.plot(m1, (found["datum"] - row[0] * m1) / row[1], color=curves.TRUE, label=f"models that fit: {equation}")
        panel.plot([0, m[0]], [0, m[1]], "ko-", ms=5, lw=0.8, markevery=[1])
        panel.annotate(f"({m[0]:.2f}, {m[1]:.2f})", m, (6, 6), textcoords="offset points")
        panel.axhline(0, color="0.5", lw=0.5)
        panel.axvline(0, color="0.5", lw=0.5)
        panel.set(title=title, xlabel="m₁", ylabel="m₂", xlim=(-3.6, 5), ylim=(-3.6, 3.4), aspect="equal")
    panels[0].legend(loc="lower left")


def touches_the_line(found: dict[str, Any]) -> None:
    """Both models lie on the line, where the gradient of their norm, W* W m, is at right angles to it."""
    row = found["row"]
    for m, W in (found["plain"], 1), (found["weighted"], found["weights"]):
        assert np.isclose(row @ m, found["datum"]) and np.isclose((W**2 * m) @ [row[1], -row[0]], 0)
    assert norm(found["plain"]) < norm(found["weighted"]) and (found["weights"] > 0).all()
