"""The method itself: Newton's method on the secular equation, and the ε that it finds for each σ."""

from __future__ import annotations

from typing import TYPE_CHECKING, Any

import numpy as np
from numpy.linalg import norm
from numpy.typing import NDArray

import giee
from book.extremal.claims import is_a_trade_off
from book.extremal.deconvolution import Estimate, convolution, eps_for
from giee import Grid, plot

if TYPE_CHECKING:
    from matplotlib.figure import Figure

Curve = dict[str, NDArray]

METHODS = {"plain": "Newton on φ", "reciprocal": "Moré-Hebden: Newton on 1 / φ"}
PRINTED = {
    "filtered": {0.1: 50.9061, 0.5: 210.593, 0.8: 459.234},
    "white": {0.1: 8.87808e-11, 0.5: 144.445, 0.8: 405.233},
}
RESOLVED = 1e-6  # the least relative error of φ that is drawn


def iterate(data: Grid, pulse: Grid, *, sigma: float, start: float, updates: int, niter: int) -> dict[str, Any]:
    """Solve φ(λ) = σ from λ = ``start``, by Newton's method on φ and on 1 / φ. The data are scaled to a norm of 1.

    This is the paper's algorithm, written out. ``giee.solve_to_noise_level`` adds a first guess and safeguards.
    """
    A, d = convolution(pulse, data.shape[0]), data.values / norm(data.values)
    found: dict[str, Any] = {"sigma": sigma}
    for method in METHODS:
        lam, rows = start, []
        for _ in range(updates + 1):
            residual = A @ giee.solve(A, d, niter, eps=lam**-0.5).model - d
            s = giee.solve(A, residual, niter, eps=lam**-0.5).model / lam  # (λ A* A + I) s = g, where g = A* residual
            phi = norm(residual)
            slope = -(A.H @ residual) @ s / phi  # the paper omits this minus sign
            rows.append((lam, phi, slope))
            lam += phi / slope * (1 - phi / sigma) if method == "reciprocal" else (sigma - phi) / slope
        found[method] = dict(zip(("lambdas", "misfits", "slopes"), np.array(rows).T, strict=True))
    return found


def draw_iterates(figure: Figure, found: dict[str, Any], curve: Curve) -> None:
    """The secular equation, φ(λ) = σ, for the filtered noise and σ = 0.1. φ is the relative misfit of the best model
    for λ = 1 / ε². It is steep and then flat, so Newton's tangents creep toward the root. Its reciprocal is much
    straighter, and the Moré-Hebden iterates, numbered, get there in half the updates. Each update costs two solutions
    by conjugate gradients. The paper gives the algorithm and does not draw it.
    """
    *panels, errors = plot.panels(figure, 3, size=(12, 3.8), share=False)
    sigma, reach = found["sigma"], 1.15 * found["reciprocal"]["lambdas"][-1]
    for panel, (method, title), power, color in zip(panels, METHODS.items(), (1, -1), ("C3", "C0"), strict=True):
        lambdas, misfits = found[method]["lambdas"], found[method]["misfits"]
        heights, level = misfits**power, sigma**power
        panel.plot(curve["epsilons"] ** -2, curve["misfits"] ** power, color="k", lw=1)
        panel.axhline(level, color="0.5", lw=0.8, ls="--", label="σ" if power == 1 else "1 / σ")
        corners = np.repeat(lambdas, 2)[1:], np.column_stack([heights, np.full_like(heights, level)]).ravel()[:-1]
        panel.plot(*corners, color=color, lw=0.8, label="tangents")
        panel.plot(lambdas, heights, "o", color=color, ms=4, label="iterates")
        for number in np.flatnonzero(np.abs(misfits / sigma - 1) > 0.02):
            offset = (5, 3) if power == 1 else (5, -10)
            panel.annotate(str(number), (lambdas[number], heights[number]), offset, textcoords="offset points")
        panel.set(title=title, xlabel="λ", xlim=(-0.03 * reach, reach))
        panel.set(ylabel="φ" if power == 1 else "1 / φ", ylim=(0, 1.08 * max(heights.max(), level)))
        panel.legend(loc="upper right" if power == 1 else "lower right")
        errors.semilogy(
            np.abs(misfits / sigma - 1) + RESOLVED / 100, "o-", color=color, ms=4, label=title.split(":")[0]
        )
    errors.set(title="Convergence", xlabel="update", ylabel="|φ / σ − 1|", ylim=(RESOLVED, 300))
    errors.legend(loc="upper right")


