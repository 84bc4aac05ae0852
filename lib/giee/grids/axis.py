"""The Axis: where the evenly spaced samples along one dimension lie."""

from dataclasses import dataclass

import numpy as np

from giee._checks import Array, as_number


@dataclass(frozen=True)
class Axis:
    """The coordinates along one dimension of a Grid or Mesh: sample i lies at origin + i × step.

    Args:
        origin: the coordinate of sample 0, in ``unit``.
        step: the distance from each sample to the next, in ``unit``. It may be negative, but not zero.
        label: the name of the coordinate, such as "time".
        unit: the unit of the coordinate, such as "s".
    """

    origin: float = 0.0
    step: float = 1.0
    label: str = ""
    unit: str = ""

    def __post_init__(self) -> None:
        object.__setattr__(self, "origin", as_number(self.origin, "an axis's origin"))
        object.__setattr__(self, "step", as_number(self.step, "an axis's step"))
        if self.step == 0:
            raise ValueError("an axis's step must not be zero")


def sample_coordinates(axis: Axis, size: int) -> Array:
    """Return the coordinates of the axis's first ``size`` samples."""
    return axis.origin + axis.step * np.arange(size)


def slice_axis(axis: Axis, size: int, part: slice) -> Axis:
    """Return the Axis of the samples that ``part`` selects from the axis's first ``size``."""
    start, _, step = part.indices(size)
    return Axis(axis.origin + start * axis.step, step * axis.step, axis.label, axis.unit)
