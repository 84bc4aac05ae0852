"""Dense data from sparse data, by way of a sparse image (section 6.4)."""

from __future__ import annotations

from typing import TYPE_CHECKING, Any

import numpy as np
from numpy.typing import NDArray

from giee import Axis, Convolution, Diffraction, Hyperbolic, Mesh, Operator, Padding, plot, solve

if TYPE_CHECKING:
    from matplotlib.figure import Figure

PULSE = (-0.25, -0.2, 0.45, 1, 0.45, -0.2, -0.25)


def _modelling(mesh: Mesh, receivers: NDArray, velocity: float) -> Operator:
    H = Diffraction(mesh, receivers, velocity)
    half = len(PULSE) // 2
    return Padding(H.data_shape, [(0, 0), (half, half)]).H @ Convolution(PULSE, H.data_shape) @ H


def record(*, shape: tuple[int, int], scatterers: int, receivers: int, velocity: float, seed: int) -> dict[str, Any]:
    """The hyperbolas of a few point scatterers, at every place and at a few."""
    random = np.random.default_rng(seed)
    mesh = Mesh(shape, [Axis(0, 0.0125, "x", "km"), Axis(0, 0.004, "time", "s")])
    image = np.zeros(shape)
    places = random.permutation(np.linspace(0.08, 0.92, scatterers)) * shape[0]
    times = np.linspace(0.1, 0.75, scatterers) * shape[1]
    image[places.astype(int), times.astype(int)] = random.uniform(0.7, 1.3, scatterers)
    whole = _modelling(mesh, mesh.coordinates(0), velocity) @ image
    is_live = np.arange(shape[0]) % (shape[0] // receivers) == 2
    seen = np.where(is_live[:, None], whole, np.nan)
    return {"image": image, "whole": mesh.holding(whole), "seen": mesh.holding(seen), "velocity": velocity}


def reconstruct(data: dict[str, Any], *, eps: float, threshold: float, niter: int) -> dict[str, Any]:
    """Fit 0 ≈ H m − d and 0 ≈ ε m (equation 6.46), with each penalty on m. Then model every trace."""
    seen = data["seen"]
    is_live = ~np.isnan(seen.values[:, 0])
    H, everywhere = (_modelling(seen.mesh, seen.coordinates(0)[x], data["velocity"]) for x in (is_live, slice(None)))
    sparse = solve(H, seen.values[is_live], niter, eps=eps, model_penalty=Hyperbolic(threshold)).model
    plain = solve(H, seen.values[is_live], niter, eps=eps, tolerance=1e-8).model
    return {
        "hyperbolic": seen.with_values(everywhere @ sparse),
        "squares": seen.with_values(everywhere @ plain),
        "eps": eps,
    }


def draw(figure: Figure, data: dict[str, Any], result: dict[str, Any]) -> None:
    """Nine hyperbolas seen by 16 receivers, which miss most of their tops (pink is unrecorded), and the data rebuilt
    from an image fitted to those 16. The hyperbolic penalty lets the image be a few points, and the hyperbolas
    come back whole. Least squares, added for comparison, smears the image and cannot fill the gaps.
    """
    views = {
        "Sparse data": data["seen"],
        "Hyperbolic penalty": result["hyperbolic"],
        "Least squares": result["squares"],
    }
    scale = plot.limits(data["whole"], signed=True)
    for panel, (title, grid) in zip(plot.panels(figure, 3, size=(10.5, 4.2)), views.items(), strict=True):
        plot.image(panel, grid, title, scale=scale, down=True, transpose=True)


def restores_the_tops(data: dict[str, Any], result: dict[str, Any]) -> None:
    """The sparse image predicts the unrecorded traces and tops. The other solves its normal equations, and does not."""
    truth, seen, squares = data["whole"].values, data["seen"].values, result["squares"].values
    gaps = np.isnan(seen)
    assert np.array_equal(seen[~gaps], truth[~gaps]), "the receivers should record the hyperbolas"
    miss = {
        name: np.linalg.norm((result[name].values - truth)[gaps]) / np.linalg.norm(truth[gaps])
        for name in ("hyperbolic", "squares")
    }
    assert miss["hyperbolic"] < 0.2 and miss["squares"] > 0.6, f"relative errors between the receivers: {miss}"
    tops = data["image"] != 0
    assert (result["hyperbolic"].values[tops] > 0.6 * truth[tops]).all(), "a hyperbola lacks its top"
    H = _modelling(data["whole"].mesh, data["whole"].coordinates(0), data["velocity"])
    image = H.H @ np.nan_to_num(seen - squares) / result["eps"] ** 2
    assert np.allclose(H @ image, squares, atol=1e-4), "the least-squares image should be H* (d − H m) / ε²"
