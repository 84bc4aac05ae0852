"""Migration by truncated pivoted QR, and by Tikhonov's damping (sections 4.7 and 4.8)."""

from __future__ import annotations

from collections.abc import Iterator
from typing import TYPE_CHECKING, Any

import numpy as np
from numpy.typing import NDArray

import giee
from book.migration import problems
from book.migration.patterns import section
from book.migration.problems import Problem, Records
from giee import Axis, Grid, plot

if TYPE_CHECKING:
    from matplotlib.figure import Figure

Image = dict[str, Any]
Sweep = dict[str, Image]  # by the order of truncation, written out
Fourfold = dict[str, Image]

TITLES = {
    "dirac": "No pulse, no noise",
    "noisy dirac": "No pulse, noise",
    "deconvolved": "Pulse and noise, deconvolved first",
    "noisy convolved": "Pulse and noise",
}


def deconvolve(problem: Problem, records: Records, *, truncation: float) -> NDArray:
    """Undo the pulse in each noisy trace, by truncated pivoted QR of its convolution."""
    data = records["noisy convolved"]
    factors = giee.factorize(giee.Convolution(problem["pulse"], data.shape[-1], "causal"), truncation=truncation)
    return np.apply_along_axis(lambda trace: factors.solve(trace).model, -1, data)


def pick_shot(problem: Problem, records: Records, deconvolved: NDArray, *, shot: int) -> dict[str, Grid]:
    """One shot of each kind of data, and the deconvolved one with its pulse put back."""
    kinds = {**records, "deconvolved": deconvolved, "reconvolved": problems.convolution(problem) @ deconvolved}
    axes = [Axis(1, 1, "receiver"), *problem["time"].axes]
    return {name: Grid(kinds[name][shot], axes) for name in [*TITLES, "reconvolved"]}


def draw_panels(figure: Figure, shots: dict[str, Grid]) -> None:
    """The key to the next three figures: each panel's data, and how they are migrated. † is the inverse by
    truncated pivoted QR, and n is uniform noise with 5% of the data's norm. The report only sketches the
    layout; we show one shot of each, all on one scale. C† is truncated at the noise's level, 10⁻², and
    still cannot recover the low frequencies that the pulse lacks.
    """
    recipes = ["d = B r;  B† d", "d = B r + n;  B† d", "d = C† (C B r + n);  B† d", "d = C B r + n;  (C B)† d"]
    scale = plot.limits(shots["dirac"], shots["noisy convolved"], signed=True)
    for panel, name, recipe in zip(plot.panels(figure, 2, 2, size=(7.5, 6.5)), TITLES, recipes, strict=True):
        plot.image(panel, shots[name], f"{TITLES[name]}\n{recipe}", scale=scale, down=True, transpose=True)


def deconvolution_fits_but_misleads(shots: dict[str, Grid]) -> None:
    def distance(name: str, other: str) -> float:
        return float(np.linalg.norm(shots[name].values - shots[other].values) / np.linalg.norm(shots[other].values))

    assert 0.03 < distance("noisy dirac", "dirac") < 0.07
    assert distance("reconvolved", "noisy convolved") < 0.03 and distance("deconvolved", "dirac") > 0.5


def migrate_dirac(
    problem: Problem, records: Records, deconvolved: NDArray, *, orders: tuple[int, ...]
) -> dict[str, Sweep]:
    """Factor B once, and migrate three kinds of data with each truncation 10^−order."""
    factors = giee.factorize(problems.born(problem), "pivoted", truncation=10.0 ** -max(orders))
    kinds = {"dirac": records["dirac"], "noisy dirac": records["noisy dirac"], "deconvolved": deconvolved}
    return {name: _sweep(factors, data, orders, problem, records) for name, data in kinds.items()}


