"""Least squares by factoring the matrix (De Roeck, section 4)."""

from __future__ import annotations

import math
from collections.abc import Callable
from dataclasses import dataclass
from typing import Any

import numpy as np
from numpy.typing import ArrayLike

from giee._checks import Array, as_finite, as_number, in_precision, require_shape
from giee.operators.base import Operator
from giee.operators.foreign import as_operator
from giee.operators.stacks import VerticalStack
from giee.operators.stored import Stored, is_matrix
from giee.solvers.direct import qr
from giee.solvers.fit import Fit
from giee.solvers.goals import norm, regularization
from giee.solvers.penalties import normalized
from giee.solvers.vectors import out_of_range

# Each method's default truncation. Gram-Schmidt works with squared lengths, so its default is also its minimum.
TRUNCATIONS = {"qr": 1e-11, "pivoted": 1e-11, "gram-schmidt": 1e-7, "svd": 1e-11}
LEAST_PIVOT = 1e-300  # so that its inverse is finite
MOST_CORRECTIONS = 12


def factorize(
    operator: Any,
    method: str = "pivoted",
    *,
    truncation: float | None = None,
    regularizer: Any = None,
    eps: float | None = None,
) -> Factorization:
    """Factor F once, to fit 0 ≈ F m − d and 0 ≈ eps A m directly for any data, in double precision.

    Empty columns are set aside and Q is not kept, so the memory is that of a few dense n × n matrices for n
    unknowns, and of F's non-zeros. That suits up to about ten thousand unknowns, and any number of data.

    Args:
        operator: F. Here and below, an operator is anything that ``as_operator`` takes.
        method: one of

            - "qr": Q-less QR without pivoting, the fastest, above all for a banded matrix. It finds null pivots,
              but only a regularizer makes it safe for an ill-posed problem (Tikhonov, section 4.8);
            - "pivoted": truncated pivoted QR, the report's TPQR, by LAPACK on the R of "qr";
            - "gram-schmidt": the same by algorithm 1, TPQR-QGS. It applies F as it is, so that a convolution
              stays on the fly, and it stops at the truncation;
            - "svd": the truncated singular value decomposition, TSVD. Of the models that fit, it gives the
              smallest, where the others give one that is zero on the columns that they dropped.
        truncation: drop the pivots or singular values below this fraction of the longest column or the largest
            value. Make it about the noise's fraction of the data. By default it is 1e-11, or 1e-7 for "gram-schmidt".
        regularizer: A, which needs ``eps``. With ``eps`` alone, A is the identity.
        eps: the weight of the regularizer, in the data's unit per unit of A m.

    Returns:
        A ``Factorization``, whose ``solve`` fits any data, and whose ``rank`` counts the pivots that are kept.

    >>> F = np.array([[1.0, 2.0], [1.0, 2.0], [1.0, 2.0]])
    >>> factorize(F).rank, factorize(F).solve([4.0, 5.0, 6.0]).model
    (1, array([0. , 2.5]))
    >>> factorize(F, "svd").solve([4.0, 5.0, 6.0]).model
    array([1., 2.])
    """
    from scipy import linalg, sparse

    if method not in TRUNCATIONS:
        raise ValueError(f"method must be one of {', '.join(map(repr, TRUNCATIONS))}, not {method!r}")
    least = TRUNCATIONS[method] if method == "gram-schmidt" else 0
    truncation = _as_truncation(TRUNCATIONS[method] if truncation is None else truncation, least)
    F = _as_goal(operator)
    blocks = [F, *_damping(F, regularizer, eps)]
    goals, data_shape = VerticalStack(blocks), F.data_shape
    if method == "gram-schmidt":
        R, columns = qr.quasi_gram_schmidt(goals, truncation)
        return Factorization(method, truncation, R, columns, np.abs(R.diagonal()), goals, data_shape)

    matrix = sparse.vstack([Stored(block).matrix for block in blocks], "csc")
    columns = np.flatnonzero(np.diff(matrix.indptr))
    matrix = matrix[:, columns]
    if not columns.size:
        R = np.zeros((0, 0))
    elif method == "qr":
        R = qr.frontal(matrix, truncation)
    elif method == "pivoted":
        R, order = qr.pivoted(matrix)
        columns = columns[order]
    else:
        _, values, rows = linalg.svd(qr.condensed(matrix), full_matrices=False, overwrite_a=True)
        return Factorization(method, truncation, values[:, None] * rows, columns, values, goals, data_shape)
    return Factorization(method, truncation, R, columns, np.abs(R.diagonal()), goals, data_shape)


