"""The dot-product test of section 1.2."""

from collections.abc import Iterator
from typing import Any

import numpy as np

from giee._checks import Array, Shape
from giee.operators.base import Operator
from giee.operators.foreign import as_operator

TRIALS = 3


def dot_test(operator: Any, *, tolerance: float | None = None, seed: int = 0) -> float:
    """Check an operator's adjoint: ⟨d, A m⟩ must equal ⟨A* d, m⟩ for random m and d.

    A product, sum or stack is tested part by part.

    Args:
        operator: A, as anything that ``as_operator`` takes.
        tolerance: the largest relative mismatch allowed. By default it is 1e-9, or 1e-4 for an operator that computes
            in single precision.
        seed: the seed of the random m and d.

    Returns:
        The largest mismatch found, relative to ‖A m‖ + ‖A* d‖.

    Raises:
        ValueError: if a mismatch exceeds the tolerance. The message names the part at fault.

    >>> dot_test(np.arange(6.0).reshape(2, 3)) < 1e-12
    True
    """
    whole = as_operator(operator)
    random = np.random.default_rng(seed)
    worst = 0.0
    for factor in _factors(whole):
        if hasattr(factor, "_dot_test"):  # an operator whose parts are in other processes tests them there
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
    """Return both inner products for one random pair, their typical size, and the mismatch that roundoff explains."""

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
    """Tell whether every value is exact in single precision, as it is if it was computed in that."""
    mantissas = np.frexp(x.real)[0]
    return bool(mantissas.any() and (mantissas.astype(np.float32) == mantissas).all())


def _rounds_to_single(A: Operator, model: Array, forward: Array) -> bool:
    """Tell whether A rounds to single precision inside, by whether it follows a tiny change in the model's scale."""
    factor = 1 + 1e-6
    error = np.linalg.norm(A @ (factor * model) - factor * forward)
    return bool(error > 1e-10 * np.linalg.norm(forward))
