"""Every whole job gives a finite answer that does not depend on the data's unit, or says why it cannot."""

import numpy as np
import pytest

import giee
from hard_inputs import PATTERNS, UNITS, answer_or_refusal, pattern, require_alike

ROUGHENER = giee.HelixFilter([[0, 1], [1, 0]], [-0.45, -0.45])
MESH = giee.Mesh((7, 8))
POINTS = np.random.default_rng(0).uniform(0, 6, (10, 2)).repeat(2, axis=0)
SCATTER = np.random.default_rng(1).uniform(0, 6, (2, 150))
CUBE = np.exp(2j * pattern("noise", (3, 4, 5)))
VELOCITIES = giee.Mesh(2, [giee.Axis(2.0)])
TRACKS = np.arange(20) // 5


def holed(values):
    values = values.copy()
    values.flat[[values.size // 2, values.size // 2 + 1]] = np.nan
    return values


def positive(values):
    return np.abs(values) / 20 + np.abs(values).max()


def autocorrelation(signal):
    peak = np.abs(signal).max() or 1
    shape = signal.real / peak
    lags = np.correlate(shape, shape, "full")[signal.size - 3 : signal.size + 2]
    return (peak * (lags + lags[2] * np.eye(5)[2])).astype(signal.dtype)


def survey():
    return giee.Born(giee.Grid(np.full((5, 4), 0.4)), [(0, 0)], [(2, 0), (4, 0)], giee.Mesh(30))


JOBS = {
    "blind_deconvolve": lambda make: giee.blind_deconvolve(make(16)),
    "deconvolve": lambda make: giee.deconvolve(make(7, 8), ROUGHENER)[1:, 1:],
    "demultiple": lambda make: giee.demultiple(giee.Grid(make(6, 16)), (-2, 4), 1, niter=5),
    "estimate_pef": lambda make: giee.estimate_pef(make(9, 10), (2, 3)),
    "estimate_varying_pef": lambda make: giee.estimate_varying_pef(make(9, 10), (2, 2), (2, 2), length=2),
    "fill": lambda make: giee.fill(holed(make(7, 8))),
    "fill gradient": lambda make: giee.fill(holed(make(7, 8)), "gradient"),
    "fill niter": lambda make: giee.fill(holed(make(7, 8)), niter=20),
    "fill filter": lambda make: giee.fill(holed(make(7, 8)), ROUGHENER),
    "fill pef": lambda make: giee.fill(holed(make(11, 12)), "pef", box=(2, 3)),
    "fill seed": lambda make: giee.fill(holed(make(11, 12)), ROUGHENER, seed=1),
    "fill_with_filter": lambda make: giee.fill_with_filter(holed(make(12)), 2),
    "grid": lambda make: giee.grid(*POINTS.T, make(20).real),
    "grid of many": lambda make: giee.grid(*SCATTER, make(150).real),
    "grid linear": lambda make: giee.grid(*POINTS.T, make(20).real, robust=False),
    "grid drift": lambda make: giee.grid(*SCATTER, make(150).real, drift=True),
    "grid_signals": lambda make: giee.grid_signals(MESH, POINTS, make(20, 6), levels=2, sources=3),
    "interval_velocity": lambda make: giee.interval_velocity(positive(make(12))),
    "interval_velocity blocky": lambda make: giee.interval_velocity(
        positive(make(12)), model_penalty=giee.Hyperbolic()
    ),
    "interval_velocity weight": lambda make: giee.interval_velocity(np.linspace(2, 3, 12), np.abs(make(12))),
    "inverse_interpolate": lambda make: giee.inverse_interpolate(MESH, POINTS, make(20), ROUGHENER, eps=0.3),
    "inverse_interpolate preconditioned": lambda make: giee.inverse_interpolate(
        MESH, POINTS, make(20), ROUGHENER, eps=0.3, precondition=True
    ),
    "kolmogoroff": lambda make: giee.kolmogoroff(positive(make(16))),
    "levinson": lambda make: giee.levinson(autocorrelation(make(12))[2:]),
    "merge_tracks": lambda make: giee.merge_tracks(MESH, POINTS, make(20), TRACKS, 5, roughener=ROUGHENER),
    "minimum_phase": lambda make: giee.minimum_phase(make(16)),
    "pick_velocity": lambda make: giee.pick_velocity(giee.Grid(np.abs(make(7, 8))), np.full(8, 3.0), 2),
    "preconditioned_fill": lambda make: giee.preconditioned_fill(holed(make(7, 8)), ROUGHENER),
    "rms_velocity": lambda make: giee.rms_velocity(positive(make(12))),
    "roughen": lambda make: giee.roughen(make(7, 8), 3),
    "separate_waveforms": lambda make: giee.separate_waveforms(make(9), -make(9) / 2, 3, 3),
    "simulate": lambda make: giee.simulate(make(7, 8), ROUGHENER, 1),
    "smooth_divide": lambda make: giee.smooth_divide(make(7, 8), make(7, 8)[::-1], radius=2),
    "smooth_divide by one": lambda make: giee.smooth_divide(make(7, 8), np.ones((7, 8), np.float32), 0.1),
    "tie_to_wells": lambda make: giee.tie_to_wells(make(7, 8), np.where(np.eye(7, 8), make(7, 8)[::-1], np.nan)),
    "traveltimes": lambda make: giee.traveltimes(giee.Grid(positive(make(7, 8))), (1.5, 2)),
    "unwrap": lambda make: giee.unwrap(positive(make(7, 8)) + 1j * make(7, 8)),
    "unwrap weight": lambda make: giee.unwrap(np.exp(1j * pattern("noise", (7, 8))), weight=np.abs(make(7, 8))),
    "unwrap robust": lambda make: giee.unwrap(np.exp(2j * pattern("noise", (7, 8))), True, weight=np.abs(make(7, 8))),
    "unwrap cube": lambda make: giee.unwrap(
        np.exp(2j * pattern("noise", (3, 4, 5))), True, weight=np.abs(make(3, 4, 5))
    ),
    "velocity_gradient": lambda make: giee.velocity_gradient(survey(), make(1, 2, 30).real, eps=0.1),
    "velocity_scan": lambda make: giee.velocity_scan(
        giee.Grid(make(6, 30).real), giee.Mesh(2, [giee.Axis(2.0)]), radius=2
    ).values[:, 8:20],
    "wilson_burg": lambda make: giee.wilson_burg(autocorrelation(make(12)), [1, 2]),
}
# The power of the data's unit in a job's first result, where that is not 1.
POWERS = {"velocity_gradient": 2} | {
    name: 0
    for name in JOBS
    if name.startswith(("estimate", "levinson", "pick", "unwrap", "velocity_scan", "wilson")) or name == "smooth_divide"
}
POWERS["traveltimes"] = -1
# What may be refused in any unit, and what only in those beyond single precision or at its ends.
DEGENERATE = "zero|positive|nothing to"
OUT_OF_RANGE = {
    "interval_velocity": "other units",
    "interval_velocity blocky": "other units",
    "interval_velocity weight": "other units",
    "traveltimes": "must lie between",
    "velocity_gradient": "other units",
}


@pytest.mark.parametrize("name", JOBS)
@pytest.mark.parametrize("kind", [pytest.param(k, marks=[pytest.mark.long] * (k != "smooth")) for k in PATTERNS])
def test_the_answer_is_finite_and_the_same_in_any_unit(name, kind):
    def run(unit, causes):
        return answer_or_refusal(lambda: JOBS[name](lambda *shape: pattern(kind, shape, unit)), causes)

    expected = run(UNITS["double"], DEGENERATE if kind in ("zero", "constant", "duplicated", "sparse") else None)
    for unit in UNITS.values():
        found = run(unit, DEGENERATE if expected is None else OUT_OF_RANGE.get(name))
        is_random = unit.dtype.kind == "c" and name in ("simulate", "fill seed")
        is_tie = (name, kind) == ("demultiple", "sparse")
        has_other_balance = name == "interval_velocity weight"  # between the weights and eps
        if found is not None and expected is not None and not (is_random or is_tie or has_other_balance):
            require_alike(found, expected, unit, POWERS.get(name, 1))


def test_a_quotient_beyond_the_precision_is_refused():
    with pytest.raises(ValueError, match="too large for float32"):
        giee.smooth_divide(np.float32([1e30]), np.float32([1e-30]))


def test_a_scan_of_one_live_trace_is_refused():
    with pytest.raises(ValueError, match="fewer than two traces"):
        giee.velocity_scan(giee.Grid(pattern("sparse", (6, 30))), VELOCITIES)
