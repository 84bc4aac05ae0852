"""Better ways to unwrap Vesuvius (section 2.6.2)."""

from __future__ import annotations

from typing import TYPE_CHECKING

import numpy as np

from book.ch2_least_squares.vesuvius import METRES_PER_RADIAN, contoured, residues, sampled_like
from giee import Gradient, Grid, plot, unwrap

if TYPE_CHECKING:
    from matplotlib.figure import Figure

ROUNDOFF = 1e-6  # radians: smaller misfits differ from one processor to the next


def three_ways(smooth: Grid, *, step: int, weakest: float, near_curl: float, reach: int) -> dict[str, dict[str, Grid]]:
    """The weight is amplitude over its median, from ``weakest`` to 1, times ``near_curl`` within ``reach`` of curl."""
    from scipy.ndimage import maximum_filter

    mesh, z = smooth[::step, ::step].mesh, smooth.values[::step, ::step].astype(np.complex128)
    suspect = maximum_filter(np.pad(residues(np.angle(z)), (0, 1)), 2 * reach)
    weight = np.clip(np.abs(z) / np.median(np.abs(z)), weakest, 1) * np.where(suspect, near_curl, 1)
    phases = {
        "Fourier solution": unwrap(z),
        "Weighted by amplitude and curl": unwrap(z, weight=weight),
        "Robust": unwrap(z, robust=True),
    }
    results = {}
    for name, phase in phases.items():
        height, misfit = METRES_PER_RADIAN * phase, np.abs(np.angle(z * np.exp(-1j * phase)))
        results[name] = {
            "altitude": mesh.holding(height - np.percentile(height, 1), "altitude", "m"),
            "misfit": mesh.holding(np.maximum(misfit, ROUNDOFF), "misfit of phase", "rad"),
            "cuts": mesh.holding((np.abs(Gradient(z.shape) @ phase) > np.pi).any(axis=0)),
        }
    return results


def draw(figure: Figure, results: dict[str, dict[str, Grid]], radar: dict[str, Grid]) -> None:
    """Vesuvius unwrapped three ways, with a contour every 100 m, and below each how far its phase is from the
    data's when wrapped again. The Fourier solution spreads the error of every bad fringe over the map, and
    loses height. Weighting down weak returns, and the places near a curl, regains much of it. The robust fit
    needs no weights: it differs from the data by whole cycles, and confines its errors to the red cuts, where
    it jumps by more than half a cycle.
    """
    panels = plot.panels(figure, 3, 2, size=(11, 7))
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


def lost_cycles_return(results: dict[str, dict[str, Grid]], radar: dict[str, Grid]) -> None:
    plain, weighted, robust = (np.mean(result["misfit"].values < 0.5) for result in results.values())
    assert plain + 0.2 < weighted and robust > 0.95, f"they rewrap {plain}, {weighted} and {robust} of the map"
    cut = results["Robust"]["cuts"].values.mean()
    assert cut < 0.04, f"any surface can be made to rewrap by cutting it, and {cut:.0%} of this one is cut"
    heights = [result["altitude"] for result in results.values()]
    summits = [height.values.max() - np.median(height) for height in heights]
    assert min(summits[1:]) > summits[0] + 25, f"the summits stand {summits} m above the plain"
    if "truth" in radar:
        true_summit = radar["truth"].values.max() - np.median(radar["truth"])
        assert np.allclose(summits[1:], true_summit, atol=10), f"the summits are {summits} m, not {true_summit:.0f} m"
        errors = [height.values - sampled_like(radar["truth"], height) for height in heights]
        typical = [np.median(np.abs(error - np.median(error))) for error in errors]
        assert max(typical[1:]) < 0.5 * typical[0], f"the typical errors are {typical} m"
