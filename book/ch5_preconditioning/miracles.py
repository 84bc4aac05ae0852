"""The two miracles of conjugate gradients, and how scaling spoils the second (section 5.2)."""

from __future__ import annotations

from typing import TYPE_CHECKING

import numpy as np
from numpy.typing import NDArray

from giee import iterate, plot
from giee.plot import COLORS, INK

if TYPE_CHECKING:
    from matplotlib.figure import Figure

DATA = [-100.0, -83.0, 20.0]
MATRIX = [
    [62, 18, 2, 75, 99, 45, 93, -41, -15, 80],
    [31, 80, 92, -67, 72, 81, -41, 87, -17, -38],
    [3, -21, 58, 38, 9, 18, -81, 22, -14, 20],
]
# The book's columns of Sum |grad|, as far as its single precision leaves them meaning.
PRINTED = {
    "first difference": [
        69262,
        19012.82,
        10639.08,
        4578.799,
        2332.335,
        1676.698,
        622.7415,
        454.1242,
        290.6053,
        216.0749,
    ],
    "identity": [69262, 5486.2095, 2755.6702],
    "identity, rescaled": [42484.10, 8388.064, 4379.303, 1764.984, 868.9418, 502.5179, 450.0512, 185.2923],
}
# The rest of those columns that is above 0.01, by the number of steps taken. Roundoff has delayed it.
DELAYED = {
    "first difference": {10: 1.0488},
    "identity, rescaled": {8: 247.1021, 9: 338.7060, 10: 119.5686, 11: 34.3372},
}


def gradient_sums(*, rows: int, floor: float) -> dict[str, NDArray]:
    """Σ |gradient| as each iteration begins, for the three tables. Below ``floor`` it is roundoff, and reads that."""
    F, identity = np.array(MATRIX, np.float64), np.eye(10)
    scale = np.diag(1 - 0.1 * np.arange(10))
    problems = (F, 100 * (identity - np.eye(10, k=1))), (F, 100 * identity), (F @ scale, 100 * scale)
    sums = {}
    for name, (operator, roughener) in zip(PRINTED, problems, strict=True):
        models = [np.zeros(10), *(fit.model for fit in iterate(operator, DATA, rows - 1, regularizer=roughener, eps=1))]
        models += models[-1:] * (rows - len(models))
        gradients = [operator.T @ (operator @ m - DATA) + roughener.T @ (roughener @ m) for m in models]
        sums[name] = np.maximum(np.abs(gradients).sum(axis=1), floor)
    return sums


def draw(figure: Figure, sums: dict[str, NDArray]) -> None:
    """Three data, ten unknowns and three regularizations. With a first difference the gradient vanishes after ten
    steps, one for each unknown. With the identity it vanishes after three, one for each datum. Merely rescaling the
    unknowns throws that gain away, and the gradient need not even fall at each step. Rings and crosses are the book's
    printed values. The crosses depart from these curves, because the book computed in single precision: there
    roundoff delays the first problem by one step, and the rescaled one by two.
    """
    (panel,) = plot.panels(figure, size=(6.5, 4))
    for name, values in sums.items():
        steps = np.arange(len(values))
        panel.semilogy(steps, values, ".-", label=name)
    rings = np.array([pair for column in PRINTED.values() for pair in enumerate(column)])
    panel.plot(*rings.T, "o", mfc="none", mec=INK, mew=0.6, ms=7, label="printed")
    for color, name in zip(COLORS, sums, strict=False):
        panel.plot(list(DELAYED.get(name, {})), list(DELAYED.get(name, {}).values()), "x", color=color)
    panel.plot([], [], "x", color=INK, label="printed, with roundoff")
    floor = min(values.min() for values in sums.values())
    panel.axhspan(floor / 3, floor, color="0.92", zorder=0)
    panel.text(0, floor / 1.8, "converged", va="center")
    panel.set(title="The two miracles of conjugate gradients", xlabel="steps taken", ylabel="Σ |gradient|")
    panel.set(xticks=steps, ylim=(floor / 3, None))
    panel.legend(loc="center", bbox_to_anchor=(0.5, 0.33))


def matches_the_tables(sums: dict[str, NDArray]) -> None:
    """The sums are the book's until roundoff sets in, and vanish after 10, 3 and 10 steps."""
    for name, printed in PRINTED.items():
        assert np.allclose(sums[name][: len(printed)], printed, rtol=1e-3), f"{name}: {sums[name]}"
    steps = [int(np.argmax(values < 1e-6 * values[0])) for values in sums.values()]
    assert steps == [10, 3, 10], f"they converge in {steps} steps"
    assert np.diff(sums["identity, rescaled"]).max() > 0, "the gradient should rise at some step"
