"""The claims of figures 14 to 19: what iterating does to the true error."""

from __future__ import annotations

import numpy as np
from numpy.linalg import norm

from book.migration import problems
from book.migration.krylov import Run
from book.migration.problems import error


def falls_then_grows(cgls: Run, cr: Run, cgme: Run, mbtt: Run, deconvolved: Run) -> None:
    """Every error is a U. CGLS, ORTHODIR-CR and MBTT reach about the same least; the other two do worse."""
    for run in cgls, cr, cgme, mbtt, deconvolved:
        _is_consistent(run)
        errors, best = run["errors"], _best(run)
        assert (np.diff(errors[:best]) < 0).all() and (np.diff(errors[best - 1 :]) > 0).all(), "the error is no U"
        assert errors[0] > 1.5 * _least(run) and errors[-1] > 1.02 * _least(run)
    _are_twins(cgls, cr)
    assert np.isclose(_least(cr), _least(cgls), rtol=0.02) and _best(cgls) < _best(cr)
    assert np.allclose(mbtt["misfits"][50:], mbtt["noise"], rtol=0.05), "the data's residual should stall at the noise"
    assert np.isclose(_least(mbtt), _least(cgls), rtol=0.05)
    assert _least(cgme) > 1.2 * _least(cgls) and cgme["errors"][-1] > 1.5 * _least(cgme)
    assert _least(deconvolved) > 1.2 * _least(cgls), "deconvolving first should do harm"


def stops_near_the_least_error(cgls: Run, stopped: Run) -> None:
    """The solver stops within 3% of the least error. The longer run fits the data better and the earth worse."""
    _is_consistent(cgls)
    _is_consistent(stopped)
    assert len(stopped["errors"]) == cgls["stop"] < 2 * _best(cgls)
    assert stopped["errors"][-1] < 1.03 * _least(cgls) and cgls["errors"][-1] > 1.25 * _least(cgls)
    assert cgls["misfits"][-1] < stopped["misfits"][-1]


def follows_the_noise(*runs: Run) -> None:
    """With more noise the least error is larger and sooner, and ξ levels off higher. Our stop is within 5% of it."""
    cgls, cr = runs[:3], runs[3:]
    for run in runs:
        _is_consistent(run)
    for pair in zip(cgls, cr, strict=True):
        _are_twins(*pair)
    for quiet, middling, loud in cgls, cr:
        assert _best(loud) < _best(middling) < len(middling["errors"]) and _best(quiet) == len(quiet["errors"])
        assert _least(quiet) < _least(middling) < _least(loud)
    count = min(len(run["errors"]) for run in cgls)
    assert (np.diff([run["estimates"][count // 2 : count].mean() for run in cgls]) > 0).all()
    for run in cgls[1:]:
        assert run["stop"] and run["errors"][run["stop"] - 1] < 1.05 * _least(run)


def helps_in_moderation(plain: Run, damped: Run) -> None:
    """A middling α beats the best early stop, after more iterations. The least ξ belongs to another α."""
    _is_consistent(plain)
    last = _last_errors(damped)
    best = int(last.argmin())
    assert last[best] < 0.9 * _least(plain) and min(last[0], last[-1]) > 1.2 * last[best]
    assert np.argmax(damped["runs"][best]["errors"] < 1.01 * last[best]) > _best(plain)
    assert all(abs(run["errors"][-50] / run["errors"][-1] - 1) < 0.01 for run in damped["runs"][best + 1 :])
    assert damped["runs"][best]["errors"].min() < last[best], "the best curve should have stopped falling"
    assert np.argmin([run["estimates"][-1] for run in damped["runs"]]) != best


def has_its_corner_near_the_least_error(damped: Run) -> None:
    """Misfit grows with α and roughness falls. The corner's error is within a tenth of the least."""
    last = _last_errors(damped)
    assert (np.diff(damped["misfits"]) > 0).all() and (np.diff(damped["roughnesses"]) < 0).all()
    assert abs(damped["corner"] - last.argmin()) <= 1 and last[damped["corner"]] < 1.1 * last.min()


def needs_its_weight(mbtt: Run, cr: Run) -> None:
    """With K, MBTT's image is as good as that of least squares, in half the iterations. Without K it is poor."""
    _is_consistent(mbtt)
    _is_consistent(cr)
    assert np.isclose(_least(mbtt), _least(cr), rtol=0.05) and _best(mbtt) < _best(cr) / 2
    assert error(mbtt["unweighted"], mbtt["truth"]) > 1.3 * _least(mbtt)


def _is_consistent(run: Run) -> None:
    """The histories pass through the images, and the estimate is made from them as section 5.2 says."""
    truth, errors = run["truth"], run["errors"]
    assert np.allclose([error(run["best"], truth), error(run["last"], truth)], [errors.min(), errors[-1]], 1e-9)
    assert np.allclose([run["misfits"][-1], run["gradients"][-1]], [run["last misfit"], run["last gradient"]], atol=0)
    if "film" in run:
        shown = [error(truth.with_values(frame), truth) for frame in run["film"]]
        assert np.allclose(shown, errors[run["film iterations"] - 1])
    if run["method"] == "cgls":
        _has_its_estimate(run)
    if run["method"] == "cr":
        assert run["estimates"][0] == 0, "a polynomial of degree 1 has no curvature"
        assert (np.diff(run["estimates"]) > 0).all(), "the caption says that χ has no trough"
    if "unweighted" in run:
        r, unweighted = (np.nan_to_num(run[name].values) for name in ("best", "unweighted"))
        assert np.allclose(unweighted / norm(unweighted), run["K"] * r / norm(run["K"] * r))


def _has_its_estimate(run: Run) -> None:
    """ξ² = |Π′(0)| ν², and each step of CGLS adds to |Π′(0)| its fall in squared misfit times Σ 1 / ν² so far."""
    gradients = run["first gradient"] * np.append(1, run["gradients"])
    slopes = np.cumsum(-np.diff(np.append(1, run["misfits"]) ** 2) * np.cumsum(gradients**-2)[:-1])
    assert np.allclose(run["estimates"], np.sqrt(slopes) * gradients[1:], rtol=1e-3)


def _are_twins(cgls: Run, cr: Run) -> None:
    """ORTHODIR-CR has the least gradient in the space that CGLS has searched: its 1 / ν² is the sum of CGLS's."""
    count = min(len(cgls["gradients"]), len(cr["gradients"]))
    assert np.allclose(cr["gradients"][:count] ** -2, 1 + np.cumsum(cgls["gradients"][:count] ** -2))


def _last_errors(damped: Run) -> np.ndarray:
    """Test that each curve ends at its image, where the cost is misfit² + α² roughness², and return the ends."""
    L = problems.horizontal_laplacian(~np.isnan(damped["runs"][0]["last"].values))
    points = zip(damped["runs"], damped["alphas"], damped["misfits"], damped["roughnesses"], strict=True)
    for run, alpha, misfit, roughness in points:
        assert np.isclose(error(run["last"], damped["truth"]), run["errors"][-1], rtol=1e-9, atol=0)
        assert np.isclose(norm(L @ np.nan_to_num(run["last"].values)), roughness) and alpha > 0 and misfit > 0
        assert np.isclose(np.hypot(misfit, alpha * damped["unit"] * roughness), run["misfits"][-1])
        assert run["errors"][0] > run["errors"][1] > run["errors"][2]
        _has_its_estimate(run)
    return np.array([run["errors"][-1] for run in damped["runs"]])


def _best(run: Run) -> int:
    return int(run["errors"].argmin()) + 1


def _least(run: Run) -> float:
    return float(run["errors"].min())
