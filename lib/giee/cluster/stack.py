"""What ``vstack`` gives for a cluster."""

import math
from collections.abc import Iterable
from itertools import accumulate, pairwise
from typing import Any

import numpy as np

from giee._checks import Array, Shape
from giee.cluster.block_store import Each, Step
from giee.cluster.coordinator import Crew, is_future
from giee.operators.base import Operator
from giee.operators.dottest import dot_test
from giee.operators.foreign import as_operator


class ClusterStack(Operator):
    """The same operator as a ``Column``. Applied to an array, it moves the data; ``solve`` knows how not to."""

    def __init__(self, blocks: Iterable[Any], cluster: Any) -> None:
        given = list(blocks)
        if not given:
            raise ValueError("vstack needs at least one operator")
        self.crew = Crew(cluster, len(given))
        pieces = Each(
            enumerate(block if is_future(block) or _is_maker(block) else as_operator(block) for block in given)
        )
        self.blocks, shapes = self.crew.keep(_shapes, _block, pieces)
        self.model_shape = shapes[0][0]
        for number, (model_shape, _) in enumerate(shapes):
            if model_shape != self.model_shape:
                raise ValueError(
                    f"vstack needs one model_shape, but block 0 has {self.model_shape} and block {number} {model_shape}"
                )
        self.data_shapes = [data_shape for _, data_shape in shapes]
        self.spans = spans_of(map(math.prod, self.data_shapes))
        self.data_shape = (self.spans[-1].stop,)

    def split(self, data: Array) -> Each:
        """Each block's share of the data, as a view in its own shape."""
        return Each(
            enumerate(data[span].reshape(shape) for span, shape in zip(self.spans, self.data_shapes, strict=True))
        )

    def _apply(self, x: Array, adjoint: bool, out: Array | None = None) -> Array:
        if adjoint:
            y = self.crew.total([Step(apply_adjoint, (self.blocks, self.split(x)))])
        else:
            y = np.concatenate(self.crew.each([Step(apply_forward, (self.blocks, x))]))
        out = self._room(x, adjoint, out, is_complex=y.dtype.kind == "c")
        out[...] = y
        return out

    def _is_on_cluster(self) -> bool:
        return True

    def _dot_test(self, tolerance: float | None, seed: int) -> float:
        return max(self.crew.each([Step(_tested, (self.blocks, tolerance, seed))]))

    def _expression(self) -> str:
        return f"vstack({self.crew.count} blocks on a cluster)"


def spans_of(sizes: Iterable[int]) -> list[slice]:
    return [slice(*pair) for pair in pairwise(accumulate(sizes, initial=0))]


def made(piece: Any) -> Any:
    """The piece, or its result if it is a function."""
    return piece() if _is_maker(piece) else piece


def _is_maker(piece: Any) -> bool:
    return callable(piece) and not hasattr(piece, "matvec")  # SciPy's operators can be called


def _block(piece: Any) -> Operator:
    return as_operator(made(piece))


def _shapes(block: Operator) -> tuple[Shape, Shape]:
    return block.model_shape, block.data_shape


def apply_forward(block: Operator, model: Array) -> Array:
    return block._apply(model, False).ravel()


def apply_adjoint(block: Operator, data: Array) -> Array:
    return block._apply(data.reshape(block.data_shape), True)


def _tested(block: Operator, tolerance: float | None, seed: int) -> float:
    return dot_test(block, tolerance=tolerance, seed=seed)