def migrate_convolved(problem: Problem, records: Records, *, method: str, orders: tuple[int, ...]) -> Sweep:
    """The same with C B, and the data as they were recorded."""
    F = problems.convolution(problem) @ giee.Stored(problems.born(problem))
    factors = giee.factorize(F, method, truncation=10.0 ** -max(orders))
    return _sweep(factors, records["noisy convolved"], orders, problem, records)


def _sweep(factors: Any, data: NDArray, orders: tuple[int, ...], problem: Problem, records: Records) -> Sweep:
    images = {}
    for order in orders:
        model = factors.solve(data, 10.0**-order).model
        kernel = records["live"].sum() - np.sum(factors.pivots > 10.0**-order * factors.pivots[0])
        images[str(order)] = _image(model, problem, records) | {"order": order, "kernel": kernel}
    return images


def _image(model: NDArray, problem: Problem, records: Records) -> Image:
    """The reflectivity where it is lit, its error, and its error in the better lit half of the nodes."""
    norms, truth = records["dirac norms"], records["truth"]
    heart = norms > np.median(norms[records["live"]])
    inner = np.linalg.norm((model - truth)[heart]) / np.linalg.norm(truth[heart])
    return {
        "reflectivity": problem["reflectivity"].with_values(np.where(records["live"], model, np.nan)),
        "error": problems.error(model, records),
        "inner error": max(inner, 1e-5),  # roundoff must stay out of the lock
    }


def fourfold(dirac: dict[str, Sweep], convolved: Sweep, *, order: int) -> Fourfold:
    """The four images at this order, or for a factorization that stops short of it, at its last."""
    sweeps = {**dirac, "noisy convolved": convolved}
    return {name: sweeps[name][str(min(order, max(map(int, sweeps[name]))))] for name in TITLES}


def _error(image: Image) -> str:
    rounded = float(f"{image['error']:.2g}")
    return f"error {rounded:.2f}" if rounded < 1 else f"error {rounded:,.10g}"


def _summary(image: Image) -> str:
    return f"δ = {image['order']}, kernel {image['kernel']}, {_error(image)}"


def _draw_four(figure: Figure, images: Fourfold) -> None:
    for index, (panel, name) in enumerate(zip(plot.panels(figure, 2, 2, size=(9, 7)), TITLES, strict=True)):
        picture = section(panel, images[name]["reflectivity"], f"{TITLES[name]}\n{_summary(images[name])}")
        if index % 2:
            plot.colorbar(picture)


def draw_untruncated(figure: Figure, images: Fourfold) -> None:
    """Almost no truncation: pivots are kept down to 10^−δ of the first. The kernel counts those dropped, and the
    error is a part of the true reflectivity's norm. The middle is sharp, but on the poorly lit fringe noise grows
    thousands of times over. With the pulse we stop at δ = 7, beyond which Gram-Schmidt cannot trust its column
    norms; the report's breaks down at 9.
    """
    _draw_four(figure, images)


def ruins_the_fringe(images: Fourfold) -> None:
    assert images["dirac"]["inner error"] < 1e-4, "exact data should give the well lit nodes exactly"
    for name in "noisy dirac", "noisy convolved":
        assert images[name]["error"] > 1000 and images[name]["inner error"] < 0.5
    assert images["deconvolved"]["inner error"] > 2 * images["noisy convolved"]["inner error"]


def draw_clean(figure: Figure, images: Fourfold, untruncated: Fourfold) -> None:
    """Truncation at δ = 5, which the report finds best for data without noise. It is far too mild for noisy data.
    Our noise-free image, unlike the report's, hardly changes, for we correct the semi-normal equations until
    roundoff does no harm. Its error lies on the fringe, among nodes that the data cannot tell apart.
    """
    _draw_four(figure, images)


def suits_only_clean_data(images: Fourfold, untruncated: Fourfold) -> None:
    assert images["dirac"]["inner error"] < 1e-3 and images["dirac"]["error"] < 0.5
    assert abs(images["dirac"]["error"] - untruncated["dirac"]["error"]) < 0.1
    for name in "noisy dirac", "noisy convolved":
        assert 10 < images[name]["error"] < untruncated[name]["error"] / 10


