"""Convolution with a filter that is interpolated from a mesh, on arrays viewed as (row, sample)."""

from numba import njit, uint64
from numpy.typing import NDArray


@njit(cache=True, nogil=True, fastmath={"contract"})
def add_tap(x: NDArray, field: NDArray, blends: tuple, place: tuple, line: NDArray, adjoint: bool, y: NDArray) -> None:
    """Add one tap, y[row, t] += a[row, t] x[row − up, t − lag], in the given rows, or apply its adjoint.

    The coefficient a is interpolated from the nodes of ``field`` in two stages. A weighted sum of the field's rows
    gives the ``line`` of nodes for this row, and each sample is then interpolated between two nodes of that line.
    """
    (starts, nodes, weights, left, fractions), (rows, up, lag) = blends, place
    for row in rows:
        for j in range(line.size):
            line[j] = 0
        for k in range(starts[row], starts[row + 1]):
            for j in range(field.shape[1]):
                line[j] += weights[k] * field[nodes[k], j]
        for t in range(max(lag, 0), x.shape[1] + min(lag, 0)):
            late, early = uint64(t), uint64(t - lag)
            a = (1 - fractions[late]) * line[uint64(left[late])] + fractions[late] * line[uint64(left[late] + 1)]
            if adjoint:
                y[row - up, early] += a.conjugate() * x[row, late]
            else:
                y[row, late] += a * x[row - up, early]
