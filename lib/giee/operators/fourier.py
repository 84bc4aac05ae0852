"""The discrete Fourier transform."""

from collections.abc import Iterable

from giee._checks import Array, ShapeLike, as_axis
from giee.operators.base import BuiltIn


class Fourier(BuiltIn):
    """d[k] = Σ m[j] exp(−2πi j k / n) / √n along the ``axes``, by default all, in the order of ``np.fft.fftfreq``.

    With this scale the adjoint is the inverse. ``Fourier(shape).H`` synthesizes a signal from its spectrum.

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

        out[...] = fft.fftn(model, axes=self._axes, norm="ortho")

    def _adjoint(self, data: Array, out: Array) -> None:
        from scipy import fft

        out[...] = fft.ifftn(data, axes=self._axes, norm="ortho")
