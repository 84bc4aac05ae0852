"""Poisson's equation, solved by two divisions (section 4.3)."""

from __future__ import annotations

from typing import TYPE_CHECKING

import numpy as np
from numpy.typing import NDArray

from book.ch4_helix.filtering import impulses, show
from giee import HelixConvolution, HelixDivision, Laplacian, helix_derivative

if TYPE_CHECKING:
    from matplotlib.figure import Figure


def solve_twice(*, shape: tuple[int, int], size: int) -> dict[str, NDArray]:
    """p = (q / H) / H*. The sources are a copy of H, a copy of −∇², and two opposite charges."""
    H = helix_derivative(size)
    lead = np.sqrt(4 / (1 + np.sum(H.coefficients**2)))  # 1.791, which makes H* H the Laplacian
    over_H = HelixDivision(H, shape) / lead
    nx, nt = shape
    under_H, under_laplacian = (impulses(shape, {(x, nt // 4): 0.5}) for x in (nx // 3, 2 * nx // 3))
    charges = impulses(shape, {(nx // 3, 2 * nt // 3): 1, (2 * nx // 3, 2 * nt // 3): -1})
    q = lead * (HelixConvolution(H, shape) @ under_H) - Laplacian(shape) @ under_laplacian + charges
    half = over_H @ q
    return {"under H": under_H, "q": q, "half": half, "p": over_H.H @ half}


def draw(figure: Figure, study: dict[str, NDArray]) -> None:
    """Poisson's equation solved without iterating. The sources q are the helix derivative H and the Laplacian,
    above, and two charges, below. Dividing by H makes the first an impulse and the second H*, and gives each
    charge a shadow nearly 180° wide. Dividing by H* as well makes the Laplacian an impulse, and gives
    the charges their potential.
    """
    show(figure, {"q": study["q"], "q / H": study["half"], "(q / H) / H*": study["p"]}, (12, 3.6), [0.25, 0.08, 0.5])


def solves_poisson(study: dict[str, NDArray]) -> None:
    q, p, half, under_H = study["q"], study["p"], study["half"], study["under H"]
    misfit = np.abs(Laplacian(p.shape) @ p + q)[2:-2, 2:-2].max()
    assert misfit < 0.005, f"∇²p differs from −q by {misfit:.3f}"
    ((x, t),) = np.argwhere(under_H)
    around = slice(x - 4, x + 5), slice(t - 4, t + 5)
    assert np.allclose(half[around], under_H[around], atol=0.01), "H / H should be an impulse"
