"""Columns and rows of operators."""

from __future__ import annotations

import math
from collections.abc import Iterable
from itertools import accumulate, pairwise
from typing import Any

import numpy as np

from giee._checks import Array
from giee.operators.base import Operator, add_into
from giee.operators.foreign import as_operator
from giee.operators.scratch import Scratch


def local_vstack(operators: Iterable[Any]) -> Operator:
    """Stack operators into the column [A; B; …] in this process. This is ``giee.vstack`` without a cluster."""
    return VerticalStack(_blocks(operators, "vstack", "model_shape"))


def hstack(operators: Iterable[Any]) -> Operator:
    """Stack operators that share their data into the row [A B …], whose outputs add. The book's ``row0``.

    Args:
        operators: the blocks, which must have the same ``data_shape``. Each is anything that ``as_operator`` takes.

    Returns:
        An operator whose model is the blocks' models, flattened and joined in order.

    >>> hstack([np.eye(2), np.ones((2, 1))]) @ np.array([1.0, 2.0, 10.0])
    array([11., 12.])
    """
    return VerticalStack([block.H for block in _blocks(operators, "hstack", "data_shape")]).H


def _blocks(operators: Iterable[Any], caller: str, shared: str) -> list[Operator]:
    blocks = [as_operator(operator) for operator in operators]
    if not blocks:
        raise ValueError(f"{caller} needs at least one operator")
    for block in blocks:
        if getattr(block, shared) != getattr(blocks[0], shared):
            raise ValueError(f"{caller} needs one {shared}, but got {blocks[0]!r} and {block!r}")
    return blocks


class VerticalStack(Operator):
    """The column [A; B; …]. Its data are flat, and ``spans`` has each block's slice of them."""

    def __init__(self, blocks: list[Operator]) -> None:
        edges = list(accumulate((math.prod(block.data_shape) for block in blocks), initial=0))
        self._parts = tuple(blocks)
        self.spans = [slice(*pair) for pair in pairwise(edges)]
        self.model_shape, self.data_shape = blocks[0].model_shape, (edges[-1],)

    def split(self, data: Array) -> list[Array]:
        """Return each block's part of the flat data, as a view in that block's data shape."""
        return [data[span].reshape(part.data_shape) for part, span in zip(self._parts, self.spans, strict=True)]

    def _apply(self, x: Array, adjoint: bool, out: Array | None = None) -> Array:
        if adjoint:
            shares = self.split(x)
            total = self._parts[0]._apply(shares[0], True, out)
            for part, share in zip(self._parts[1:], shares[1:], strict=True):
                with Scratch(self.model_shape, x.dtype) as term:
                    total = add_into(total, part._apply(share, True, term))
            return total
        if out is None:
            return np.concatenate([part._apply(x, False).ravel() for part in self._parts])
        shares = self.split(out)
        results = [part._apply(x, False, share) for part, share in zip(self._parts, shares, strict=True)]
        if all(result is share for result, share in zip(results, shares, strict=True)):
            return out
        return np.concatenate([result.ravel() for result in results])

    def _expression(self) -> str:
        return f"vstack([{', '.join(part._expression() for part in self._parts)}])"
