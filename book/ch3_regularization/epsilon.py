"""Choosing ε for a curve through noisy samples (section 3.5)."""

from __future__ import annotations

from typing import TYPE_CHECKING

import numpy as np
from numpy.typing import NDArray

from book.ch3_regularization.interpolation import Samples, draw_samples, interpolation_matrix, sample_sinusoid
from giee import Convolution, Interpolation, epsilon_unit, factorize, plot, resolution
from giee.plot import COLORS, INK

if TYPE_CHECKING:
    from matplotlib.figure import Figure

Trials = dict[str, NDArray]
FIRST_TRIAL, REPEATS = 0.3, 3


def sample_with_noise(*, nodes: int, count: int, period: float, noise: float, seed: int) -> Samples:
    """Irregular samples of a sinusoid, with Gaussian noise of deviation ``noise``."""
    samples = sample_sinusoid(nodes=nodes, count=count, period=period, margin=1, seed=seed)
    errors = noise * np.random.default_rng([seed, 1]).standard_normal(count)
    return samples | {"values": samples["values"] + errors, "noise": noise}


def try_epsilons(samples: Samples, *, least: float, most: float, count: int) -> Trials:
    """Fit 0 ≈ L m − d and 0 ≈ ε A m for each ε, where A is the second difference, and judge each fit."""
    truth, d = samples["truth"], samples["values"]
    L, A = Interpolation(truth.mesh, samples["x"]), Convolution([1.0, -2.0, 1.0], truth.shape, "internal")
    rows = []
    for eps in np.geomspace(least, most, count):
        m = factorize(L, "qr", regularizer=A, eps=eps).solve(d).model
        r = L @ m - d
        # Withholding datum i divides its residual by 1 − Nᵢᵢ, where N is the data resolution matrix.
        withheld = r / (1 - np.diag(resolution(L, regularizer=A, eps=eps)[1]))
        rows.append(
            {
                "eps": eps,
                "models": m,
                "fitted": _rms(r),
                "withheld": _rms(withheld),
                "true": _rms(m - truth.values),
                "residuals": epsilon_unit(r, A @ m),
                "gradients": epsilon_unit(L.H @ r, A.H @ (A @ m)),
            }
        )
    return {name: np.array([row[name] for row in rows]) for name in rows[0]}


def _rms(values: NDArray) -> float:
    return float(np.sqrt(np.mean(values**2)))


def _repeat_rule(trials: Trials) -> list[float]:
    """The first trial ε, and what equation 3.22 makes of it, read from the curve."""
    path = [FIRST_TRIAL]
    for _ in range(REPEATS):
        path.append(float(np.exp(np.interp(np.log(path[-1]), np.log(trials["eps"]), np.log(trials["residuals"])))))
    return path


def draw_choice(figure: Figure, samples: Samples, trials: Trials) -> None:
    """Noisy samples of a sinusoid, fitted with little energy in the second difference. Too small an ε fits the
    noise, and too large a one flattens the signal. The misfit cannot choose, since it only grows with ε. The error
    in predicting each sample from all the others has a minimum (ringed), close to that of the true error, which
    in practice is unknown.
    """
    top, bottom = plot.panels(figure, 1, 2, size=(8, 6.2), share=False)
    eps, best = trials["eps"], int(trials["withheld"].argmin())
    draw_samples(top, samples, "Three fits")
    top.plot(samples["truth"].values, color="0.82", lw=5, zorder=0, label="truth")
    for k, color, width in (0, COLORS[1], 0.8), (best, COLORS[0], 1.6), (-1, COLORS[2], 0.8):
        top.plot(trials["models"][k], color=color, lw=width, label=f"ε = {eps[k]:.3g}")
    top.set_ylim(-1.7, 1.7)
    bottom.loglog(eps, trials["withheld"], color=COLORS[0], label="withheld data")
    bottom.loglog(eps, trials["fitted"], color=INK, ls="--", label="fitted data")
    bottom.loglog(eps, trials["true"], color="0.6", label="true model")
    bottom.plot(eps[best], trials["withheld"][best], "o", mfc="none", mec=INK, ms=9)
    bottom.set(title="Errors", xlabel="ε", ylabel="RMS error")
    bottom.set_yticks([0.05, 0.1, 0.2, 0.5], ["0.05", "0.1", "0.2", "0.5"])
    bottom.tick_params(axis="y", which="minor", labelleft=False)
    for panel in top, bottom:
        panel.legend(loc="center left", bbox_to_anchor=(1, 0.5))


