"""Five layers and two good reflectors: a smooth answer and a blocky one (section 5.6.3)."""

from __future__ import annotations

from typing import TYPE_CHECKING, Any

import numpy as np
from numpy.typing import NDArray

from giee import CausalIntegration, Convolution, Diagonal, as_operator, plot, solve
from giee.plot import COLORS, INK

if TYPE_CHECKING:
    from matplotlib.axes import Axes
    from matplotlib.figure import Figure

NAMES = "abcde"
GOOD = np.array([False, False, True, False, True])  # the reflector at the base of each layer


def fit(*, upper: float, lower: float, eps: float) -> dict[str, NDArray]:
    """Equations 5.36 to 5.42, for an earth with one jump in velocity.

    The blocky fit leaves out 5.41, which forbids the jump. The linear one asks that 5.41 and 5.42 have one residual.
    """
    truth = np.array([upper] * 3 + [lower] * 2) ** 2
    C, D = CausalIntegration(5), Convolution([1.0, -1.0], 5, "internal")
    goals = {"weight": GOOD, "known": np.arange(5) == 0, "start": np.full(5, truth[0])}
    equal_steps = as_operator(np.array([[1.0, 0, 0, 0], [0, 1, 0, 0], [0, 0, -1, 1]]))
    roughness = {"smooth": D, "blocky": Diagonal(~GOOD[:-1]) @ D, "linear": equal_steps @ D}
    squares = {name: solve(C, C @ truth, 10, regularizer=A, eps=eps, **goals).model for name, A in roughness.items()}
    return {name: np.sqrt(u) for name, u in {"truth": truth, **squares}.items()}


def _draw_earth(panel: Axes, velocity: NDArray) -> None:
    for top, (name, speed, is_good) in enumerate(zip(NAMES, velocity, GOOD, strict=True)):
        panel.axhspan(top, top + 1, color=COLORS[3], alpha=0.4 * (speed / velocity.max()) ** 2, lw=0)
        panel.axhline(top + 1, color=INK, lw=2 if is_good else 0.7, ls="-" if is_good else "--")
        panel.text(-1.2, top + 0.5, name, style="italic", size=12, va="center")
        panel.text(1.27, top + 0.93, "good" if is_good else "poor", ha="right")
    for layers, reach in zip(np.flatnonzero(GOOD) + 1, (0.45, 1.0), strict=True):
        run = np.append(0, np.cumsum(velocity[:layers] ** 2))  # a steep ray moves sideways as v² per unit time
        x, depth = reach * (run / run[-1] - 1), np.arange(layers + 1)
        panel.plot(np.append(x, -x[::-1]), np.append(depth, depth[::-1]), color=COLORS[2])
        arrow = {"arrowstyle": "-|>", "color": COLORS[2], "shrinkA": 0, "shrinkB": 0}
        panel.annotate("", (-x[0], 0), (-x[1], 1), arrowprops=arrow)
    panel.set(title="Layers and reflections", xlim=(-1.3, 1.3), xticks=[], ylabel="vertical time (layers)")


def draw(figure: Figure, velocities: dict[str, NDArray]) -> None:
    """Five layers of equal vertical time, whose squared velocities are a to e. Only the bases of c and e reflect well,
    so two RMS velocities are measured and the rest is a matter of style. The book's linear choice is d = (c + e)/2.
    Its equations, which ask all neighbours to be alike, give the smooth fit instead: d = (c + 2e)/3, and a dip in b.
    Excusing the pair across the good reflector lets the velocity jump there, and finds the true blocks, with d = e.
    """
    left, right = plot.panels(figure, 2, size=(7.5, 3.8), share=False, width_ratios=[3, 2])
    _draw_earth(left, velocities["truth"])
    styles: dict[str, dict[str, Any]] = {
        "truth": {"color": "0.85", "lw": 5},
        "blocky": {},
        "smooth": {"ls": "--"},
        "linear": {"ls": ":", "lw": 1.6},
    }
    for name, style in styles.items():
        right.plot(np.repeat(velocities[name], 2), np.repeat(np.arange(6), 2)[1:-1], label=name, **style)
    right.set(title="Three fits to the same data", xlabel="interval velocity (km/s)", yticklabels=[])
    right.legend(loc="upper right")
    for panel in left, right:
        panel.set_ylim(5.1, 0)


def only_blocky_is_exact(velocities: dict[str, NDArray]) -> None:
    """All three fit the data. Each has its own closed form for d, and the blocky one is the truth."""
    assert all((velocity > 0).all() for velocity in velocities.values())
    truth, smooth, blocky, linear = (velocities[name] ** 2 for name in ("truth", "smooth", "blocky", "linear"))
    assert np.allclose(blocky, truth), f"the blocky fit is {blocky}"
    for model in smooth, linear:
        assert np.allclose(np.cumsum(model)[GOOD], np.cumsum(truth)[GOOD], rtol=0.01), f"{model} misses the data"
    *_, c, d, e = smooth
    assert np.isclose(d, (c + 2 * e) / 3) and e - d > 0.2 * np.ptp(truth), f"d should lie between c and e: {smooth}"
    *_, c, d, e = linear
    assert np.isclose(d, (c + e) / 2), f"d should lie half way between c and e: {linear}"
