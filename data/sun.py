"""The shaking surface of a model sun. There is only a stand-in.

``velocity`` is a (time, y, x) Grid of noise. ``truth`` is the impulse response that shaped it, on
the same mesh, for a source at time zero in the middle.
"""

import numpy as np
from numpy.typing import NDArray

import giee

SHAPE = (256, 112, 112)
PERIOD = 160  # samples each way of the surface that is simulated, so that the part in view does not wrap
DT, DX = 0.06, 2.2  # ks and Mm
GRAVITY = 274.0  # Mm / ks²
POLYTROPE = 2.3  # the index of the gas, which sets how fast the speed of sound grows with depth
RESONANCE, BANDWIDTH, DAMPING = 21.0, 5.0, 0.18  # per ks: a period of five minutes


def stand_in() -> dict[str, giee.Grid]:
    from scipy.fft import irfft2, irfftn, rfftn

    nt, ny, nx = SHAPE
    ky, kx = (2 * np.pi * frequencies(PERIOD, DX) for frequencies in (np.fft.fftfreq, np.fft.rfftfreq))
    wavenumbers, which = np.unique(np.hypot(ky[:, None], kx), return_inverse=True)
    response = irfft2(_ringing(wavenumbers, DT * np.arange(nt)).astype(np.float32)[:, which], (PERIOD, PERIOD))
    sources = np.random.default_rng(1999).standard_normal(response.shape, np.float32)
    velocity = irfftn(rfftn(response) * rfftn(sources), response.shape)[:, :ny, :nx]
    axes = [
        giee.Axis(0, DT, "time", "ks"),
        giee.Axis(-(ny // 2) * DX, DX, "y", "Mm"),
        giee.Axis(-(nx // 2) * DX, DX, "x", "Mm"),
    ]
    truth = np.roll(response, (ny // 2, nx // 2), (1, 2))[:, :ny, :nx]
    return {"velocity": giee.Grid(velocity, axes, "velocity"), "truth": giee.Grid(truth, axes, "response")}


def traveltime(distance: float, bounces: int) -> float:
    """The time in ks that a diving ray takes to go ``distance`` Mm, with so many ``bounces`` off the surface."""
    return float(np.sqrt(4 * np.pi * POLYTROPE * distance * (bounces + 1) / GRAVITY))


def _ringing(wavenumbers: NDArray, times: NDArray) -> NDArray:
    """For each wavenumber, an impulse and the damped modes ω² = 2 g k (n + ½) / m that follow it.

    The modes' weights add up to less than twice the impulse, so the spectrum has a positive real part,
    and the response is minimum phase.
    """
    k = wavenumbers[:, None]
    spacing = 2 * GRAVITY * k / POLYTROPE
    omega = np.sqrt(spacing * (np.arange(1, 25) + 0.5))
    bell = np.exp(-(((omega - RESONANCE) / BANDWIDTH) ** 2) / 2) / (BANDWIDTH * np.sqrt(2 * np.pi))
    weights = 1.9 * bell * spacing / (2 * np.maximum(omega, 1)) * np.exp(-((k / 1.1) ** 4))
    weights *= 1.9 / np.maximum(weights.sum(axis=1, keepdims=True), 1.9)
    ringing = np.array([np.exp(-DAMPING * time) * (weights * np.cos(omega * time)).sum(axis=1) for time in times])
    ringing[0] = 1
    return ringing
