"""The first and third exercises of chapter 3, on the short signal of section 3.1."""

from __future__ import annotations

from collections.abc import Sequence
from typing import TYPE_CHECKING, Any

import numpy as np

from book.ch3_regularization.interpolation import krylov_minima
from book.ch3_regularization.missing import restore, solve_densely
from giee import plot

if TYPE_CHECKING:
    from matplotlib.figure import Figure

FILTERS = {"(1, −1)": (1, -1), "(−1, 2, −1)": (-1, 2, -1), "(1, 0, −1)": (1, 0, -1)}
DIFFERENCES = list(FILTERS)[:2]


def restore_both_ways(*, given: Sequence[float], niter: int) -> dict[str, Any]:
    """The signal restored by each difference, with transient and with internal convolution."""
    signals: dict[str, Any] = {"given": np.array(given)}
    for name in DIFFERENCES:
        signals[name] = {
            "transient": restore(given=given, filter=FILTERS[name], niter=niter)["restored"],
            "internal": restore(given=given, filter=FILTERS[name], niter=niter, ends="internal")["restored"],
        }
    return signals


def draw_ends(figure: Figure, signals: dict[str, Any]) -> None:
    """Transient convolution runs the filter off both ends, onto samples that it takes to be zero, and so draws the
    restored samples (hollow) toward zero. Internal convolution keeps the filter within the signal. The first
    difference then carries on the last value, and the second difference the last slope, however far that leads.
    """
    panels = plot.panels(figure, 2, 2, size=(8, 5))
    for row, name in enumerate(DIFFERENCES):
        for panel, (ends, signal) in zip(panels[2 * row :], signals[name].items(), strict=False):
            plot.dots(panel, signal, f"{name}, {ends}", known=~np.isnan(signals["given"]))
            panel.set(ylabel="value", ylim=(-2.5, 8.8))


def ends_go_free(signals: dict[str, Any]) -> None:
    """The transient answers are the matrix approach's. The internal ones end in a constant, or in a straight line."""
    given = signals["given"]
    known = np.flatnonzero(~np.isnan(given))
    for order, name in enumerate(DIFFERENCES, 1):
        assert np.allclose(signals[name]["transient"].values, solve_densely(given, FILTERS[name]))
        free = signals[name]["internal"].values
        assert np.array_equal(free[known], given[known]), "a given sample has changed"
        for end in free[: known[0] + order], free[known[-1] + 1 - order :]:
            assert np.allclose(np.diff(end, order), 0), f"{name} should leave nothing of the end {end}"


def count_iterations(*, given: Sequence[float], niter: int, floor: float) -> dict[str, Any]:
    """The distance from the matrix approach's answer after 1 to ``niter`` iterations, or ``floor`` if it is less."""
    errors: dict[str, Any] = {"given": np.array(given), "floor": floor}
    for name, filter in FILTERS.items():
        models = [restore(given=given, filter=filter, niter=n)["restored"].values for n in range(1, niter + 1)]
        errors[name] = np.maximum(np.linalg.norm(models - solve_densely(errors["given"], filter), axis=1), floor)
    return errors


def draw_errors(figure: Figure, errors: dict[str, Any]) -> None:
    """Eleven samples are missing, and with either difference the error collapses at the eleventh iteration: holding
    the known samples costs conjugate directions nothing. The filter (1, 0, −1) needs only five, because its normal
    matrix has only five different eigenvalues.
    """
    (panel,) = plot.panels(figure, size=(6.5, 3.8))
    for name in FILTERS:
        steps = np.arange(1, errors[name].size + 1)
        panel.semilogy(steps, errors[name], ".-", label=name)
    panel.axhspan(errors["floor"] / 5, errors["floor"], color="0.92", zorder=0)
    panel.text(1, errors["floor"] / 2.3, "converged", va="center")
    panel.set(title="Iterations with constraints", xlabel="iteration", ylabel="distance from the exact answer")
    panel.set(xticks=steps, ylim=(errors["floor"] / 5, None))
    panel.legend(loc="upper right", title="filter")


def stops_on_time(errors: dict[str, Any]) -> None:
    """The errors are those of conjugate gradients on the missing samples alone, and end with the eigenvalues."""
    given = errors["given"]
    missing, counts = np.isnan(given), []
    for name, filter in FILTERS.items():
        F = np.column_stack([np.convolve(impulse, filter) for impulse in np.eye(given.size)])
        normal, gradient = F[:, missing].T @ F[:, missing], -F[:, missing].T @ F[:, ~missing] @ given[~missing]
        counts.append(count := np.unique(np.linalg.eigvalsh(normal).round(9)).size)
        expected = np.linalg.norm(
            krylov_minima(normal, gradient, count - 1) - np.linalg.solve(normal, gradient), axis=1
        )
        assert np.allclose(errors[name][: count - 1], expected, rtol=1e-3), f"{name}: {errors[name]}"
        assert (errors[name][count - 1 :] == errors["floor"]).all(), f"{name} needs more than {count} iterations"
    assert counts == [missing.sum(), missing.sum(), 5], f"the eigenvalues number {counts}"
