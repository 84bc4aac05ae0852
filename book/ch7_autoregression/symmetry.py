"""One PEF for predicting both forward and backward in time (section 7.10.1)."""

from __future__ import annotations

from typing import TYPE_CHECKING, Any

import numpy as np
from numpy.lib.stride_tricks import sliding_window_view
from numpy.typing import NDArray

from giee import HelixDivision, HelixFilter, estimate_pef, plot
from giee.plot import COLORS, INK

if TYPE_CHECKING:
    from matplotlib.figure import Figure

WAYS = {"forward": COLORS[1], "backward": COLORS[3], "both": COLORS[0]}
LEAD = 200  # samples between records, in which the signal forgets its past


def record(*, pef: tuple[float, float], count: int, samples: int, seed: int) -> dict[str, NDArray]:
    """Separate pieces of a stationary signal whose true PEF is (1, a₁, a₂)."""
    noise = np.random.default_rng(seed).standard_normal(count * (LEAD + samples))
    signal = HelixDivision(HelixFilter([1, 2], pef), noise.shape) @ noise
    return {"signals": signal.reshape(count, -1)[:, LEAD:], "pef": np.array(pef)}


def estimate(records: dict[str, NDArray], *, lengths: tuple[int, ...]) -> dict[str, Any]:
    """(a₁, a₂) from the start of each record, by length and by way, and the RMS error of each way at each length.

    A record, a gap and the record reversed give the rows of equation 7.41, since no equation may span a gap.
    """
    found: dict[str, Any] = {"lengths": np.array(lengths), "filters": {}, "errors": {}}
    y = records["signals"]
    for way in WAYS:
        filters = []
        for length in lengths:
            ahead, back = y[:, :length], y[:, :length][:, ::-1]
            both = np.column_stack([ahead, np.full(len(y), np.nan), back])
            signals = {"forward": ahead, "backward": back, "both": both}[way]
            filters.append([estimate_pef(signal, (3,)).coefficients for signal in signals])
        found["filters"][way] = np.array(filters)
        found["errors"][way] = np.sqrt(np.mean((np.array(filters) - records["pef"]) ** 2, axis=(1, 2)))
    return found


def draw(figure: Figure, records: dict[str, NDArray], found: dict[str, Any]) -> None:
    """PEFs of three points, from 200 records of one resonant signal. On short records, forward prediction often gives
    a filter with a₂ above 1, whose inverse grows without bound. Fitting both ways at once never does, and errs less.
    On long records the gain is lost, which is why the book saw none on its images.
    """
    left, right = plot.panels(figure, 2, size=(9.5, 4), share=False)
    for way in "forward", "both":
        left.plot(*found["filters"][way][0].T, "o", color=WAYS[way], ms=3, alpha=0.6, mew=0, label=way)
    left.plot(*records["pef"], "+", color=INK, ms=12, mew=1.5, label="true")
    left.axhline(1, color=INK, lw=0.6, ls="--")
    left.set(title=f"Filters from {found['lengths'][0]} samples", xlabel="a₁", ylabel="a₂")
    left.legend()
    for way, color in WAYS.items():
        right.loglog(found["lengths"], found["errors"][way], "o-", color=color, ms=4, label=way)
    right.set(title="Error of the coefficients", xlabel="length of the record (samples)", ylabel="RMS error")
    right.set_xticks(found["lengths"], map(str, found["lengths"]))
    right.set_yticks([0.05, 0.1, 0.2, 0.4], ["0.05", "0.1", "0.2", "0.4"])
    right.minorticks_off()
    right.legend()


def helps_short_records(records: dict[str, NDArray], found: dict[str, Any]) -> None:
    """Each filter solves its rows of equation 7.41. Both ways together keep |a₂| within 1, and err less on the shortest
    records. On the longest, of N samples, every way errs by about the √((1 − a₂²) / N) of large-sample theory.
    """
    errors = found["errors"]
    for way, by_length in found["filters"].items():
        assert np.allclose(errors[way] ** 2, np.mean((by_length - records["pef"]) ** 2, axis=(1, 2)))
        for length, filters in zip(found["lengths"], by_length, strict=True):
            back = sliding_window_view(records["signals"][:, :length], 3, axis=1)
            rows = {"forward": back[..., ::-1], "backward": back, "both": np.hstack([back[..., ::-1], back])}[way]
            residual = rows[..., 0] + np.einsum("rik,rk->ri", rows[..., 1:], filters)
            assert np.abs(np.einsum("rik,ri->rk", rows[..., 1:], residual)).max() < 1e-6, f"{way}: not least squares"
    assert np.abs(found["filters"]["both"][..., 1]).max() <= 1 < np.percentile(found["filters"]["forward"][0, :, 1], 90)
    gain = errors["both"] / ((errors["forward"] + errors["backward"]) / 2)
    assert gain[0] < 0.9 and gain[-1] > 0.95, f"both ways leave {gain.round(2)} of one way's error"
    theory = np.sqrt((1 - records["pef"][1] ** 2) / found["lengths"][-1])
    assert all(0.85 < error[-1] / theory < 1.5 for error in errors.values()), f"theory gives {theory:.3f}"
