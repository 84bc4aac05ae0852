"""The discrete Fourier transform."""

from __future__ import annotations

from collections.abc import Callable, Iterable

import numpy as np

from giee._checks import Array, ShapeLike, as_axis
from giee.operators.base import BuiltIn


class Fourier(BuiltIn):
    """Take the unitary discrete Fourier transform: d[k] = Σ m[j] exp(−2πi j k / n) / √n.

    With this scale the adjoint is the inverse. ``Fourier(shape).H`` synthesizes a signal from its spectrum.

    The frequencies are in the order of ``np.fft.fftfreq``.

    Args:
        shape: the shape of the model and the data.
        axes: the axis or axes to transform. By default it is all of them.

    >>> Fourier((4,)) @ [1.0, 1.0, 1.0, 1.0]
    array([2.+0.j, 0.+0.j, 0.+0.j, 0.+0.j])
    """

    _is_complex = True

    def __init__(self, shape: ShapeLike, axes: int | Iterable[int] | None = None) -> None:
        super().__init__(shape)
        chosen = range(len(self.model_shape)) if axes is None else axes if isinstance(axes, Iterable) else [axes]
        self._axes = [as_axis(axis, self.model_shape) for axis in chosen]
        if not self._axes or len(set(self._axes)) < len(self._axes):
            raise ValueError(f"axes must name one or more different axes, not {axes!r}")

    def _forward(self, model: Array, out: Array) -> None:
        from scipy import fft

        self._transform(fft.fftn, model, out)

    def _adjoint(self, data: Array, out: Array) -> None:
        from scipy import fft

        self._transform(fft.ifftn, data, out)

    def _transform(self, transform: Callable[..., Array], x: Array, out: Array) -> None:
        out[...] = x
        result = transform(out, axes=self._axes, norm="ortho", overwrite_x=True)
        if not np.may_share_memory(result, out):  # SciPy works in place, but does not promise to
            out[...] = result
