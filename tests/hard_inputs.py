"""Finite inputs on which a division by zero, an overflow or an underflow is likely, and a check of the answers."""

import dataclasses
import re

import numpy as np

import giee

PATTERNS = "noise", "smooth", "exact", "constant", "zero", "sparse", "duplicated"
UNITS = {
    "double": np.float64(1),
    "single": np.float32(1),
    "denormal complex": np.complex128(1e-315),
    "huge single": np.float32(1e30),
    "tiny single": np.float32(1e-30),
    "denormal single": np.float32(1e-41),
    "huge double": np.float64(1e300),
    "tiny double": np.float64(1e-300),
    "denormal double": np.float64(1e-315),
}


def pattern(name, shape, unit=UNITS["double"], seed=0):
    """Return values of about the size of ``unit``, in its precision."""
    random, places = np.random.default_rng(seed), np.indices(shape).sum(axis=0)
    spike = np.zeros(shape)
    spike.flat[random.integers(spike.size)] = 1
    values = {
        "noise": random.standard_normal(shape),
        "smooth": np.exp(-((4 * places / sum(shape) - 2) ** 2)),
        "exact": places / 16,
        "constant": np.ones(shape),
        "zero": np.zeros(shape),
        "sparse": spike,
        "duplicated": np.resize(random.standard_normal(2), shape),
    }[name]
    return (values * float(unit.real)).astype(unit.dtype)


def arrays(answer):
    """Yield the arrays of an answer."""
    if isinstance(answer, giee.Fit):
        yield from (answer.model, answer.residual, np.array([answer.fitting_success, answer.solver_success]))
    elif isinstance(answer, giee.HelixFilter | giee.VaryingFilter):
        yield answer.coefficients
    elif isinstance(answer, tuple | list):
        for part in answer:
            yield from arrays(part)
    elif dataclasses.is_dataclass(answer) and not isinstance(answer, giee.Grid):
        yield from arrays(list(vars(answer).values()))
    else:
        yield np.asarray(answer)


def answer_or_refusal(job, causes):
    """Return the job's first array, once all are seen to be finite, or None if it is refused for one of the causes."""
    try:
        answer = job()
    except ValueError as error:
        if causes is None or not re.search(causes, str(error)):
            raise
        return None
    parts = list(arrays(answer))
    assert all(np.isfinite(part).all() for part in parts)
    return parts[0]


def require_alike(found, expected, unit, power):
    """Check that found is expected × unit ** power, to the four digits or so of a denormal in single precision."""
    size = np.float64(unit.real)
    if power == 2 and size < 1e-150:  # the square is rightly zero
        expected = 0 * expected
    found = found.real.astype(float)
    for _ in range(abs(power)):
        found = found / size if power > 0 else found * size
    np.testing.assert_allclose(found, expected, rtol=0, atol=0.03 * np.abs(expected).max() + 1e-3, err_msg=repr(unit))
