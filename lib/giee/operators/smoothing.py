"""Smoothing by running sums, at a cost that does not depend on the window."""

from __future__ import annotations

from collections.abc import Callable, Iterable

from giee import kernels
from giee._checks import Array, Shape, ShapeLike, as_shape
from giee.operators.axes import along
from giee.operators.base import SelfAdjoint
from giee.operators.scratch import Scratch

LONGEST_WINDOW = 10**6  # samples, unless the axis is long too: starting each trace's sum costs a step for each


class BoxSmoothing(SelfAdjoint):
    """Smooth with a centred box of n samples: y[t] = Σ x[t + k] / n.

    What falls off an end is folded back, so a constant stays constant and the operator is its own
    adjoint. The book's ``boxconv``, section 1.1.13.

    Args:
        shape: the shape of the model and the data.
        window: n, an odd number of samples. Give one for all axes, or one for each. An axis with 1 is not smoothed.

    >>> BoxSmoothing((5,), 3) @ [3.0, 0.0, 0.0, 6.0, 0.0]
    array([2., 1., 2., 2., 2.])
    """

    def __init__(self, shape: ShapeLike, window: ShapeLike) -> None:
        super().__init__(shape)
        self._window = per_axis(window, self.model_shape, "window")
        if not all(size % 2 for size in self._window):
            raise ValueError(f"window must be odd, so that the box has a centre, not {window!r}")

    def _forward(self, model: Array, out: Array) -> None:
        _each_axis(kernels.recursions.box_mean, model, [size // 2 for size in self._window], out, identity_size=0)


class TriangleSmoothing(SelfAdjoint):
    """Smooth with a triangle, which is two boxes of n samples: y[t] = Σ (n − |k|) x[t + k] / n² over |k| < n.

    The ends are folded back as in ``BoxSmoothing``. The book's ``triangle``, section 1.1.13.

    Args:
        shape: the shape of the model and the data.
        radius: n, in samples. Give one for all axes, or one for each. An axis with 1 is not smoothed.

    >>> TriangleSmoothing((5,), 2) @ [4.0, 0.0, 0.0, 4.0, 0.0]
    array([3., 1., 1., 2., 1.])
    """

    def __init__(self, shape: ShapeLike, radius: ShapeLike) -> None:
        super().__init__(shape)
        self._radius = per_axis(radius, self.model_shape, "radius")

    def _forward(self, model: Array, out: Array) -> None:
        _each_axis(kernels.recursions.triangle_mean, model, self._radius, out, identity_size=1)


def _each_axis(kernel: Callable[..., None], x: Array, sizes: Iterable[int], out: Array, identity_size: int) -> None:
    """Run the kernel along each axis in turn. Skip an axis whose size is ``identity_size``, which changes nothing."""
    passes = [(axis, size) for axis, size in enumerate(sizes) if size != identity_size]
    if not passes:
        out[...] = x
    with Scratch(x.shape, x.dtype) as spare:
        for number, (axis, size) in enumerate(passes):
            smooth = out if (len(passes) - number) % 2 else spare  # alternate, so that the last is ``out``
            kernel(along(x, axis), size, along(smooth, axis))
            x = smooth


def per_axis(sizes: ShapeLike, shape: Shape, what: str) -> Shape:
    result = as_shape(sizes, what) * (1 if isinstance(sizes, Iterable) else len(shape))
    if len(result) != len(shape):
        raise ValueError(f"{what} {result} needs one size for each axis of shape {shape}")
    if any(size > max(10 * length, LONGEST_WINDOW) for size, length in zip(result, shape, strict=True)):
        raise ValueError(f"{what} {result} is counted in samples, and is far too long for shape {shape}")
    return result
