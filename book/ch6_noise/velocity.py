"""Interval velocity in blocks (section 6.5)."""

from __future__ import annotations

from typing import TYPE_CHECKING, Any

import numpy as np

from book.ch5_preconditioning.velocity import Grids, draw_model, error, invert, misfit, predicts_its_rms, pull_on_steps
from giee import Grid, Hyperbolic

if TYPE_CHECKING:
    from matplotlib.figure import Figure


def invert_blocky(picks: Grids, *, eps: float, threshold: float, model_threshold: float) -> dict[str, Any]:
    """Fit 0 ≈ W (C u − d) and 0 ≈ ε D u, both with the hyperbolic penalty (equation 6.50)."""
    model = invert(picks, eps=eps, penalty=Hyperbolic(threshold), model_penalty=Hyperbolic(model_threshold))
    return model | {"threshold": threshold, "model threshold": model_threshold}


def draw(figure: Figure, cmp: Grids, picks: Grids, blocky: dict[str, Any]) -> None:
    """RMS velocity picked from a gather, and the interval velocity fitted to it with hyperbolic penalties. The
    jitter in the picks looks small, but taken at its word it would make some velocities imaginary. The penalty on
    the data shrugs it off. That on the model charges little more for one jump than for a ramp, and layers emerge.
    """
    draw_model(figure, cmp, picks, blocky, "blocky").legend(loc="upper right")


def _share_in_jumps(interval: Grid) -> float:
    """The part of all the change in velocity that falls in the steepest tenth of the samples."""
    changes = np.sort(np.abs(np.diff(interval.values)))
    return float(changes[-changes.size // 10 :].sum() / changes.sum())


def is_blocky(cmp: Grids, picks: Grids, blocky: dict[str, Any]) -> None:
    """The model is stationary, fits as well as a smooth one, changes mostly by jumps, and is nearer any truth."""
    predicts_its_rms(picks, blocky)
    weight, eps = picks["weight"].values, blocky["eps"]
    clipped = Hyperbolic(blocky["threshold"]).soft_clip(weight * (picks["rms"].values ** 2 - blocky["rms"].values ** 2))
    stiffness = eps * Hyperbolic(blocky["model threshold"]).soft_clip(eps * np.diff(blocky["interval"].values ** 2))
    pull = pull_on_steps(weight * clipped / np.arange(1, weight.size + 1))
    assert np.allclose(pull, stiffness, atol=0.01 * np.abs(stiffness).max()), "the soft-clipped forces should balance"
    rms, trusted = picks["rms"].values, picks["weight"].values > 0
    squares = np.diff(np.arange(1, rms.size + 1) * rms**2)[trusted[1:] & trusted[:-1]]
    assert squares.min() < 0, "the bare picks should give imaginary velocities"
    smooth = invert(picks, eps=2.0)
    assert misfit(picks, blocky["rms"]) < 1.1 * misfit(picks, smooth["rms"]), "it should fit as well as a smooth model"
    ours, theirs = (_share_in_jumps(model["interval"]) for model in (blocky, smooth))
    assert ours > 0.75 and theirs < 0.4, f"jumps hold {ours:.0%} of the change, and {theirs:.0%} in least squares"
    if "truth" in cmp:
        ours, theirs = (error(cmp, model["interval"]) for model in (blocky, smooth))
        assert ours < 0.75 * theirs, f"it is {ours:.3f} km/s from the truth, and least squares {theirs:.3f}"
