"""Finding the samples that a number such as −9999 marks as missing."""

import numpy as np

from giee._checks import Array

LARGEST_SINGLE = 3.4e38, 3.403e38  # the range in which people and programs write single precision's largest number


def is_marked(values: Array, marker: float) -> Array:
    """Return where the values equal the marker, as it is or as single precision rounds it.

    A marker such as −3.4e38 also matches the number that it abbreviates, −3.4028235e38.
    """
    if values.dtype.kind not in "fc":
        return values == marker
    low, high = LARGEST_SINGLE
    with np.errstate(over="ignore"):
        if low <= abs(marker) <= high or abs(marker) == float(np.float32(low)):
            return values.real * np.float32(np.sign(marker)) >= np.float32(low)
        single = np.float32(marker)
        found = values == float(marker)
        return found | (values == single) if single and np.isfinite(single) else found