def converges_sooner(found: dict[str, Any], curve: Curve) -> None:
    """The iterates lie on the exact curve, with its slope. Each tangent meets the level at the next λ. Both methods
    approach the root from the left, and Moré-Hebden is within 1% in half the updates or fewer.
    """
    is_a_trade_off(curve)
    sigma, logs, exact = found["sigma"], -2 * np.log(curve["epsilons"][::-1]), curve["misfits"][::-1]
    counts = {}
    for method, power in zip(METHODS, (1, -1), strict=True):
        lambdas, misfits, slopes = (found[method][name] for name in ("lambdas", "misfits", "slopes"))
        assert np.allclose(misfits, np.interp(np.log(lambdas), logs, exact), rtol=0.005)
        assert np.allclose(lambdas * slopes, np.interp(np.log(lambdas), logs, np.gradient(exact, logs)), rtol=0.03)
        tangents = misfits[:-1] ** power + power * (misfits ** (power - 1) * slopes)[:-1] * np.diff(lambdas)
        assert np.allclose(tangents, sigma**power) and (misfits > (1 - RESOLVED) * sigma).all()
        counts[method] = np.sum(misfits > 1.01 * sigma)
    assert counts["reciprocal"] <= 0.5 * counts["plain"]
    assert np.isclose(found["reciprocal"]["misfits"][-1], sigma, rtol=RESOLVED)


def tabulate(filtered: Curve, white: Curve, *estimates: Estimate) -> dict[str, Any]:
    """For each noise, its exact curve and its rows. The estimates are the filtered noise's and then the white's."""
    rows = [{name: each[name] for name in ("sigma", "eps", "converged")} for each in estimates]
    half = len(rows) // 2
    return {"filtered": {"curve": filtered, "rows": rows[:half]}, "white": {"curve": white, "rows": rows[half:]}}


def draw_table(figure: Figure, noises: dict[str, Any]) -> None:
    """The ε that each noise level asks for. It rises with σ, but by no rule that could be guessed, and the same σ needs
    another ε for another noise. With white noise the curve is nearly level over many decades of ε. The paper's ε depend
    on a scale of the pulse that it does not give, so compare the ratios to the ε for σ = 0.5. For white noise and
    σ = 0.1 neither of us converges: the table has where each stopped, and the ring is the root of the exact curve.
    """
    plane, page = plot.panels(figure, 2, size=(11, 3.9), share=False, width_ratios=[1, 1.1])
    cells = [["noise", "σ", "our ε", "ratio", "paper's ε", "ratio"]]
    for (noise, found), color in zip(noises.items(), ("C0", "C1"), strict=True):
        curve, middle = found["curve"], found["rows"][1]["eps"]
        plane.semilogx(curve["epsilons"], curve["misfits"], color=color, label=f"{noise} noise")
        for row in found["rows"]:
            sigma, eps, printed = row["sigma"], row["eps"], PRINTED[noise].get(row["sigma"], np.nan)
            ratios = [f"{eps / middle:.3g}", f"{printed / PRINTED[noise][0.5]:.3g}"]
            ours, papers = ratios if row["converged"] else ["stopped"] * 2
            cells.append([noise, f"{sigma:g}", f"{eps:.3g}", ours, f"{printed:.3g}", papers])
            place, face = (eps, color) if row["converged"] else (eps_for(curve, sigma), "white")
            plane.plot(place, sigma, "o", color=color, mfc=face)
    plane.set(title="Misfit against ε", xlabel="ε", ylabel="σ = ‖A x − d‖ / ‖d‖", ylim=(-0.02, 1))
    plane.legend(loc="upper left")
    table = page.table(cells, cellLoc="right", loc="center", edges="horizontal")
    table.auto_set_font_size(False)
    table.scale(1, 2)
    for cell in table.get_celld().values():
        cell.set(linewidth=0.4)
    page.set_axis_off()


def has_the_papers_ratios(noises: dict[str, Any]) -> None:
    """Each ε that converged is a root of the exact curve, and their ratios are the paper's to a tenth."""
    for noise, found in noises.items():
        is_a_trade_off(found["curve"])
        for row in found["rows"]:
            assert row["converged"] == ((noise, row["sigma"]) != ("white", 0.1))
            if row["converged"]:
                ratio = PRINTED[noise][row["sigma"]] / PRINTED[noise][0.5]
                assert np.isclose(row["eps"], eps_for(found["curve"], row["sigma"]), rtol=0.02)
                assert np.isclose(row["eps"] / found["rows"][1]["eps"], ratio, rtol=0.1)
