"""The dot-product test of section 1.2."""

from collections.abc import Iterator
from typing import Any

import numpy as np

from giee._checks import Array, Shape
from giee.operators.base import Operator
from giee.operators.foreign import as_operator

TRIALS = 3


def dot_test(operator: Any, *, tolerance: float | None = None, seed: int = 0) -> float:
    """Check that ⟨d, A m⟩ = ⟨A* d, m⟩ for random m and d, and return the relative mismatch.

    A product, sum or stack is tested part by part, and the ValueError names the part at fault. The
    tolerance is 1e-9, or 1e-4 for an operator that computes in single precision.

    >>> dot_test(np.arange(6.0).reshape(2, 3)) < 1e-12
    True
    """
    whole = as_operator(operator)
    random = np.random.default_rng(seed)
    worst = 0.0
    for factor in _factors(whole):
        if hasattr(factor, "_dot_test"):  # a stack on a cluster tests its blocks where they are
            worst = max(worst, factor._dot_test(tolerance, seed))
            continue
        for _ in range(TRIALS):
            left, right, scale, roundoff = _products(factor, random)
            mismatch = abs(left - right) / scale if scale else 0.0
            if not mismatch <= (roundoff if tolerance is None else tolerance):
                where = "" if factor is whole else f", a factor of {whole!r},"
                raise ValueError(
                    f"{factor!r}{where} fails the dot test: <d, A m> = {left:.8g} but <A* d, m> = {right:.8g}. "
                    "Its adjoint is not the conjugate transpose of its forward."
                )
            worst = max(worst, mismatch)
    return worst


def _factors(operator: Operator) -> Iterator[Operator]:
    if not operator._parts:
        yield operator
    for part in operator._parts:
        yield from _factors(part)


def _products(A: Operator, random: np.random.Generator) -> tuple[complex, complex, float, float]:
    """The two sides, the size that they have for typical vectors, and the mismatch that roundoff explains."""

    def draw(shape: Shape, is_complex: bool) -> Array:
        real = random.standard_normal(shape)
        return real + 1j * random.standard_normal(shape) if is_complex else real

    model = draw(A.model_shape, False)
    forward = A @ model
    data = draw(A.data_shape, np.iscomplexobj(forward))
    back = A.H @ data
    if np.iscomplexobj(back):
        model = draw(A.model_shape, True)
        forward = A @ model
    left, right = np.vdot(data, forward), np.vdot(back, model)
    if np.iscomplexobj(forward) != np.iscomplexobj(back):  # linear over the reals only
        left, right = left.real, right.real
    scale = float(np.linalg.norm(forward) + np.linalg.norm(back))
    is_single = _is_single(forward) or _is_single(back) or _rounds_to_single(A, model, forward)
    return left.item(), right.item(), scale, 1e-4 if is_single else 1e-9


def _is_single(x: Array) -> bool:
    mantissas = np.frexp(x.real)[0]
    return bool(mantissas.any() and (mantissas.astype(np.float32) == mantissas).all())


def _rounds_to_single(A: Operator, model: Array, forward: Array) -> bool:
    """Whether A loses a change of scale that double precision keeps, as it does if it rounds inside."""
    factor = 1 + 1e-6
    error = np.linalg.norm(A @ (factor * model) - factor * forward)
    return bool(error > 1e-10 * np.linalg.norm(forward))
