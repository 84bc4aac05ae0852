"""Figures 14 to 19: the histories of iterative migration, and its images."""

from __future__ import annotations

from collections.abc import Iterator
from typing import TYPE_CHECKING, Any

import numpy as np
from numpy.typing import NDArray

from book.migration.krylov import Run
from book.migration.problems import error
from giee import Grid, plot

if TYPE_CHECKING:
    from matplotlib.axes import Axes
    from matplotlib.figure import Figure

ERROR = "‖r − true r‖ / ‖true r‖"
SECTION: dict[str, Any] = {"down": True, "transpose": True, "aspect": "auto"}
RING: dict[str, Any] = {"marker": "o", "ls": "", "ms": 9, "mfc": "none", "mec": "k", "mew": 1.2}


def draw_methods(figure: Figure, cgls: Run, cr: Run, cgme: Run, mbtt: Run, deconvolved: Run) -> None:
    """Four methods on convolved data with 5% noise. ORTHODIR-CR lowers the gradient fastest, and MBTT's residual,
    which is the data's, stalls at the noise. Yet every true error falls and then grows: dots mark the least.
    LSQR would lie on CGLS. We add the dashed curve, which shows the harm of deconvolving first. Unlike the
    report's, our CGME diverges early, as it must on data that no model fits, and our MBTT does nearly as well as CGLS.
    All our runs reorthogonalize, which removes roundoff's delays and the tall spikes of the report's CGLS.
    """
    left, right = plot.panels(figure, 2, size=(10, 4), share=False)
    for number, (name, run) in enumerate({"CGLS": cgls, "ORTHODIR-CR": cr, "CGME": cgme, "MBTT": mbtt}.items()):
        if run is mbtt:
            _history(left, run["misfits"], color=f"C{number}", label="MBTT: the data's residual")
        else:
            _history(left, run["gradients"], color=f"C{number}", label=f"{name}: the gradient")
        _errors(right, run["errors"], name, color=f"C{number}")
    _errors(right, deconvolved["errors"], "CGLS, deconvolved first", color="C5", ls="--")
    left.set(title="Residual", yscale="log", ylabel="part of its first size")
    right.set(title="True error", ylabel=ERROR, ylim=(0.35, 1.1))
    left.legend(loc="upper right")
    right.legend(loc="upper right")


def draw_early_stop(figure: Figure, cgls: Run, stopped: Run) -> None:
    """CGLS with 5% noise, run too long and stopped by its error estimate. The longer run fits the data better, by
    filling the image with noise, most of all where the survey sees least. The stop is within 3% of the least
    error. The report compares 1000 iterations with 250; our problem turns sooner.
    """
    _sections(
        figure,
        {
            _title("Too long", len(cgls["errors"]), cgls["errors"][-1]): cgls["last"],
            _title("Stopped by the estimate", len(stopped["errors"]), stopped["errors"][-1]): stopped["last"],
        },
        stopped["last"],
    )


def converge_and_decay(figure: Figure, cgls: Run, stopped: Run) -> Iterator[None]:
    section, curve = plot.panels(figure, 2, size=(9, 3.6), share=False, width_ratios=[3, 2])
    counts = cgls["film iterations"]
    _history(curve, cgls["errors"])
    curve.axvline(len(stopped["errors"]), color="C5", ls=":", label="the estimate stops")
    curve.set(title="True error", ylabel=ERROR)
    curve.legend(loc="upper right")
    (dot,) = curve.plot([], [], "o", color="C1")
    images, titles = list(map(cgls["last"].with_values, cgls["film"])), [f"Iteration {count}" for count in counts]
    frames = plot.movie(section, images, titles, scale=plot.limits(stopped["last"], signed=True), **SECTION)
    for count, _ in zip(counts, frames, strict=True):
        dot.set_data([count], [cgls["errors"][count - 1]])
        yield


def draw_estimates(figure: Figure, *runs: Run) -> None:
    """Three levels of noise. The gradient gives no sign of when to stop. The true error is least (dots) sooner for more
    noise, and with 1% it is still falling. CGLS's estimate ξ levels off higher for more noise, and rings mark where our
    rule finds that it has. With 5% and 10% that is within 5% of the least error, though the place moves with the
    noise's seed; with 1% it is too soon. ORTHODIR-CR's χ is no guide: the report finds troughs that it cannot
    interpret, while ours, from a corrected recurrence, only grows. The report runs 600 iterations.
    """
    panels = np.reshape(np.array(plot.panels(figure, 2, 3, size=(10, 8.5), share=False)), (3, 2))
    shown = min(len(run["errors"]) for run in runs)
    for (top, middle, bottom), name, symbol, trio in zip(
        panels.T, ("CGLS", "ORTHODIR-CR"), "ξχ", (runs[:3], runs[3:]), strict=True
    ):
        for number, run in enumerate(trio):
            style = {"color": f"C{number}", "label": f"{run['noise']:.0%} noise"}
            _history(top, run["gradients"][:shown], **style)
            _errors(middle, run["errors"][:shown], style["label"], color=style["color"])
            _history(bottom, np.where(run["estimates"] > 0, run["estimates"], np.nan)[:shown], **style)
            if 0 < (stop := run.get("stop", 0)) <= shown:
                middle.plot(stop, run["errors"][stop - 1], **RING)
                bottom.plot(stop, run["estimates"][stop - 1], **RING)
        top.set(title=f"{name}: gradient", yscale="log", ylabel="part of its first size", xlabel="")
        middle.set(title=f"{name}: true error", ylabel=ERROR, ylim=(0.27, 0.95), xlabel="")
        bottom.set(title=f"{name}: error estimate", ylabel=f"{symbol} / ‖d‖")
        top.legend(loc="upper right")
        middle.legend(loc="upper right")
    panels[2, 0].set_ylim(0, 0.15)
    panels[2, 1].set_yscale("log")
    panels[0, 0].set_ylim(panels[0, 1].get_ylim())


