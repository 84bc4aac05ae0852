"""Removing multiples by a sparse parabolic Radon transform."""

from __future__ import annotations

import math
from typing import NamedTuple

import numpy as np
from numpy.typing import ArrayLike

from giee._checks import Array, as_count, as_finite, as_gappy, as_number, require_shape
from giee.grids.axis import Axis
from giee.grids.grid import Grid
from giee.operators.diagonal import Diagonal
from giee.operators.radon import Radon
from giee.solvers.penalties import Absolute, normalized
from giee.solvers.solve import solve

SPACING = 2  # time samples between moveouts: a period at the Nyquist frequency
REFITS = 10  # iterations: enough for the strong events, and too few to fit the noise


class Separation(NamedTuple):
    """The result of ``demultiple``: a gather split into two parts that add up to it, and the model that split it.

    Attributes:
        primaries: the gather minus the multiples, so it keeps whatever the parabolas do not explain.
        multiples: the gather that is modelled from the part of the panel beyond the cut.
        panel: the sparse Radon model, on (moveout at the far offset, time).
    """

    primaries: Grid
    multiples: Grid
    panel: Grid


def demultiple(
    gather: Grid,
    moveouts: tuple[float, float],
    cut: float,
    *,
    onset: float | None = None,
    offsets: ArrayLike | None = None,
    sparsity: float = 0.01,
    niter: int = 150,
) -> Separation:
    """Remove multiples: the events that still curve down after normal moveout has flattened the primaries.

    FISTA finds the panel m that minimizes ½ ‖L m − d‖² + eps ‖m‖₁ for the parabolic ``Radon`` operator L. The penalty
    focuses each event to a point, so that a cut can separate events that least squares would smear together. It also
    shrinks them, so a few steps of least squares on the events that were found restore their strength.

    Args:
        gather: a Grid on (offset, time), after normal moveout, and gained to an even strength. Muted samples and dead
            traces should be NaN: they are not fitted, and stay NaN.
        moveouts: the least and the greatest delay at the far offset, in the unit of the time axis. The least should be
            below zero.
        cut: the delay at the far offset beyond which an event is a multiple, in the same unit.
        onset: a time a little before the first multiple's at zero offset, in the same unit. Earlier events are kept
            whatever their moveout, since a primary whose amplitude varies with offset leaks past any cut.
        offsets: the offset of each trace, in any unit, if they are not those of the gather's first axis.
        sparsity: eps, as a fraction of the eps that leaves the panel empty. Events weaker than about this fraction of
            the strongest are left in the primaries.
        niter: the number of iterations of FISTA.

    Returns:
        A ``Separation`` of three Grids: ``primaries``, ``multiples`` and the Radon ``panel``.

    >>> h, t = np.linspace(0, 1, 20)[:, None], np.arange(80.0)
    >>> flat, curved = np.exp(-((t - 40 + 0 * h) ** 2) / 8), np.exp(-((t - 30 - 20 * h**2) ** 2) / 8)
    >>> parts = demultiple(Grid(flat + curved), moveouts=(-10, 30), cut=10)
    >>> bool(np.abs(parts.primaries.values - flat).max() < 0.05)
    True
    """
    if not isinstance(gather, Grid) or gather.values.ndim != 2 or gather.axes[1].step < 0:
        raise ValueError("the gather must be a Grid of offset by increasing time, whose step gives moveouts a meaning")
    data, live = as_gappy(gather.values, None, "the gather")
    if not live.any():
        raise ValueError("the gather is all NaN")
    distances = gather.coordinates(0) if offsets is None else as_finite(offsets, "offsets")
    require_shape(distances, gather.shape[:1], "offsets")
    if as_number(sparsity, "sparsity", above=0) >= 1:
        raise ValueError(f"sparsity must be below 1, which leaves the panel empty, not {sparsity!r}")
    axis, delays = _moveout_axis(gather, moveouts, as_number(cut, "cut"))
    is_late = gather.coordinates(1) >= (-math.inf if onset is None else as_number(onset, "onset"))
    if not is_late.any():
        raise ValueError(f"the onset {onset!r} is after the traces end, at {gather.coordinates(1)[-1]:g}")

    L = Radon(gather[0].mesh, distances, delays)
    scaled, unit = normalized(data)
    eps = sparsity * float(np.abs(L.H @ scaled).max()) or 1.0
    niter = as_count(niter, "niter", 1)
    panel = solve(L, scaled, niter, weight=live, eps=eps, model_penalty=Absolute(), method="fista").model
    events = Diagonal(np.sqrt(np.abs(panel) / (np.abs(panel).max() or 1)))
    panel = unit * solve(L, scaled, REFITS, weight=live, start=panel, preconditioner=events).model
    multiples = np.where(live, L @ (panel * np.outer(delays > cut, is_late)), np.nan)
    return Separation(
        gather.with_values(data - multiples),
        gather.with_values(multiples),
        Grid(panel, [axis, gather.axes[1]], gather.label, gather.unit),
    )


def _moveout_axis(gather: Grid, moveouts: tuple[float, float], cut: float) -> tuple[Axis, Array]:
    """Return the Axis and the values of moveouts that cover the range, and fall on zero for the primaries."""
    time, ends = gather.axes[1], as_finite(moveouts, "moveouts")
    if ends.shape != (2,) or not ends[0] < cut < ends[1]:
        raise ValueError(f"moveouts must be (least, greatest) with the cut {cut:g} between them, not {moveouts!r}")
    if np.abs(ends).max() > (length := gather.shape[1] * time.step):
        raise ValueError(f"moveouts {moveouts!r} are longer than the traces, {length:g}: give them in the unit of time")
    step = SPACING * time.step
    first, last = math.floor(round(ends[0] / step, 6)), math.ceil(round(ends[1] / step, 6))
    return Axis(first * step, step, "moveout at the far offset", time.unit), step * np.arange(first, last + 1)
