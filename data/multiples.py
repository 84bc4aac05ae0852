"""A deep-water gather from the Gulf of Mexico, after normal moveout: primaries are flat, and multiples curve down.

``gather`` is a Grid of 92 offsets by 1751 times, which is NaN where it is muted. The stand-in adds ``truth``, the
same gather without its multiples.
"""

from pathlib import Path

import numpy as np

import giee
from data.synthetic import smooth_noise

# The headers give the offsets as −68 to −15993, in no stated unit. Only feet make a streamer of that.
FOOT = 0.3048e-3  # km
MESH = giee.Mesh((92, 1751), [giee.Axis(68 * FOOT, 175 * FOOT, "offset", "km"), giee.Axis(0, 0.004, "time", "s")])
SEA_FLOOR = 1.89  # s


def load(files: dict[str, Path]) -> dict[str, giee.Grid]:
    samples = giee.read(files["gom_cdp_nmo.su"]).values
    return {"gather": MESH.holding(np.where(samples == 0, np.nan, samples), "amplitude")}


def stand_in() -> dict[str, giee.Grid]:
    """Nearly flat primaries, and from twice the sea floor's time stronger multiples, which are not quite parabolas.

    Both vary in strength with offset.
    """
    random = np.random.default_rng(1995)
    t, h = MESH.coordinates(1), MESH.coordinates(0)[:, None] / MESH.coordinates(0)[-1]

    def event(arrival: np.ndarray, strength: float) -> np.ndarray:
        pulse = giee.ricker(26, times=np.clip(t - arrival, -0.09, 0.09))  # its tails are nil, and slow to compute
        return strength * (1 - random.uniform(-0.1, 0.5) * h**2) * pulse

    noise = np.gradient(smooth_noise(random, MESH.shape, (0.3, 1.5)), axis=1)
    primaries, multiples = 0.15 * noise / noise.std(), np.zeros(MESH.shape)
    for tau in [SEA_FLOOR, *random.uniform(SEA_FLOOR, 7, 110)]:
        primaries += event(tau + random.normal(0, 0.008) * h**2, random.normal(0, 1.2 if tau < 3.7 else 0.7))
    for tau, strength in [
        (2 * SEA_FLOOR, -3.0),
        *zip(random.uniform(3.85, 7, 70), random.normal(0, 1.3, 70), strict=True),
    ]:
        delay = 0.47 + 0.1 * (tau - 2 * SEA_FLOOR) + random.uniform(-0.06, 0.06)
        multiples += event(tau + delay * (1.03 * h**2 - 0.03 * h**4), strength)

    live = (t > np.interp(h, [0, 0.64, 0.66, 0.87, 1], [1.6, 1.6, 2.7, 3.5, 3.5])) & (t < 7 - 0.35 * h**2)
    gather, truth = (np.where(live, values, np.nan).astype(np.float32) for values in (primaries + multiples, primaries))
    return {"gather": MESH.holding(gather, "amplitude"), "truth": MESH.holding(truth, "amplitude")}
