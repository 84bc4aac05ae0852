"""Least squares for a filter in a wide hole, preconditioned by dividing by the filter's power spectrum."""

from collections.abc import Callable

import numpy as np

from giee._checks import Array
from giee.solvers.direct.stencil import Stencil
from giee.solvers.multigrid.cycle import ConjugateGradients

TOLERANCE = 1e-10
SMOOTHED_SHARE = 0.1  # how much of the smoothed spectrum is added to the filter's own


def iterate_stencils(
    stencils: list[Stencil], start: Array, known: Array, offsets: Array, coefficients: Array, most: int
) -> tuple[Array, bool]:
    """Solve as ``solve_stencils`` does, but in up to ``most`` iterations. Return the model, and whether it converged.

    Apart from their edges, the stencils should be the filter with a leading 1 and these coefficients.
    """
    model, free = start.astype(np.result_type(start, coefficients, np.float64)), ~known

    def normal(m: Array) -> Array:
        return np.asarray(sum(stencil.operator.H @ (stencil.operator @ m) for stencil in stencils))

    def on_free(function: Callable[[Array], Array]) -> Callable[[Array, Array], None]:
        def apply(x: Array, out: Array) -> None:
            whole[free] = x.view(model.dtype)
            out.view(model.dtype)[:] = function(whole)[free]

        return apply

    whole, right_side = np.zeros_like(model), -normal(model)[free].view(np.float64)
    division = _division(offsets, coefficients.astype(model.dtype), free)
    change, has_converged = ConjugateGradients(right_side.size, on_free(normal), on_free(division)).solve(
        right_side, TOLERANCE, most
    )
    model[free] += change.view(model.dtype)
    return model, has_converged


def _division(offsets: Array, coefficients: Array, free: Array) -> Callable[[Array], Array]:
    """Return the preconditioner: a function that divides by the filter's power spectrum.

    A hole is too small to resolve the spectrum's deep notches, and dividing by them would overshoot at its rim. So they
    are filled with some of T. Chan's smoothed spectrum, in which each lag counts as often as it fits in the holes.
    """
    from scipy import fft

    forward, inverse = (fft.fftn, fft.ifftn) if coefficients.dtype.kind == "c" else (fft.rfftn, fft.irfftn)
    shape = [fft.next_fast_len(int(n), real=True) for n in free.shape + 2 * np.abs(offsets).max(axis=0)]
    taps = np.zeros(shape, coefficients.dtype)
    taps.flat[0], taps[tuple(offsets.T)] = 1, coefficients
    power = np.abs(forward(taps)) ** 2
    fits = inverse(np.abs(forward(free, shape)) ** 2, shape) / free.sum()
    power += SMOOTHED_SHARE * np.abs(forward(inverse(power, shape) * fits))
    window = tuple(map(slice, free.shape))
    return lambda x: inverse(forward(x, shape) / power, shape, overwrite_x=True)[window]
