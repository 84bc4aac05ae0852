"""Fitting goals whose data stay on a cluster. They have the form of ``Goals``, so the same steppers work on them."""

import math
from collections.abc import Sequence
from typing import Any

import numpy as np

from giee import kernels
from giee._checks import Array
from giee.cluster.block_store import PerBlock
from giee.cluster.vector import ClusterVector, DataSpace, LazyResidual
from giee.operators.base import Operator, add_into
from giee.solvers.goals import Goals
from giee.solvers.iterative.descent import Descent
from giee.solvers.iterative.robust import RobustDescent
from giee.solvers.penalties import Hyperbolic, sample_indices, typical_size
from giee.solvers.vectors import vector_norm


class ClusterOperator(Operator):
    """The stack [F ``change``; ``styling``], which takes a local model to a ``ClusterVector``."""

    def __init__(self, space: DataSpace, change: Operator | None, styling: Operator | None) -> None:
        self._space, self._change, self._styling = space, change, styling
        self.model_shape = space.model_shape if change is None else change.model_shape
        self.data_shape = (space.size + (0 if styling is None else math.prod(styling.data_shape)),)

    def _apply(self, x: Any, adjoint: bool, out: Any = None) -> Any:
        change, styling = self._change, self._styling
        if not adjoint:
            local = np.zeros(0, x.real.dtype) if styling is None else styling._apply(x, False).ravel()
            return self._space.image(x if change is None else change._apply(x, False), local)
        total = self._space.adjoint(x)
        total = total if change is None else change._apply(total, True)
        return total if styling is None else add_into(total, styling._apply(x.local.reshape(styling.data_shape), True))


class ClusterRobustDescent(RobustDescent):
    """A ``RobustDescent`` that sums the data's penalty on the workers, and the model's penalty on the client."""

    _r: Any
    _G: Any
    _S: Any

    def __init__(
        self, operator: Operator, residual: Any, penalties: Sequence[Hyperbolic | None], method: str, seed: int
    ) -> None:
        self._penalties = penalties
        Descent.__init__(self, operator, residual, method, seed)

    def _penalty_slope(self) -> tuple[Any, float]:
        r, space, (on_data, _) = self._r, self._r.space, self._penalties
        needs_samples = on_data is not None and (on_data.threshold is None or on_data.percentile is not None)
        samples = np.zeros(0)
        if needs_samples:
            samples = np.concatenate(space.each(_samples, r, PerBlock(enumerate(space.spans)), space.size))
        self._thresholds = [
            self._threshold(penalty, share) for penalty, share in zip(self._penalties, (samples, r.local), strict=True)
        ]
        remote_bend, local_bend = (threshold**-2 for threshold in self._thresholds)
        clipped = ClusterVector(space, r.coefficients, np.empty_like(r.local), remote_bend)
        space.queue(np.empty_like, r, into=clipped)
        total = space.total(_soft_clip, r, remote_bend, clipped) + _soft_clip(r.local, local_bend, clipped.local)
        self._r_norm = math.sqrt(2 * total)
        return clipped, vector_norm(clipped)  # type: ignore[arg-type]

    def _sums_at(self, place: Array) -> Array:
        vectors = self._r, self._G, self._S
        remote_bend, local_bend = (threshold**-2 for threshold in self._thresholds)
        remote = self._r.space.total(_plane_sums, *vectors, *place, remote_bend)
        return remote + _plane_sums(*(x.local for x in vectors), *place, local_bend)


class ClusterGoals(Goals):
    """``Goals`` whose residual is a ``ClusterVector``. ``has_data`` is False if the data are all zero."""

    operator_kind = "a stack on a cluster"
    refused_methods = ("mbtt", "cgme", "irls")
    robust_stepper = ClusterRobustDescent

    def __init__(self, space: DataSpace, dtype: np.dtype, has_data: bool, **model_goals: Any) -> None:
        self._space, self._has_data = space, has_data
        # The model's goals do not depend on the operator, so the base class builds them from a placeholder.
        blank = Operator(lambda m: np.zeros(1), lambda d: np.zeros(space.model_shape), space.model_shape, 1)
        super().__init__(blank, np.zeros(1, dtype), **model_goals)
        self.data = np.broadcast_to(self.data, self._space.size)  # only its size and dtype are used
        self.fitting = ClusterOperator(self._space, self.change, None)  # type: ignore[assignment]
        self.operator = ClusterOperator(self._space, self.change, self.eps * self.styling if self.eps else None)  # type: ignore[assignment]
        local = self.residual[1:]
        if model_goals.get("start") is not None:
            local = local.astype(np.result_type(local, self._space.image_type(self.start.dtype)))
        self.residual: Any = ClusterVector.from_coefficients(
            self._space, self._space.coefficients(self.start, -1.0), local
        )

    def size_of_data(self, threshold: float) -> float:
        return self._typical_size(self._space.data if self._has_data else self.residual, threshold)

    def misfit(self, residual: Any, threshold: float) -> tuple[Any, float]:
        return LazyResidual(residual), self._typical_size(residual, threshold)

    def _typical_size(self, vector: Any, threshold: float) -> float:
        sizes = np.array(self._space.each(typical_size, vector, threshold))
        return typical_size(sizes, threshold, [span.stop - span.start for span in self._space.spans])


def _soft_clip(*arguments: Any) -> float:
    return kernels.hyperbolic.soft_clip(*arguments)


def _plane_sums(*arguments: Any) -> Array:
    return kernels.hyperbolic.plane(*arguments)


def _samples(piece: Array, span: slice, size: int) -> Array:
    """Return this block's part of the samples from which a percentile is taken."""
    if (places := sample_indices(size)) is None:
        return piece
    return piece[places[(span.start <= places) & (places < span.stop)] - span.start]
