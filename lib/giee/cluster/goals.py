"""Fitting goals whose data stay on a cluster, in the same form as ``Goals`` for the same steppers."""

import math
from collections.abc import Sequence
from typing import Any

import numpy as np

from giee import kernels
from giee._checks import Array, as_floats, require_shape
from giee.cluster.block_store import Each
from giee.cluster.coordinator import is_future
from giee.cluster.stack import ClusterStack, made, spans_of
from giee.cluster.vector import Fetched, Space, Spread
from giee.operators.base import Operator, add_into
from giee.operators.diagonal import Diagonal
from giee.solvers.goals import Goals, norm, weighted
from giee.solvers.iterative.descent import Descent
from giee.solvers.iterative.robust import RobustDescent
from giee.solvers.penalties import Hyperbolic, sampled_places, typical_size
from giee.solvers.vectors import vector_norm

SAME = 1e-5  # how near the norm of data that are loaded again must be, allowing for another processor's roundoff


class SpreadGoals(Goals):
    def __init__(self, stack: Operator, data: Any, *, weight: Any = None, **model_goals: Any) -> None:
        if not isinstance(stack, ClusterStack):
            raise ValueError(
                f"solving with {stack!r} would move the data at every iteration. Give the stack itself, with what "
                "acts on the data inside its blocks or as weight=, and the rest as preconditioner= or regularizer="
            )
        self._space, dtype, self._has_data = _load(stack, data, weight)
        # The model's side of the goals is that of any operator on the same model.
        blank = Operator(lambda m: np.zeros(1), lambda d: np.zeros(stack.model_shape), stack.model_shape, 1)
        super().__init__(blank, np.zeros(1, dtype), **model_goals)
        self.data = np.broadcast_to(self.data, self._space.size)  # of which only the size and precision are used
        self.fitting = SpreadOperator(self._space, self.change, None)  # type: ignore[assignment]
        self.operator = SpreadOperator(self._space, self.change, self.eps * self.styling if self.eps else None)  # type: ignore[assignment]
        near = self.residual[1:]
        if model_goals.get("start") is not None:
            near = near.astype(np.result_type(near, self._space.image_type(self.start.dtype)))
        self.residual: Any = Spread.of(self._space, self._space.shadow(self.start, -1.0), near)

    def size_of_data(self, threshold: float) -> float:
        return self._typical_size(self._space.data if self._has_data else self.residual, threshold)

    def misfit(self, residual: Any, threshold: float) -> tuple[Any, float]:
        return Fetched(residual), self._typical_size(residual, threshold)

    def _typical_size(self, vector: Any, threshold: float) -> float:
        sizes = np.array(self._space.each(typical_size, vector, threshold))
        return typical_size(sizes, threshold, [span.stop - span.start for span in self._space.spans])


class SpreadOperator(Operator):
    """The column of F ``change`` and ``styling``, between a model here and a ``Spread``."""

    def __init__(self, space: Space, change: Operator | None, styling: Operator | None) -> None:
        self._space, self._change, self._styling = space, change, styling
        self.model_shape = space.model_shape if change is None else change.model_shape
        self.data_shape = (space.size + (0 if styling is None else math.prod(styling.data_shape)),)

    def _apply(self, x: Any, adjoint: bool, out: Any = None) -> Any:
        change, styling = self._change, self._styling
        if not adjoint:
            near = np.zeros(0, x.real.dtype) if styling is None else styling._apply(x, False).ravel()
            return self._space.image(x if change is None else change._apply(x, False), near)
        total = self._space.adjoint(x)
        total = total if change is None else change._apply(total, True)
        return total if styling is None else add_into(total, styling._apply(x.near.reshape(styling.data_shape), True))