def draw_balance(figure: Figure, samples: Samples, trials: Trials) -> None:
    """The book's two rules, each of which makes a new ε from a trial fit to the same noisy samples. Balancing the
    residuals (equation 3.22) leads in a round or two from too small an ε into the shaded range, where the true error
    is under 1.5 times its least. From a trial that is far too stiff it runs away. Balancing the gradients
    (equation 3.25) learns nothing from a converged fit: the two forces are then in equilibrium, and it returns ε².
    """
    (panel,) = plot.panels(figure, size=(6.5, 4.6))
    eps, path = trials["eps"], np.repeat(_repeat_rule(trials), 2)
    good = eps[trials["true"] < 1.5 * trials["true"].min()]
    panel.axvspan(good.min(), good.max(), color="0.92", label="a good ε")
    panel.loglog(eps, eps, color="0.5", lw=0.7, ls=":", label="no change")
    panel.loglog(eps, trials["residuals"], label="balanced residuals")
    panel.loglog(eps, trials["gradients"], label="balanced gradients")
    panel.plot(path[:-1], path[1:], color=INK, lw=0.9, marker="o", ms=4, markevery=2, label="repeating the first rule")
    panel.set(title="Two rules for ε", xlabel="ε of the trial fit", ylabel="new ε", xlim=eps[[0, -1]], ylim=(0.05, 300))
    panel.legend(loc="upper left")


def _dense_fits(samples: Samples, trials: Trials) -> tuple[NDArray, NDArray]:
    """L and A as matrices, once every model is shown to solve its normal equations and to have the error given."""
    L, truth = interpolation_matrix(samples), samples["truth"].values
    A, models = np.diff(np.eye(truth.size), 2, axis=0), trials["models"]
    gradients = (models @ L.T - samples["values"]) @ L + trials["eps"][:, None] ** 2 * (models @ A.T @ A)
    assert np.allclose(gradients, 0, atol=1e-6) and (np.diff(trials["eps"]) > 0).all(), "a model is not the best fit"
    assert np.allclose(trials["true"], [_rms(m - truth) for m in models])
    return L, A


def withheld_data_find_the_best(samples: Samples, trials: Trials) -> None:
    """Refitting without each datum in turn gives the drawn errors. Their least nearly finds the best model."""
    (L, A), d = _dense_fits(samples, trials), samples["values"]
    assert np.allclose(trials["fitted"], [_rms(L @ m - d) for m in trials["models"]])
    assert (np.diff(trials["fitted"]) > 0).all(), "the misfit should grow with ε"
    for eps, drawn in zip(trials["eps"][::4], trials["withheld"][::4], strict=True):
        normal = L.T @ L + eps**2 * A.T @ A
        misses = [
            row @ np.linalg.solve(normal - np.outer(row, row), L.T @ d - row * datum) - datum
            for row, datum in zip(L, d, strict=True)
        ]
        assert np.isclose(_rms(np.array(misses)), drawn), f"at ε = {eps:.3g} that is not the error of withheld data"
    error = trials["true"]
    chosen = error[trials["withheld"].argmin()]
    assert chosen < 1.5 * error.min() and chosen < 0.8 * min(error[0], error[-1]), f"{chosen:.3f} among {error}"


def residuals_balance_near_the_best(samples: Samples, trials: Trials) -> None:
    """Equation 3.22 leads from too small an ε to a good one, and away from a huge one. Equation 3.25 squares ε."""
    (L, A), eps, error = _dense_fits(samples, trials), trials["eps"], trials["true"]
    for m, balance in zip(trials["models"], trials["residuals"], strict=True):
        assert np.isclose(np.linalg.norm(L @ m - samples["values"]), balance * np.linalg.norm(A @ m))
    assert np.allclose(trials["gradients"], eps**2), "at convergence, g_d = −ε² g_m"
    reached = np.interp(_repeat_rule(trials)[-1], eps, error)
    assert reached < 1.5 * error.min(), f"the rule's error is {reached:.3f}, and the least {error.min():.3f}"
    assert trials["residuals"][-1] > 2 * eps[-1], "from too stiff a trial it should run away"
