"""The public ``vstack``, which chooses between a stack in this process and one on a cluster."""

from __future__ import annotations

from collections.abc import Iterable
from typing import Any

from giee.operators.base import Operator
from giee.operators.stacks import local_vstack


def vstack(operators: Iterable[Any], *, cluster: Any = None) -> Operator:
    """Stack operators that share a model into the column [A; B; …]. The book's ``column0``.

    Args:
        operators: the blocks, which must have the same ``model_shape``. Each is anything that ``as_operator``
            takes. On a cluster it may also be a function that makes the operator on the worker, or a Dask future.
        cluster: a Dask scheduler's address, or a Client. The blocks then live on its workers, and ``solve``
            keeps their data and residuals there too.

    Returns:
        An operator whose data are the blocks' data, flattened and joined in order.

    >>> import numpy as np
    >>> vstack([np.eye(2), np.ones((1, 2))]) @ np.array([1.0, 2.0])
    array([1., 2., 3.])
    """
    if cluster is None:
        return local_vstack(operators)
    from giee.cluster.stack import ClusterStack

    return ClusterStack(operators, cluster)
