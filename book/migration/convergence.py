"""The claims of figures 14 to 19: what iterating does to the true error."""

from __future__ import annotations

import numpy as np

from book.migration.krylov import Run


def falls_then_grows(cgls: Run, cr: Run, cgme: Run, mbtt: Run, deconvolved: Run) -> None:
    for run in cgls, cr, cgme, mbtt, deconvolved:
        errors, best = run["errors"], _best(run)
        assert (np.diff(errors[:best]) < 0).all() and (np.diff(errors[best - 1 :]) > 0).all(), "the error is no U"
        assert errors[0] > 1.5 * _least(run) and errors[-1] > 1.02 * _least(run)
    assert (np.diff(cr["gradients"]) < 0).all() and (cr["gradients"] < cgls["gradients"][: len(cr["gradients"])]).all()
    assert np.isclose(_least(cr), _least(cgls), rtol=0.01) and _best(cgls) < _best(cr)
    assert np.allclose(mbtt["misfits"][50:], mbtt["noise"], rtol=0.05), "the data's residual should stall at the noise"
    assert np.isclose(_least(mbtt), _least(cgls), rtol=0.05)
    assert _least(cgme) > 1.2 * _least(cgls) and cgme["errors"][-1] > 1.5 * _least(cgme)
    assert _least(deconvolved) > 1.2 * _least(cgls), "deconvolving first should do harm"


def stops_near_the_least_error(cgls: Run, stopped: Run) -> None:
    assert len(stopped["errors"]) == cgls["stop"] < 2 * _best(cgls)
    assert stopped["errors"][-1] < 1.03 * _least(cgls) and cgls["errors"][-1] > 1.25 * _least(cgls)
    assert cgls["misfits"][-1] < stopped["misfits"][-1], "the worse image should fit the data better"


def follows_the_noise(*runs: Run) -> None:
    cgls, cr = runs[:3], runs[3:]
    for quiet, middling, loud in cgls, cr:
        assert _best(loud) < _best(middling) < _best(quiet) == len(quiet["errors"])
        assert _least(quiet) < _least(middling) < _least(loud)
    assert cgls[0]["stop"] == 0 < cgls[2]["stop"] < cgls[1]["stop"]
    for run in cgls[1:]:
        assert run["errors"][run["stop"] - 1] < 1.03 * _least(run)
    for run in cr:
        assert (np.diff(run["estimates"]) > 0).all(), "the caption says that χ has no trough"


def helps_in_moderation(cgls: Run, damped: Run) -> None:
    last = np.array([errors[-1] for errors in damped["errors"]])
    best = last.argmin()
    assert last[best] < 0.8 * _least(cgls) and min(last[0], last[-1]) > 1.2 * last[best]
    assert damped["errors"][best].argmin() + 1 > _best(cgls), "the gain should take more iterations"
    assert np.argmin([estimates[-1] for estimates in damped["estimates"]]) != best, "ξ should not reveal the best α"


def has_its_corner_at_the_least_error(damped: Run) -> None:
    assert (np.diff(damped["misfits"]) > 0).all() and (np.diff(damped["roughnesses"]) < 0).all()
    last = np.array([errors[-1] for errors in damped["errors"]])
    assert damped["corner"] == last.argmin()


def needs_its_weight(mbtt: Run, cr: Run) -> None:
    assert np.isclose(_least(mbtt), _least(cr), rtol=0.05) and _best(mbtt) < _best(cr) / 2
    assert mbtt["unweighted error"] > 1.3 * _least(mbtt)


def _best(run: Run) -> int:
    return int(run["errors"].argmin()) + 1


def _least(run: Run) -> float:
    return float(run["errors"].min())
