"""Migration by truncated pivoted QR, by the truncated SVD, and by Tikhonov's damping (sections 4.1, 4.7 and 4.8)."""

from __future__ import annotations

from typing import Any

import numpy as np
from numpy.typing import NDArray

import giee
from book.migration import problems
from book.migration.problems import Problem, Records
from giee import Axis, Grid

Image = dict[str, Any]  # reflectivity, its error, the data that it fits, and how it was regularized
Sweep = dict[str, Any]  # orders of truncation, the model and kernel at each, and the data

KINDS = "dirac", "noisy dirac", "deconvolved", "noisy convolved"


def deconvolve(problem: Problem, records: Records, *, truncation: float) -> NDArray:
    """Undo the pulse in each noisy trace, by truncated pivoted QR of its convolution."""
    data = records["noisy convolved"]
    factors = giee.factorize(giee.Convolution(problem["pulse"], data.shape[-1], "causal"), truncation=truncation)
    return np.apply_along_axis(lambda trace: factors.solve(trace).model, -1, data)


def pick_shot(problem: Problem, records: Records, deconvolved: NDArray, *, shot: int) -> dict[str, Any]:
    """One shot of each kind of data, and the pulse."""
    kinds, axes = {**records, "deconvolved": deconvolved}, [Axis(1, 1, "receiver"), *problem["time"].axes]
    return {name: Grid(kinds[name][shot], axes) for name in KINDS} | {"pulse": problem["pulse"]}


def migrate_dirac(
    problem: Problem, records: Records, deconvolved: NDArray, *, orders: tuple[int, ...]
) -> dict[str, Sweep]:
    """Factor B once, and migrate three kinds of data with each truncation 10^−order."""
    factors = giee.factorize(problems.born(problem), "pivoted", truncation=10.0 ** -max(orders))
    kinds = {"dirac": records["dirac"], "noisy dirac": records["noisy dirac"], "deconvolved": deconvolved}
    return {name: _sweep(factors, data, orders, records["live"]) for name, data in kinds.items()}


def migrate_convolved(problem: Problem, records: Records, *, method: str, orders: tuple[float, ...]) -> Sweep:
    """The same with C B, and the data as they were recorded."""
    F = problems.convolution(problem) @ giee.Stored(problems.born(problem))
    factors = giee.factorize(F, method, truncation=10.0 ** -max(orders))
    return _sweep(factors, records["noisy convolved"], orders, records["live"]) | {"pivots": factors.pivots}


def _sweep(factors: Any, data: NDArray, orders: tuple[float, ...], live: NDArray) -> Sweep:
    return {
        "orders": np.array(orders),
        "models": np.array([np.where(live, factors.solve(data, 10.0**-order).model, np.nan) for order in orders]),
        "kernels": np.array([live.sum() - np.sum(factors.pivots > 10.0**-n * factors.pivots[0]) for n in orders]),
        "data": data,
    }


def damp(problem: Problem, records: Records, *, order: int) -> Image:
    """Fit 0 ≈ C B r − d and 0 ≈ α L r by QR without pivoting, where α is 10^−order of the longest column."""
    data, alpha = records["noisy convolved"], 10.0**-order * records["convolved norms"].max()
    L = problems.horizontal_laplacian(records["live"])
    factors = giee.factorize(problems.modelling(problem), "qr", regularizer=L, eps=alpha)
    image = problems.lit(factors.solve(data).model, problem, records)
    return {
        "reflectivity": image,
        "error": problems.error(image, problem["reflectivity"]),
        "alpha": alpha,
        "relative alpha": 10.0**-order,
        "kernel": factors.columns.size - factors.rank,
    }


def pick_order(problem: Problem, sweep: Sweep, *, order: float) -> Image:
    """The image at this order, or for a factorization that stops short of it, at its last."""
    index = sweep["orders"].tolist().index(min(order, sweep["orders"].max()))
    image = problem["reflectivity"].with_values(sweep["models"][index])
    return {
        "reflectivity": image,
        "error": max(problems.error(image, problem["reflectivity"]), 1e-5),  # roundoff must stay out of the lock
        "data": sweep["data"],
        "order": sweep["orders"][index],
        "kernel": sweep["kernels"][index],
    }


def fourfold(problem: Problem, dirac: dict[str, Sweep], convolved: Sweep, *, order: int) -> dict[str, Image]:
    sweeps = {**dirac, "noisy convolved": convolved}
    return {name: pick_order(problem, sweeps[name], order=order) for name in KINDS}


def error_curve(problem: Problem, sweep: Sweep, *, last: float) -> dict[str, NDArray]:
    """The models and their errors at each order up to the ``last``."""
    truth, kept = problem["reflectivity"], sweep["orders"] <= last
    errors = [problems.error(truth.with_values(model), truth) for model in sweep["models"][kept]]
    return {"orders": sweep["orders"][kept], "models": sweep["models"][kept], "errors": np.array(errors)}


def compare_orders(problem: Problem, dirac: dict[str, Sweep], convolved: Sweep, *, last: int) -> dict[str, Any]:
    sweeps = {**dirac, "noisy convolved": convolved}
    return {name: error_curve(problem, sweeps[name], last=last) for name in KINDS}


def compare_methods(problem: Problem, svd: Sweep, pivoted: Sweep, *, order: float) -> dict[str, Any]:
    """For the TSVD and for TPQR: the singular values or pivots, the errors at each order, and one image."""
    return {
        name: pick_order(problem, sweep, order=order)
        | {"pivots": sweep["pivots"], "curve": error_curve(problem, sweep, last=np.inf)}
        for name, sweep in (("TSVD", svd), ("TPQR", pivoted))
    }