class SpreadRobustDescent(RobustDescent):
    """The data's penalty is summed on the workers, and the model's here."""

    _r: Any
    _G: Any
    _S: Any

    def __init__(
        self, operator: Operator, residual: Any, penalties: Sequence[Hyperbolic | None], method: str, seed: int
    ) -> None:
        self._penalties = penalties
        Descent.__init__(self, operator, residual, method, seed)

    def _pull(self) -> tuple[Any, float]:
        r, space, (on_data, _) = self._r, self._r.space, self._penalties
        needs_samples = on_data is not None and (on_data.threshold is None or on_data.percentile is not None)
        samples = np.zeros(0)
        if needs_samples:
            samples = np.concatenate(space.each(_samples, r, Each(enumerate(space.spans)), space.size))
        self._thresholds = [
            self._threshold(penalty, share) for penalty, share in zip(self._penalties, (samples, r.near), strict=True)
        ]
        far, near = (threshold**-2 for threshold in self._thresholds)
        clipped = Spread(space, r.shadow, np.empty_like(r.near), far)
        space.later(np.empty_like, r, into=clipped)
        total = space.total(_soft_clip, r, far, clipped) + _soft_clip(r.near, near, clipped.near)
        self._r_norm = math.sqrt(2 * total)
        return clipped, vector_norm(clipped)  # type: ignore[arg-type]

    def _sums(self, place: Array) -> Array:
        vectors, (far, near) = (self._r, self._G, self._S), (threshold**-2 for threshold in self._thresholds)
        return self._r.space.total(_plane, *vectors, *place, far) + _plane(*(x.near for x in vectors), *place, near)


def _soft_clip(*arguments: Any) -> float:
    return kernels.hyperbolic.soft_clip(*arguments)


def _plane(*arguments: Any) -> Array:
    return kernels.hyperbolic.plane(*arguments)


def _samples(piece: Array, span: slice, size: int) -> Array:
    """This block's share of the samples from which a percentile is taken."""
    if (places := sampled_places(size)) is None:
        return piece
    return piece[places[(span.start <= places) & (places < span.stop)] - span.start]


def _load(stack: ClusterStack, data: Any, weight: Any) -> tuple[Space, np.dtype, bool]:
    """Put W F and W d on the workers. Also gives the data's precision, and whether any are not zero."""
    crew = stack.crew
    if isinstance(weight, Diagonal):
        weight = weight._weights
    if isinstance(weight, Operator) or hasattr(weight, "matvec") or hasattr(weight, "tocsr"):
        raise ValueError("on a cluster a weight cannot reach across blocks: give an array, or a weight for each block")
    pieces = stack.blocks, _pieces(stack, data, "data"), None if weight is None else _pieces(stack, weight, "weight")
    with crew.lock:
        goal, found = crew.keep(_describe, _goal, *pieces, None)
        sizes, types, norms = zip(*found, strict=True)
        assert goal.recipe is not None
        goal.recipe = goal.recipe._replace(arguments=(*pieces, Each(enumerate(norms))))
    operator, values = (crew.keep(type, tuple.__getitem__, goal, index)[0] for index in range(2))
    return Space(crew, operator, values, spans_of(sizes), stack.model_shape), np.result_type(*types), any(norms)


def _pieces(stack: ClusterStack, given: Any, what: str) -> Each:
    """One for each block, from a flat array or a list. Arrays are copied, since a lost worker will need them again."""
    if is_future(given) or callable(given):
        raise ValueError(f"{what} must be a flat array, or a list with an array, function or future for each block")
    if not isinstance(given, list | tuple) or all(map(np.isscalar, given)):
        array = np.array(given) if np.asarray(given).dtype == bool else as_floats(given, what).copy()
        require_shape(array, stack.data_shape, f"the {what} for {stack!r}")
        return stack.split(array)
    if len(given) != stack.crew.count:
        raise ValueError(f"{what} has {len(given)} pieces, but {stack!r} needs one for each block")
    return Each(enumerate(piece.copy() if isinstance(piece, np.ndarray) else piece for piece in given))


def _goal(block: Operator, data: Any, weight: Any, first_norm: float | None) -> tuple[Operator, Array]:
    operator, values = weighted(block, made(data), made(weight))
    if first_norm is not None and not math.isclose(norm(values), first_norm, rel_tol=SAME):
        raise ValueError("its data or weight came out differently when they were made again for another worker")
    return operator, values.ravel()


def _describe(goal: tuple[Operator, Array]) -> tuple[int, np.dtype, float]:
    return goal[1].size, goal[1].dtype, norm(goal[1])
