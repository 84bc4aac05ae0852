"""The operator that ``vstack`` returns for a cluster, and the loading of a solve's data onto its workers."""

import math
from collections.abc import Callable, Iterable
from itertools import accumulate, pairwise
from typing import Any

import numpy as np

from giee._checks import Array, Shape, as_floats, require_shape
from giee.cluster.block_store import BlockCall, PerBlock
from giee.cluster.blocks import apply_adjoint, apply_forward, is_factory, resolve_piece
from giee.cluster.coordinator import Coordinator, is_future
from giee.cluster.goals import ClusterGoals
from giee.cluster.vector import DataSpace
from giee.operators.base import Operator
from giee.operators.diagonal import Diagonal
from giee.operators.dottest import dot_test
from giee.operators.foreign import as_operator
from giee.solvers.goals import norm, weighted

RELOAD_TOLERANCE = 1e-5  # relative, on the norm of reloaded data: another processor may round differently


class ClusterStack(Operator):
    """A vertical stack whose blocks live on Dask workers.

    Applying it to an array moves the data over the network. ``solve`` keeps the data on the workers instead.
    """

    def __init__(self, blocks: Iterable[Any], cluster: Any) -> None:
        given = list(blocks)
        if not given:
            raise ValueError("vstack needs at least one operator")
        self.coordinator = Coordinator(cluster, len(given))
        pieces = PerBlock(
            enumerate(block if is_future(block) or is_factory(block) else as_operator(block) for block in given)
        )
        self.blocks, shapes = self.coordinator.store(_shapes, _make_block, pieces)
        self.model_shape = shapes[0][0]
        for number, (model_shape, _) in enumerate(shapes):
            if model_shape != self.model_shape:
                raise ValueError(
                    f"vstack needs one model_shape, but block 0 has {self.model_shape} and block {number} {model_shape}"
                )
        self.data_shapes = [data_shape for _, data_shape in shapes]
        self.spans = _spans(map(math.prod, self.data_shapes))
        self.data_shape = (self.spans[-1].stop,)

    def split(self, data: Array) -> PerBlock:
        """Return each block's part of the flat data, as a view in that block's data shape."""
        return PerBlock(
            enumerate(data[span].reshape(shape) for span, shape in zip(self.spans, self.data_shapes, strict=True))
        )

    def _apply(self, x: Array, adjoint: bool, out: Array | None = None) -> Array:
        if adjoint:
            y = self.coordinator.total([BlockCall(apply_adjoint, (self.blocks, self.split(x)))])
        else:
            y = np.concatenate(self.coordinator.each([BlockCall(apply_forward, (self.blocks, x))]))
        out = self._output_array(x, adjoint, out, is_complex=y.dtype.kind == "c")
        out[...] = y
        return out

    def _goals_factory(self) -> Callable[..., ClusterGoals]:
        return self._make_goals

    def _make_goals(self, operator: Operator, data: Any, *, weight: Any = None, **model_goals: Any) -> ClusterGoals:
        """Build the goals of a solve with ``operator``, which must be this stack and not a compound that holds it."""
        if operator is not self:
            raise ValueError(
                f"solving with {operator!r} would move the data at every iteration. Give the stack itself, with what "
                "acts on the data inside its blocks or as weight=, and the rest as preconditioner= or regularizer="
            )
        return ClusterGoals(*_load_data(self, data, weight), **model_goals)

    def _dot_test(self, tolerance: float | None, seed: int) -> float:
        return max(self.coordinator.each([BlockCall(_dot_test_block, (self.blocks, tolerance, seed))]))

    def _expression(self) -> str:
        return f"vstack({self.coordinator.count} blocks on a cluster)"


def _spans(sizes: Iterable[int]) -> list[slice]:
    return [slice(*pair) for pair in pairwise(accumulate(sizes, initial=0))]


def _make_block(piece: Any) -> Operator:
    return as_operator(resolve_piece(piece))


def _shapes(block: Operator) -> tuple[Shape, Shape]:
    return block.model_shape, block.data_shape


def _dot_test_block(block: Operator, tolerance: float | None, seed: int) -> float:
    return dot_test(block, tolerance=tolerance, seed=seed)


def _load_data(stack: ClusterStack, data: Any, weight: Any) -> tuple[DataSpace, np.dtype, bool]:
    """Store W F and W d on the workers. Return their space, the data's dtype, and whether any datum is not zero."""
    coordinator = stack.coordinator
    if isinstance(weight, Diagonal):
        weight = weight._weights
    if isinstance(weight, Operator) or hasattr(weight, "matvec") or hasattr(weight, "tocsr"):
        raise ValueError("on a cluster a weight cannot reach across blocks: give an array, or a weight for each block")
    pieces = (
        stack.blocks,
        _split_by_block(stack, data, "data"),
        None if weight is None else _split_by_block(stack, weight, "weight"),
    )
    with coordinator.lock:
        goal, found = coordinator.store(_describe_data, _weighted_block, *pieces, None)
        sizes, types, norms = zip(*found, strict=True)
        assert goal.recipe is not None
        goal.recipe = goal.recipe._replace(arguments=(*pieces, PerBlock(enumerate(norms))))
    operator, values = (coordinator.store(type, tuple.__getitem__, goal, index)[0] for index in range(2))
    return (
        DataSpace(coordinator, operator, values, _spans(sizes), stack.model_shape),
        np.result_type(*types),
        any(norms),
    )


def _split_by_block(stack: ClusterStack, given: Any, what: str) -> PerBlock:
    """Split a flat array or a list into a piece for each block.

    Arrays are copied, since they must be sent again, unchanged, if a worker is lost.
    """
    if is_future(given) or callable(given):
        raise ValueError(f"{what} must be a flat array, or a list with an array, function or future for each block")
    if not isinstance(given, list | tuple) or all(map(np.isscalar, given)):
        array = np.array(given) if np.asarray(given).dtype == bool else as_floats(given, what).copy()
        require_shape(array, stack.data_shape, f"the {what} for {stack!r}")
        return stack.split(array)
    if len(given) != stack.coordinator.count:
        raise ValueError(f"{what} has {len(given)} pieces, but {stack!r} needs one for each block")
    return PerBlock(enumerate(piece.copy() if isinstance(piece, np.ndarray) else piece for piece in given))


def _weighted_block(block: Operator, data: Any, weight: Any, first_norm: float | None) -> tuple[Operator, Array]:
    """Return one block's W F and flat W d. If they are being rebuilt, the data's norm must match ``first_norm``."""
    operator, values = weighted(block, resolve_piece(data), resolve_piece(weight))
    if first_norm is not None and not math.isclose(norm(values), first_norm, rel_tol=RELOAD_TOLERANCE):
        raise ValueError("its data or weight came out differently when they were made again for another worker")
    return operator, values.ravel()


def _describe_data(goal: tuple[Operator, Array]) -> tuple[int, np.dtype, float]:
    return goal[1].size, goal[1].dtype, norm(goal[1])