def compare_orders(dirac: dict[str, Sweep], convolved: Sweep) -> dict[str, Any]:
    """The errors at each order, and the images from recorded data, clipped, for a movie."""
    orders = sorted(convolved, key=int, reverse=True)
    sweeps = {**dirac, "noisy convolved": convolved}
    return {
        "orders": np.array(orders, int),
        "log errors": {name: np.log10([sweeps[name][order]["error"] for order in orders]) for name in TITLES},
        "frames": np.clip([convolved[order]["reflectivity"].values for order in orders], -0.1, 0.1),
    }


def draw_noisy(figure: Figure, images: Fourfold, sweep: dict[str, Any]) -> None:
    """Truncation at δ = 2, about the level of the noise, is the best for noisy data, as in the report. The fringe
    is narrow and tame. The pulse has cost some information, so the lower right is worse than the upper. Nothing
    saves the data that were deconvolved first, since (C B)† is not B† C†.
    """
    _draw_four(figure, images)


def truncate_more(figure: Figure, images: Fourfold, sweep: dict[str, Any]) -> Iterator[None]:
    (panel,) = plot.panels(figure, size=(5.5, 4))
    frames = [images["dirac"]["reflectivity"].with_values(frame) for frame in sweep["frames"]]
    titles = [f"Pulse and noise, δ = {order}" for order in sweep["orders"]]
    yield from plot.movie(panel, frames, titles, scale=(-0.1, 0.1), down=True, transpose=True, aspect="auto")


def is_best_for_noise(images: Fourfold, sweep: dict[str, Any]) -> None:
    errors = sweep["log errors"]
    for name in "noisy dirac", "noisy convolved":
        assert sweep["orders"][errors[name].argmin()] == images[name]["order"] and images[name]["inner error"] < 0.3
    assert images["noisy dirac"]["error"] < images["noisy convolved"]["error"] < 0.75
    assert images["deconvolved"]["error"] > 2 * images["noisy convolved"]["error"], "deconvolving first should do harm"
    assert errors["deconvolved"].min() > errors["noisy convolved"].min(), "and no other order should make up for it"


def damp(problem: Problem, records: Records, *, order: int) -> Image:
    """Fit 0 ≈ C B r − d and 0 ≈ α L r by QR without pivoting, where α is 10^−order of the longest column."""
    F = problems.modelling(problem)
    alpha = 10.0**-order * records["convolved norms"].max()
    factors = giee.factorize(F, "qr", regularizer=problems.horizontal_laplacian(F.model_shape), eps=alpha)
    image = _image(factors.solve(records["noisy convolved"]).model, problem, records)
    return image | {"alpha": alpha, "kernel": factors.columns.size - factors.rank}


def draw_tikhonov(figure: Figure, images: Fourfold, damped: Image) -> None:
    """Two cures for the same noisy data. Tikhonov's damping by the second derivative along x gives the matrix full
    rank, so it needs no pivoting; α is a hundredth of the longest column, to match δ = 2. The middles are alike,
    and on the fringe damping draws level streaks. The report prefers truncation, but on our gently dipping
    beds damping has the smaller error.
    """
    left, right = plot.panels(figure, 2, size=(9.5, 4.2))
    truncated = images["noisy convolved"]
    section(left, truncated["reflectivity"], f"Truncated pivoted QR\n{_summary(truncated)}")
    plot.colorbar(
        section(right, damped["reflectivity"], f"Tikhonov by QR\nα = {damped['alpha']:.2g}, {_error(damped)}")
    )


def agree_in_the_middle(images: Fourfold, damped: Image) -> None:
    truncated = images["noisy convolved"]
    assert damped["kernel"] == 0 and damped["error"] < truncated["error"]
    assert max(damped["inner error"], truncated["inner error"]) < 0.3
