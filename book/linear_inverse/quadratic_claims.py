"""The claims on the Gaussian kernel's problem. They use the lecture's dense formulas, and not the library."""

from __future__ import annotations

from typing import Any

import numpy as np
from numpy.linalg import norm
from numpy.typing import NDArray

from book.linear_inverse.curves import Estimate, Survey, error, misfit


def is_the_least_that_fits(survey: Survey, found: Estimate) -> None:
    """The model is L* (L L*)⁻¹ d. It is shorter than the truth, and near it but not equal."""
    _is_minimum_norm(survey, found, np.eye(found["model"].size))
    assert norm(found["model"]) < norm(survey["truth"].values) and 0.1 < error(survey, found["model"]) < 0.3


def blows_up(survey: Survey, found: Estimate) -> None:
    """The same formula turns noise of 1% into an error of twice the model or more, by the luck of the seed."""
    _is_minimum_norm(survey, found, np.eye(found["model"].size))
    assert survey["sigma"] < 0.011 * survey["data"].max() and error(survey, found["model"]) > 2


def follows_the_weights(survey: Survey, found: dict[str, Estimate]) -> None:
    """Both models are Q L* (L Q L*)⁻¹ d, with Q = (W* W)⁻¹. The W that knows the bodies halves the error."""
    truth = survey["truth"].values
    _is_minimum_norm(survey, found["derivative"], dense_derivative(1, truth.size))
    _is_minimum_norm(survey, found["diagonal"], np.diag(np.where(truth == 0, found["diagonal"]["outside"], 1)))
    assert error(survey, found["diagonal"]["model"]) < 0.5 * error(survey, found["derivative"]["model"])


def resolves_data_but_not_the_model(survey: Survey, matrices: dict[str, Any]) -> None:
    """With G = L* (L L* + μ I)⁻¹, the matrices are G L and L G. With μ = 0 the second is the identity."""
    L, exact, damped = dense_kernel(survey), matrices["exact"], matrices["damped"]
    for found, mu in (exact, 0), (damped, matrices["mu"]):
        G = np.linalg.solve(L @ L.T + mu * np.eye(len(L)), L).T
        assert np.allclose(found["model"], G @ L, atol=1e-6) and np.allclose(found["data"], L @ G, atol=1e-6)
    assert np.allclose(exact["data"], np.eye(len(L)), atol=1e-6) and np.median(np.diag(exact["model"])) < 0.4
    assert np.trace(damped["data"]) < 0.7 * len(L)


def damping_trades_fit_for_size(survey: Survey, found: list[Estimate]) -> None:
    """Each model solves its normal equations. The first overfits, the last is shrunken, and the middle one is best."""
    for each in found:
        is_regularized(survey, each, np.eye(each["model"].size))
    small, middle, large = found
    assert misfit(survey, small) < 0.5 * misfit(survey, middle) and misfit(survey, middle) < 1 < misfit(survey, large)
    assert norm(small["model"]) > norm(middle["model"]) > norm(large["model"])
    assert np.abs(large["model"]).max() < 0.9 * np.abs(survey["truth"].values).max()
    assert error(survey, middle["model"]) < min(error(survey, small["model"]) / 3, error(survey, large["model"]))


def suits_only_a_smooth_earth(gentle: Survey, smooth: list[Estimate], noisy: Survey, blocky: list[Estimate]) -> None:
    """All fit to the noise level. The derivatives beat damping on the smooth earth, and lose on the blocky one."""
    for survey, found, sign in (gentle, smooth, 1), (noisy, blocky, -1):
        for order, each in enumerate(found):
            is_regularized(survey, each, dense_derivative(order, each["model"].size))
            assert np.isclose(misfit(survey, each), 1, rtol=1e-3)
        plain, *others = (error(survey, each["model"]) for each in found)
        assert all(sign * (plain - other) > 0 for other in others)


def noise_level_marks_a_good_model(survey: Survey, curve: dict[str, Any]) -> None:
    """The curves are those of the dense solutions. The model with a misfit of N σ² is within 15% of the least error."""
    best, L, identity = curve["best"], dense_kernel(survey), np.eye(survey["truth"].shape[0])
    is_regularized(survey, best, identity)
    models = np.array([dense_solution(survey, mu, identity) for mu in curve["mus"]])
    assert np.allclose(curve["misfits"], norm(models @ L.T - survey["data"], axis=1), rtol=1e-3)
    assert np.allclose(curve["norms"], norm(models, axis=1), rtol=1e-3)
    assert np.allclose(curve["errors"], [error(survey, model) for model in models], rtol=1e-3)
    assert np.isclose(misfit(survey, best), 1, rtol=1e-3)
    assert error(survey, best["model"]) < 1.15 * curve["errors"].min() < 0.5 * curve["errors"][[0, -1]].min()


def dense_kernel(survey: Survey) -> NDArray:
    """The lecture's L. It first tests that the survey's data are L times its truth, with noise of the stated size."""
    truth = survey["truth"]
    L = truth.axes[0].step * np.exp(-(((survey["points"][:, None] - truth.coordinates(0)) / survey["width"]) ** 2))
    assert np.isclose(np.sqrt(np.mean((L @ truth.values - survey["data"]) ** 2)), survey["sigma"])
    return L


def dense_solution(survey: Survey, mu: float, W: NDArray) -> NDArray:
    L = dense_kernel(survey)
    return np.linalg.solve(L.T @ L + mu * W.T @ W, L.T @ survey["data"])


def dense_derivative(order: int, samples: int) -> NDArray:
    first = np.eye(samples) - np.eye(samples, k=-1)
    return [np.eye(samples), first, first + first.T][order]


def is_regularized(survey: Survey, found: Estimate, W: NDArray) -> None:
    assert np.allclose(found["model"], dense_solution(survey, found["mu"], W), atol=1e-5)
    assert np.allclose(found["predicted"], dense_kernel(survey) @ found["model"])


def _is_minimum_norm(survey: Survey, found: Estimate, W: NDArray) -> None:
    L, Q = dense_kernel(survey), np.linalg.inv(W.T @ W)
    assert np.allclose(found["model"], Q @ L.T @ np.linalg.solve(L @ Q @ L.T, survey["data"]), atol=1e-5)
    assert np.allclose(found["predicted"], survey["data"], atol=1e-6)
