"""Better ways to unwrap Vesuvius (section 2.6.2)."""

from __future__ import annotations

from typing import TYPE_CHECKING, Any

import numpy as np

from book.ch2_least_squares.vesuvius import (
    METRES_PER_RADIAN,
    coast_level,
    contoured,
    residues,
    sampled_like,
    shore,
    true_summit,
    wrap,
)
from giee import Gradient, Grid, plot, unwrap

if TYPE_CHECKING:
    from matplotlib.figure import Figure

ROUNDOFF = 1e-6  # radians: smaller misfits differ from one processor to the next


def three_ways(smooth: Grid, *, step: int, weakest: float, near_curl: float, reach: int) -> dict[str, Any]:
    """The weight is amplitude over its median, from ``weakest`` to 1, times ``near_curl`` within ``reach`` of curl."""
    from scipy.ndimage import maximum_filter

    coarse = smooth[::step, ::step]
    mesh, z, coast = coarse.mesh, coarse.values.astype(np.complex128), shore(coarse)
    suspect = maximum_filter(np.pad(residues(np.angle(z)), (0, 1)), 2 * reach)
    weight = np.clip(np.abs(z) / np.median(np.abs(z)), weakest, 1) * np.where(suspect, near_curl, 1)
    phases = {
        "Fourier solution": unwrap(z),
        "Weighted by amplitude and curl": unwrap(z, weight=weight),
        "Robust": unwrap(z, robust=True),
    }
    fits = {}
    for name, phase in phases.items():
        height, misfit = METRES_PER_RADIAN * phase, np.abs(wrap(phase - np.angle(z)))
        datum = np.median(height[coast])
        fits[name] = {
            "datum": datum,
            "altitude": mesh.holding(height - datum, "altitude", "m"),
            "misfit": mesh.holding(np.maximum(misfit, ROUNDOFF), "misfit of phase", "rad"),
            "cuts": mesh.holding((np.abs(Gradient(z.shape) @ phase) > np.pi).any(axis=0)),
        }
    return {"phase": np.angle(z), "weight": weight, "fits": fits}


def draw(figure: Figure, study: dict[str, Any], radar: dict[str, Grid]) -> None:
    """Vesuvius unwrapped three ways, with zero at the shore and a contour every 100 m. Below each is how far its phase
    is from the data's when wrapped again. The Fourier solution spreads the error of every bad fringe over the map, and
    loses height. Weighting down weak returns, and the places near a curl, regains much of it. The robust fit, which
    is not in the book, needs no weights: it differs from the data by whole cycles, and confines its errors to the red
    cuts, where it jumps by more than half a cycle.

    [real] All three fall short of the true summit, at 1,281 m. Near the top the last two disagree by up to two cycles:
    the robust map has a hollow, behind a cliff, where the other has its peak. The hollow is an error, and goes
    with samples twice as close.
    [standin] The true summit is at 989 m.
    """
    results, panels = study["fits"], plot.panels(figure, 3, 2, size=(11, 7.2))
    scale = 0, plot.limits(*(result["altitude"] for result in results.values()), clip=100)[1]
    for top, bottom, (name, result) in zip(panels[:3], panels[3:], results.items(), strict=True):
        altitude = contoured(top, result["altitude"], name, scale)
        misfit = plot.image(bottom, result["misfit"], "Wrapped again", scale=(0, np.pi), cmap="gray_r", down=True)
        rows, columns = np.nonzero(result["cuts"].values)
        bottom.plot(
            result["cuts"].coordinates(1)[columns], result["cuts"].coordinates(0)[rows], "s", color="C1", ms=1.2, mew=0
        )
    plot.colorbar(altitude)
    plot.colorbar(misfit).set_ticks([0, np.pi / 2, np.pi], labels=["0", "π/2", "π"])


def lost_cycles_return(study: dict[str, Any], radar: dict[str, Grid]) -> None:
    """Two maps solve their normal equations, the third is whole cycles from the data, and the last two are higher."""
    fits, G = study["fits"], Gradient(study["phase"].shape)
    heights = [fit["altitude"] for fit in fits.values()]
    for name, fit in fits.items():
        phase = (fit["altitude"].values + fit["datum"]) / METRES_PER_RADIAN
        assert np.allclose(fit["misfit"].values, np.abs(wrap(phase - study["phase"])), atol=1e-4), f"{name}: misfit"
        assert np.array_equal(fit["cuts"].values, np.abs(G @ phase).max(axis=0) > np.pi), f"{name}: cuts"
        assert abs(coast_level(fit["altitude"], radar)) < 20, f"{name}: the coast is not at sea level"
    differences, trust = wrap(G @ study["phase"]), study["weight"]
    smaller = np.array([np.minimum(trust, np.roll(trust, -1, axis)) for axis in (0, 1)])
    for height, W in zip(heights[:2], (np.ones_like(smaller), smaller), strict=True):
        gradient = G.H @ (W**2 * (G @ height.values / METRES_PER_RADIAN - differences))
        assert np.abs(gradient).max() < 1e-3, "∇* W² (∇φ − d) should vanish"

    plain, weighted, robust = (np.mean(fit["misfit"].values < 0.5) for fit in fits.values())
    assert plain + 0.2 < weighted and robust == 1, f"they rewrap {plain}, {weighted} and {robust} of the map"
    cut = fits["Robust"]["cuts"].values.mean()
    assert cut < 0.04, f"any surface can be made to rewrap by cutting it, and {cut:.0%} of this one is cut"
    summits = [height.values.max() for height in heights]
    assert min(summits[1:]) > summits[0] + 25, f"the summits are at {summits} m"
    if "truth" in radar:
        assert np.allclose(summits[1:], true_summit(radar), atol=10), f"the summits are at {summits} m"
        errors = [height.values - sampled_like(radar["truth"], height) for height in heights]
        typical = [np.median(np.abs(error)) for error in errors]
        assert max(typical[1:]) < 0.5 * typical[0], f"the typical errors are {typical} m"
    else:
        assert max(summits) < true_summit(radar), f"the summits are at {summits} m"
