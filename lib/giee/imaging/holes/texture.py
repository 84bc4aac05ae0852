"""The equations with which ``fill`` continues a texture by a prediction-error filter, or PEF (section 7.7)."""

from collections import defaultdict
from collections.abc import Callable, Iterator

import numpy as np

from giee._checks import Array, Shape, ShapeLike
from giee.helix.filter import HelixFilter
from giee.helix.operators import HelixConvolution
from giee.helix.pef import blank_pef, estimate_pef
from giee.operators.derivatives import Difference
from giee.operators.diagonal import Diagonal
from giee.solvers.direct.stencil import Stencil, label_holes
from giee.solvers.penalties import safe_rms

PEF_SIDES = {1: 20, 2: 10, 3: 4}  # of the largest box tried, by dimension
EQUATIONS_PER_COEFFICIENT = 5
EQUATIONS_PER_KNOWN = 0.05  # or the filter would learn from one corner of the data, such as a few long traces
LEAST_WEIGHT = 1e-5  # keeps the equations nonsingular when the prediction is perfect
TILE = 40_000  # samples in a tile: holes that begin in the same tile are filled together


def pef_stencils(pef: HelixFilter, values: Array, known: Array) -> Callable[[Shape], list[Stencil]]:
    """Return a function that builds the fill's equations for a window of any shape.

    The equations are prediction errors whose inputs are all in the window, so that nothing wraps around or is pulled to
    zero at its edges.
    """
    error = safe_rms((HelixConvolution(pef, values.shape) @ values)[pef.outputs(known)])

    def weight(samples: Array) -> float:
        return max(error / size, LEAST_WEIGHT) if (size := safe_rms(samples)) else 1.0

    steps, of_values = np.eye(values.ndim, dtype=np.int64), weight(values[known])
    of_slopes = [
        weight((Difference(values.shape, axis) @ values)[known & np.roll(known, -1, axis)])
        for axis in range(values.ndim)
    ]

    def stencils_on(shape: Shape) -> list[Stencil]:
        inside = pef.outputs(np.ones(shape, bool))
        forward = HelixConvolution(pef, shape, inside)
        # The reversed PEF predicts equally well, and its outputs cover the first rows too.
        backward = Diagonal(np.flip(inside)) @ HelixConvolution(pef, shape).H
        stencils = [Stencil(forward, pef.offsets), Stencil(backward, -pef.offsets)]

        # Along the sides neither filter has outputs. There, damp the values and slopes to the data's own size.
        sides = ~inside & ~np.flip(inside)
        stencils.append(Stencil(Diagonal(sides * of_values), steps[:0]))
        for axis, of_slope in enumerate(of_slopes):
            touching = sides | np.roll(sides, -1, axis)
            stencils.append(Stencil(Diagonal(touching * of_slope) @ Difference(shape, axis), -steps[[axis]]))
        return stencils

    return stencils_on


def windows(pef: HelixFilter, known: Array) -> Iterator[tuple[tuple[slice, ...], Array]]:
    """Yield windows that can be filled independently, each with the mask of the samples to fill in it."""
    from scipy.ndimage import find_objects

    span = int(np.ptp(np.vstack([pef.offsets, [0] * known.ndim]), axis=0).max())
    numbers, side = label_holes(~known, span), round(TILE ** (1 / known.ndim))
    boxes, tiles = find_objects(numbers), defaultdict(list)
    for index, box in enumerate(boxes):
        tiles[tuple(edge.start // side for edge in box)].append(index)
    for members in tiles.values():
        window = tuple(
            slice(max(min(edge.start for edge in edges) - span - 1, 0), max(edge.stop for edge in edges) + span + 1)
            for edges in zip(*(boxes[index] for index in members), strict=True)
        )
        yield window, np.isin(numbers[window] - 1, members)


def learn_pef(gapped: Array, box: ShapeLike | None) -> HelixFilter:
    """Estimate the fill's PEF. If that is refused and the holes are whole traces, say what fills those."""
    try:
        return largest_pef(gapped) if box is None else estimate_pef(gapped, box)
    except ValueError as error:
        missing = np.isnan(gapped)
        if gapped.ndim in (2, 3) and "is missing" in str(error) and (missing == missing[..., :1]).all():
            raise ValueError(f"{error} To fill whole traces, use interpolate_traces, or `giee interpolate`.") from None
        raise


def largest_pef(gapped: Array) -> HelixFilter:
    """Estimate the PEF in the largest box that the known values determine well, or else in the smallest box."""
    known, sides = ~np.isnan(gapped), range(PEF_SIDES.get(gapped.ndim, 3), 2, -1)
    for first, others in [*zip(sides, sides, strict=True), (2, 3), (2, 2)]:
        wanted = first, *[others] * (gapped.ndim - 1)
        box = tuple(min(side, max(size // 2, min(size, 2))) for side, size in zip(wanted, gapped.shape, strict=True))
        # On an axis where the box has two samples, put the 1 first, or it would have no neighbour along that axis.
        center = 0, *(side // 2 if side > 2 else 0 for side in box[1:])
        blank = blank_pef(box, center)
        enough = max(EQUATIONS_PER_COEFFICIENT * len(blank.offsets), EQUATIONS_PER_KNOWN * known.sum())
        if blank.outputs(known).sum() >= enough:
            break
    return estimate_pef(gapped, box, center=center)
