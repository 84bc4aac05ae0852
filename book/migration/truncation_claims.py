"""The claims of the direct methods: each image solves its normal equations, and is judged against the true earth."""

from __future__ import annotations

from typing import Any

import numpy as np
from numpy.linalg import norm
from numpy.typing import NDArray

import giee
from book.migration import problems
from book.migration.problems import Problem, error, inner_error
from book.migration.truncation import Image
from book.migration.truncation_figures import Fourfold
from giee import Grid


def deconvolution_fits_but_misleads(shots: dict[str, Any]) -> None:
    """The noise is about 5%. The deconvolved shot gives the recorded one back, yet is far from the true echoes."""

    def with_pulse(name: str) -> NDArray:
        return np.array([np.convolve(trace, shots["pulse"])[: trace.size] for trace in shots[name].values])

    dirac, recorded = shots["dirac"].values, shots["noisy convolved"].values
    assert 0.03 < norm(shots["noisy dirac"].values - dirac) / norm(dirac) < 0.07
    assert 0.03 < norm(with_pulse("dirac") - recorded) / norm(recorded) < 0.07
    assert norm(with_pulse("deconvolved") - recorded) < 0.03 * norm(recorded)
    assert norm(shots["deconvolved"].values - dirac) > 0.3 * norm(dirac)


def ruins_the_fringe(problem: Problem, images: Fourfold) -> None:
    """Exact data give the middle exactly. Noise spares it, and ruins the rest; deconvolving first harms it too."""
    _are_least_squares(problem, images)
    inner = _inner_errors(problem, images)
    assert inner["dirac"] < 1e-4 and images["dirac"]["error"] < 0.2
    for name in "noisy dirac", "noisy convolved":
        assert images[name]["error"] > 20 and inner[name] < 0.5
    assert inner["deconvolved"] > 2 * inner["noisy convolved"]


def suits_only_clean_data(problem: Problem, images: Fourfold, untruncated: Fourfold) -> None:
    """The noise-free image is right in the middle, and about as good as without truncation. The others are ruined."""
    _are_least_squares(problem, images, untruncated)
    assert _inner_errors(problem, images)["dirac"] < 1e-3
    assert images["dirac"]["error"] < 0.2 and abs(images["dirac"]["error"] - untruncated["dirac"]["error"]) < 0.01
    for name in "noisy dirac", "noisy convolved":
        assert 10 < images[name]["error"] < untruncated[name]["error"]


def is_best_for_noise(problem: Problem, images: Fourfold, curves: dict[str, Any]) -> None:
    """With noise, the order that is drawn has the least error. Deconvolving first is worse at every order."""
    for name, curve in curves.items():
        _passes_through(problem, curve, images[name])
    _are_least_squares(problem, images)
    inner = _inner_errors(problem, images)
    for name in "noisy dirac", "noisy convolved":
        assert curves[name]["orders"][curves[name]["errors"].argmin()] == images[name]["order"]
        assert images[name]["error"] < 1 and inner[name] < 0.4
    assert images["noisy dirac"]["kernel"] < images["noisy convolved"]["kernel"]
    assert images["deconvolved"]["error"] > 2 * images["noisy convolved"]["error"]
    assert curves["deconvolved"]["errors"].min() > 1, "no order should beat an empty image"


def agree_in_the_middle(problem: Problem, truncated: Image, damped: Image) -> None:
    """The damped image solves (F* F + α² L* L) r = F* d at full rank. Both are right in the middle, and it more so."""
    truth, image, data = problem["reflectivity"], damped["reflectivity"], truncated["data"]
    _has_its_error(problem, truncated, damped)
    F, L = problems.modelling(problem), problems.horizontal_laplacian(~np.isnan(image.values))
    _is_basic_solution(F, truncated)
    gradient = _gradient(F, image, data) + damped["alpha"] ** 2 * (L.H @ (L @ np.nan_to_num(image.values)))
    assert damped["kernel"] == 0 and norm(gradient) < 1e-8 * norm(F.H @ data)
    assert inner_error(image, truth) < inner_error(truncated["reflectivity"], truth) < 0.4


def svd_is_smaller_and_better(problem: Problem, methods: dict[str, Any]) -> None:
    """The singular values bound the pivots as Weyl's inequality says, and stay within a factor of 10 of them. The
    TSVD's gradient lies among the dropped singular vectors, so it is orthogonal to r and to F* F r.
    """
    svd, qr = methods["TSVD"], methods["TPQR"]
    for method in svd, qr:
        _passes_through(problem, method["curve"], method)
        pivots = method["pivots"] / method["pivots"][0]
        assert (np.diff(pivots) < 1e-12).all() and np.sum(pivots <= 10.0 ** -method["order"]) == method["kernel"]
    values, pivots = (method["pivots"][svd["pivots"] > 1e-7 * svd["pivots"][0]] for method in (svd, qr))
    assert (np.cumsum(np.log(pivots / values)) < 0).all() and np.abs(np.log10(pivots / values)).max() < 1
    F = problems.modelling(problem)
    _is_basic_solution(F, qr)
    r, gradient = np.nan_to_num(svd["reflectivity"].values), _gradient(F, svd["reflectivity"], svd["data"])
    assert all(abs(np.vdot(gradient, kept)) < 1e-8 * norm(gradient) * norm(kept) for kept in (r, F.H @ (F @ r)))
    norms = giee.Stored(F).column_norms
    assert np.isclose(norm(svd["pivots"]) / norm(norms), 1) and np.isclose(pivots[0] / norms.max(), 1)
    assert norm(r) < norm(np.nan_to_num(qr["reflectivity"].values))
    assert svd["curve"]["errors"].min() < 0.8 * qr["curve"]["errors"].min()


def _are_least_squares(problem: Problem, *sets: Fourfold) -> None:
    for images in sets:
        _has_its_error(problem, *images.values())
    B = problems.born(problem)
    for images in sets:
        for name, image in images.items():
            _is_basic_solution(problems.convolution(problem) @ B if name == "noisy convolved" else B, image)


def _is_basic_solution(F: giee.Operator, image: Image) -> None:
    """The dropped nodes are zero, and the normal equations hold on all the others."""
    r = image["reflectivity"].values
    assert np.sum(r == 0) == image["kernel"]
    gradient = _gradient(F, image["reflectivity"], image["data"])
    assert norm(gradient[np.abs(r) > 0]) < 1e-7 * norm(F.H @ image["data"])


def _gradient(F: giee.Operator, image: Grid, data: NDArray) -> NDArray:
    return F.H @ (F @ np.nan_to_num(image.values) - data)


def _has_its_error(problem: Problem, *images: Image) -> None:
    for image in images:
        assert np.isclose(error(image["reflectivity"], problem["reflectivity"]), image["error"], atol=1e-5)


def _inner_errors(problem: Problem, images: Fourfold) -> dict[str, float]:
    return {name: inner_error(image["reflectivity"], problem["reflectivity"]) for name, image in images.items()}


def _passes_through(problem: Problem, curve: dict[str, NDArray], image: Image) -> None:
    """The curve holds the errors of its models at evenly spaced orders, and the image is one of them."""
    truth, orders = problem["reflectivity"], curve["orders"]
    assert np.allclose(orders, np.linspace(1, orders.max(), orders.size))
    assert np.allclose(curve["errors"], [error(truth.with_values(model), truth) for model in curve["models"]])
    assert np.array_equal(curve["models"][orders == image["order"]][0], image["reflectivity"].values, equal_nan=True)
