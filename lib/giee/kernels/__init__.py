"""Numba loops on plain arrays. Their callers check the arguments.

Each module is imported, with numba, when it is first used. No module imports another, because numba's
disk cache does not notice an edit to a callee in another file.

Indices are cast to ``uint64`` in inner loops: a signed index might be negative, and the test
for that stops the loop from being vectorized.

A cold build compiles every kernel. So a helper is ``register_jitable``, which compiles no entry
point for Python, and the kernels avoid ``np.full``, ``np.ones`` and integer powers, each of which
is compiled as a function of its own.
"""

from types import ModuleType
from typing import TYPE_CHECKING

from giee import _lazy

if TYPE_CHECKING:
    from giee.kernels import (
        alignment,
        bands,
        born,
        boxes,
        columns,
        convolution,
        cuts,
        denormals,
        differences,
        diffraction,
        eikonal,
        flows,
        graphs,
        helix,
        hyperbolic,
        kriging,
        radon,
        recursions,
        rotations,
        sampling,
        shifting,
        shrinkage,
        surface,
        varying,
        vectors,
        velocity_stack,
    )
else:
    _load, __dir__, __all__ = _lazy.exports(__name__)

    def __getattr__(name: str) -> ModuleType:
        if name not in __dir__():
            return _load(name)  # which raises AttributeError, with no import of numba
        from giee.kernels._loading import load_kernels

        return load_kernels(lambda: _load(name))