def draw_damping(figure: Figure, plain: Run, damped: Run) -> None:
    """CGLS with 5% noise and a penalty α on the horizontal Laplacian, in units of the operator's largest column.
    A moderate α lowers the error, at the price of more iterations, but the estimate does not tell which α that is.
    With enough damping the error settles, and the moment of stopping no longer matters. The report gains only a
    little; we gain more, as our beds are smooth along x. It uses Problem 1, and we the small problem.
    """
    left, right = plot.panels(figure, 2, size=(10, 4), share=False)
    curves = [(0, plain), *list(zip(damped["alphas"], damped["runs"], strict=True))[1::2]]
    for number, (alpha, run) in enumerate(curves):
        errors, name = run["errors"], f"α = {alpha:.2g}"
        _history(left, errors, color=f"C{number}", label=f"{name}: least {errors.min():.2f}, last {errors[-1]:.2f}")
        _history(right, run["estimates"], color=f"C{number}", label=name)
    left.set(title="True error", ylabel=ERROR, ylim=(0.25, 1.1))
    right.set(title="Error estimate", ylim=(0, 0.2), ylabel="ξ / ‖d‖")
    left.legend(loc="upper left", bbox_to_anchor=(0.04, 1))
    right.legend(loc="upper right")


def draw_l_curve(figure: Figure, damped: Run) -> None:
    """The L-curve of the small problem after a fixed number of iterations of CGLS, with α beside each point. Its
    corner, ringed, is found without the truth, and its error is within a tenth of the least. Our misfit grows steadily
    with α, which the report's, after 250 iterations on Problem 1, does not.
    """
    from matplotlib.ticker import NullFormatter

    left, right = plot.panels(figure, 2, size=(10, 4), share=False)
    alphas, corner, errors = damped["alphas"], damped["corner"], [run["errors"][-1] for run in damped["runs"]]
    x, y = np.log10(damped["misfits"]), np.log10(damped["roughnesses"])
    for panel, across, up in (left, x, y), (right, alphas, errors):
        panel.plot(across, up, "o-", ms=4)
        panel.plot(across[corner], up[corner], **RING)
    for alpha, *point in zip(alphas, x, y, strict=True):
        left.annotate(f"{alpha:.2g}", tuple(point), (7, 4), textcoords="offset points")
    right.annotate("the corner", (alphas[corner], errors[corner]), (12, -3), textcoords="offset points")
    left.margins(0.1)
    left.set(title="L-curve", xlabel="log₁₀ (‖C B r − d‖ / ‖d‖)", ylabel="log₁₀ ‖L r‖")
    right.set(
        title=f"True error after {len(damped['runs'][0]['errors'])} iterations", xscale="log", xlabel="α", ylabel=ERROR
    )
    right.xaxis.set_minor_formatter(NullFormatter())


def draw_mbtt(figure: Figure, mbtt: Run, cr: Run) -> None:
    """The best images of the MBTT form and of plain least squares. The report finds MBTT's blurred. Ours is as
    sharp, and takes under half the iterations, because we compute it as CGLS with the diagonal K for a preconditioner;
    the report applies ORTHODIR-CR to B K⁻¹ Bᵀ. A poor image results from leaving K out of the last step, as section 5.1
    prints it (left, at the scale that suits it best).
    """
    poor = error(mbtt["unweighted"], mbtt["truth"])
    best = {name: (run["errors"].argmin() + 1, run["errors"].min()) for name, run in (("mbtt", mbtt), ("cr", cr))}
    _sections(
        figure,
        {
            _title("MBTT without K: r = Bᵀ w", best["mbtt"][0], poor): mbtt["unweighted"],
            _title("MBTT: r = K⁻¹ Bᵀ w", *best["mbtt"]): mbtt["best"],
            _title("Least squares by ORTHODIR-CR", *best["cr"]): cr["best"],
        },
        cr["best"],
    )


def _history(panel: Axes, values: NDArray, **style: Any) -> None:
    panel.plot(np.arange(len(values)) + 1, values, **style)
    panel.set_xlabel("iteration")


def _errors(panel: Axes, errors: NDArray, name: str, *, color: str, ls: str = "-") -> None:
    best = int(errors.argmin()) + 1
    has_turned = best < len(errors)
    verdict = f"{errors.min():.3f} at {best}" if has_turned else f"{errors.min():.3f}, still falling"
    _history(panel, errors, color=color, ls=ls, label=f"{name}: {verdict}")
    if has_turned:
        panel.plot(best, errors.min(), "o", color=color, ms=4)


def _title(name: str, iterations: int, error: float) -> str:
    return f"{name}\n{iterations} iterations, error {error:.3f}"


def _sections(figure: Figure, images: dict[str, Grid], model: Grid) -> None:
    """Side by side, all on the scale of the ``model``."""
    panels = plot.panels(figure, len(images), size=(11, 4))
    for panel, (title, image) in zip(panels, images.items(), strict=True):
        picture = plot.image(panel, image, title, scale=plot.limits(model, signed=True), **SECTION)
    plot.colorbar(picture)
