"""Poisson's equation, solved by two divisions (section 4.3)."""

from __future__ import annotations

from typing import TYPE_CHECKING, Any

import numpy as np

from book.ch4_helix.filtering import impulses, show
from giee import HelixConvolution, HelixDivision, HelixFilter, Laplacian, helix_derivative, plot

if TYPE_CHECKING:
    from matplotlib.figure import Figure

LEAD = 1.791  # with the next line, equation 4.13
PRINTED = HelixFilter(
    [(0, 1), (0, 2), (0, 3), (1, -3), (1, -2), (1, -1), (1, 0)],
    np.array([-0.651, -0.044, -0.024, -0.044, -0.087, -0.200, -0.558]) / LEAD,
)


def solve_twice(*, shape: tuple[int, int], size: int, margin: int) -> dict[str, Any]:
    """p = (q / H) / H*, with the printed H and with one of ``size`` coefficients.

    The sources are a copy of H, a copy of −∇², and two opposite charges. The divisions are done with a ``margin``
    of empty samples all around, or the potential would wrap from the bottom to the top.
    """
    nx, nt = shape
    under_H, under_laplacian = (impulses(shape, {(x, nt // 4): 0.3}) for x in (nx // 3, 2 * nx // 3))
    charges = impulses(shape, {(nx // 3, 2 * nt // 3): 1, (2 * nx // 3, 2 * nt // 3): -1})
    q = LEAD * (HelixConvolution(PRINTED, shape) @ under_H) - Laplacian(shape) @ under_laplacian + charges
    padded, inside = np.pad(q, margin), (slice(margin, margin + nx), slice(margin, margin + nt))
    over_H, over_long = (HelixDivision(H, padded.shape) / LEAD for H in (PRINTED, helix_derivative(size)))
    half = over_H @ padded
    return {
        "size": size,
        "under H": under_H,
        "charges": charges,
        "q": q,
        "half": half[inside],
        "p": (over_H.H @ half)[inside],
        "long": (over_long.H @ over_long @ padded)[inside],
    }


def draw(figure: Figure, study: dict[str, Any]) -> None:
    """Poisson's equation solved without iterating. The sources q are the helix derivative H and the Laplacian,
    above, and two charges, below. Dividing by H makes the first an impulse and the second H*, and gives each
    charge a shadow nearly 180° wide. Dividing by H* as well makes the Laplacian an impulse, and gives the charges a
    potential. With the book's seven coefficients it fades too fast, since they do not quite cancel the leading one.
    The last panel is ours: a longer filter reaches as far as a true potential. The mesh is padded, so nothing wraps.
    """
    panels = plot.panels(figure, 2, 2, size=(8, 7.4))
    show(panels[:2], {"q": study["q"], "q / H": study["half"]}, 0.15)
    potentials = {"(q / H) / H*, 7 coefficients": study["p"], f"The same with {study['size']}": study["long"]}
    show(panels[2:], potentials, 0.5)


def solves_poisson(study: dict[str, Any]) -> None:
    """Both potentials satisfy ∇²p = −q. The longer filter's is the logarithm of free space, and the other fades."""
    q, half, under_H, charges = study["q"], study["half"], study["under H"], study["charges"]
    inner = slice(4, -4), slice(4, -4)
    for name, allowed in ("p", 0.02), ("long", 0.005):
        misfit = np.abs(Laplacian(q.shape) @ study[name] + q)[inner].max()
        assert misfit < allowed, f"∇²p differs from −q by {misfit:.3f}"
    assert np.allclose(LEAD * (HelixConvolution(PRINTED, q.shape) @ half)[inner], q[inner]), "H (q / H) should be q"
    ((x, t),) = np.argwhere(under_H)
    around = slice(x - 4, x + 5), slice(t - 4, t + 5)
    assert np.allclose(half[around], under_H[around], atol=0.01), "H / H should be an impulse"

    x, t = np.indices(q.shape)
    plus, minus = (np.hypot(x - x[charges == sign], t - t[charges == sign]) for sign in (1, -1))
    far = (np.minimum(plus, minus) > 3) & (t >= t[charges == 1])
    free_space = np.log(minus[far] / plus[far]) / (2 * np.pi)
    short, long = (np.std(study[name][far] - free_space) / free_space.std() for name in ("p", "long"))
    assert long < 0.1 and short > 0.5, f"the potentials miss that of free space by {short:.2f} and {long:.2f}"
