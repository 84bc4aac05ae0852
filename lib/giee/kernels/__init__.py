"""Numba loops on plain arrays. Their callers check the arguments.

A module here loads, with numba, when it is first used. None imports another, because numba's
disk cache does not notice an edit to a callee in another file.

Indices are cast to ``uint64`` in inner loops: a signed index might wrap around, and the test
for that stops the loop from being vectorized.
"""

from typing import TYPE_CHECKING

from giee import _lazy

if TYPE_CHECKING:
    from giee.kernels import (
        bands,
        born,
        columns,
        convolution,
        cuts,
        denormals,
        differences,
        diffraction,
        eikonal,
        graphs,
        helix,
        hyperbolic,
        radon,
        recursions,
        rotations,
        sampling,
        shrinkage,
        surface,
        varying,
        vectors,
    )
else:
    __getattr__, __dir__, __all__ = _lazy.exports(__name__)