@dataclass(frozen=True, eq=False, repr=False)
class Factorization:
    """The factors F[:, columns] = Q R, without Q. With a regularizer, F stands for the stack of both goals.

    Attributes:
        method: the method that was given to ``factorize``.
        truncation: the fraction of the largest pivot below which pivots are dropped.
        R: upper triangular; for "svd" it is Σ V*.
        columns: the flat index in the model of each column of R. Empty columns are left out.
        pivots: the sizes of R's diagonal, or the singular values. For "qr", a null pivot is exactly zero.
    """

    method: str
    truncation: float
    R: Array
    columns: Array
    pivots: Array
    _goals: Operator
    _data_shape: tuple[int, ...]

    @property
    def rank(self) -> int:
        """How many pivots the truncation keeps."""
        return self._kept(self.truncation).size

    def solve(self, data: ArrayLike, truncation: float | None = None) -> Fit:
        """Fit data with the stored factors.

        It solves the semi-normal equations R* R m = F* d, and corrects m from its residual until that stops helping,
        which is as accurate as if Q had been kept.

        Args:
            data: d, in the operator's data shape.
            truncation: a larger truncation than the factorization's, for this solve alone. The method "qr" takes none.

        Returns:
            A ``Fit`` in the data's precision, whose iterations are the passes of correction.
        """
        given = as_finite(data, "data")
        require_shape(given, self._data_shape, "data")
        if truncation is not None and self.method == "qr":
            raise ValueError("without pivoting, R cannot be truncated afterwards: give the truncation to factorize")
        kept = self._kept(self.truncation if truncation is None else _as_truncation(truncation, self.truncation))
        if kept.size and self.pivots[kept].min() < LEAST_PIVOT:
            raise out_of_range(self.R.dtype)
        d, peak = normalized(given.ravel())
        size = norm(d) or 1.0
        unit = peak * size
        target = np.zeros(self._goals.data_shape, np.result_type(given, self.R))
        target[: given.size] = d.astype(target.dtype) / size
        model, residual, history = self._correct(target, *self._inverse(kept))
        precision = np.result_type(given, np.complex64) if model.dtype.kind == "c" else given.dtype
        residual = residual[: given.size].reshape(given.shape)
        misfits, gradients, steps = np.transpose(history)
        return Fit(
            model=in_precision(model, precision, "the model", unit),
            residual=(unit * residual).astype(precision),
            fitting_success=1 - norm(residual),
            solver_success=1 - gradients[-1] / (gradients[0] or 1),
            history=unit * misfits[1:],
            gradient_history=np.array([unit * gradient for gradient in gradients[1:].tolist()]),
            stop_reason="converged" if steps[-1] < 1e-3 else "the kept columns are too nearly dependent",
        )

    def _kept(self, truncation: float) -> Array:
        """Return the indices of the pivots that this truncation keeps."""
        is_kept = self.pivots > (0 if self.method == "qr" else truncation * self.pivots.max(initial=0))
        return np.flatnonzero(is_kept if self.method == "qr" else np.logical_and.accumulate(is_kept))

    def _inverse(self, kept: Array) -> tuple[Array, Callable[[Array], Array], Callable[[Array], Array]]:
        """Return the columns in use, and functions that apply R⁻* and R⁻¹ to them."""
        from scipy import linalg

        if self.method == "svd":
            values = self.pivots[kept]
            rows = self.R[kept] / values[:, None]
            return self.columns, lambda g: rows @ g / values, lambda y: ((y / values).conj() @ rows).conj()
        R = np.asfortranarray(self.R[np.ix_(kept, kept)])
        return (
            self.columns[kept],
            lambda g: linalg.solve_triangular(R, g, trans="C", check_finite=False) if g.size else g,
            lambda y: linalg.solve_triangular(R, y, check_finite=False) if y.size else y,
        )

    def _correct(
        self, target: Array, columns: Array, to_basis: Callable[[Array], Array], to_model: Callable[[Array], Array]
    ) -> tuple[Array, Array, list[tuple[float, float, float]]]:
        """Refine iteratively. Return the model, its residual r, and the norms of r, F* r and Q* r at each pass."""
        from scipy import linalg

        model, residual = np.zeros(self._goals.model_shape, target.dtype), -target
        history: list[tuple[float, float, float]] = []
        while True:
            gradient = (self._goals.H @ residual).ravel()[columns]
            step = to_basis(gradient)
            history.append((norm(residual), linalg.norm(gradient), linalg.norm(step, check_finite=False)))
            # Always take two passes: the first can be far off, and the second corrects it.
            if len(history) > MOST_CORRECTIONS or (len(history) > 2 and not history[-1][2] < history[-2][2] / 2):
                return model, residual, history
            model.flat[columns] -= to_model(step)
            residual = self._goals @ model - target

    def __repr__(self) -> str:
        return f"<Factorization by {self.method}: rank {self.rank} of {math.prod(self._goals.model_shape)} columns>"


def _as_truncation(value: float, least: float) -> float:
    if as_number(value, "truncation", least=least) >= 1:
        raise ValueError(f"truncation is a part of the largest pivot, and must be less than 1, not {value!r}")
    return float(value)


def _as_goal(operator: Any) -> Operator:
    """Convert to an operator. A matrix becomes ``Stored``, so that it need not be rebuilt from impulse responses."""
    return Stored(operator) if is_matrix(operator) else as_operator(operator)


def _damping(F: Operator, regularizer: Any, eps: float | None) -> list[Operator]:
    weight, A = regularization(F, None if regularizer is None else _as_goal(regularizer), eps)
    return [weight * A] if weight else []
