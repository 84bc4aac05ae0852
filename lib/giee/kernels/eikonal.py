"""The factored eikonal equation, by fast sweeping (Fomel, Luo and Zhao, 2009), and its adjoint.

The time is τ = ρ u, with ρ the distance from the source. Unlike τ, the mean slowness u is smooth at the source.
The ``state`` is (slowness, x, z, distance, fixed, u): x and z are the nodes' coordinates from the source, and
``fixed`` marks those whose u is given.
"""

import numpy as np
from numba import njit
from numba.extending import register_jitable
from numpy.typing import NDArray

TOLERANCE = 1e-11


@register_jitable
def _upwind(before: float, here: float, after: float, reach: float, cosine: float) -> tuple[float, float, int]:
    """Return a and b of the upwind difference |∂τ| = a u − b along one axis, and the side (±1) that it uses."""
    if (reach + cosine) * here - reach * before >= (reach - cosine) * here - reach * after:
        return reach + cosine, reach * before, -1
    return reach - cosine, reach * after, 1


@register_jitable
def _slopes(u: NDArray, i: int, j: int, x: NDArray, z: NDArray, distance: float) -> tuple:
    here, (nx, nz) = u[i, j], u.shape
    left, right = u[i - 1, j] if i else np.inf, u[i + 1, j] if i + 1 < nx else np.inf
    above, below = u[i, j - 1] if j else np.inf, u[i, j + 1] if j + 1 < nz else np.inf
    across = _upwind(left, here, right, distance / (x[1] - x[0]), x[i] / distance)
    return across + _upwind(above, here, below, distance / (z[1] - z[0]), z[j] / distance)


@njit(cache=True, nogil=True, error_model="numpy")
def sweep(state: tuple, stale: NDArray) -> None:
    """Decrease u from an upper bound, until Godunov's differences give |∇τ| = slowness.

    ``stale`` marks the nodes that are still to be visited, and is padded by one node on each side.
    """
    slowness, x, z, distance, fixed, u = state
    nx, nz = u.shape
    turn, has_moved = 0, True
    while has_moved:
        has_moved = False
        for row in range(nx):
            i = nx - 1 - row if turn & 1 else row
            for column in range(nz):
                j = nz - 1 - column if turn & 2 else column
                if not stale[i + 1, j + 1] or fixed[i, j]:
                    continue
                stale[i + 1, j + 1] = False
                a, b, _, c, d, _ = _slopes(u, i, j, x, z, distance[i, j])
                s = slowness[i, j]
                new = min((b + s) / a, (d + s) / c)
                if a * new > b and c * new > d:
                    squares = a * a + c * c
                    new = (a * b + c * d + np.sqrt(squares * s * s - (a * d - b * c) ** 2)) / squares
                if new < u[i, j] * (1 - TOLERANCE):
                    u[i, j], has_moved = new, True
                    stale[i, j + 1] = stale[i + 1, j + 1] = stale[i + 2, j + 1] = True
                    stale[i + 1, j] = stale[i + 1, j + 2] = True
        turn += 1


@njit(cache=True, nogil=True, error_model="numpy")
def pull_back(state: tuple, latest_first: NDArray, negligible: float, load: NDArray, gradient: NDArray) -> None:
    """Add to ``gradient`` that of Σ load × u with respect to slowness, by moving the load upwind to the fixed nodes."""
    slowness, x, z, distance, fixed, u = state
    has_moved = True
    while has_moved:  # more than once, because nodes on either side of the source's row depend on each other
        has_moved = False
        for node in latest_first:
            i, j = divmod(node, u.shape[1])
            if fixed[i, j] or abs(load[i, j]) <= negligible:
                continue
            a, b, side, c, d, level = _slopes(u, i, j, x, z, distance[i, j])
            p, q = max(a * u[i, j] - b, 0.0), max(c * u[i, j] - d, 0.0)
            share = load[i, j] / (a * p + c * q)
            load[i, j], has_moved = 0, True
            gradient[i, j] += share * slowness[i, j]
            if p:
                load[i + side, j] += share * p * distance[i, j] / (x[1] - x[0])
            if q:
                load[i, j + level] += share * q * distance[i, j] / (z[1] - z[0])
