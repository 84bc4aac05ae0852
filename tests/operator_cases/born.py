import numpy as np

import giee
from numerics import noise


def born(**options):
    velocity = giee.Grid(2 + 0.1 * noise((6, 5)))
    return giee.Born(velocity, [(0.3, 0), (4, 1)], [(1, 0), (5, 0.5)], giee.Mesh(7, [giee.Axis(1.5, 0.3)]), **options)


OPERATORS = {
    "Born": born,
    "Born in a window": lambda: born(window=np.s_[::2, 2:], spreading=1),
    "stored": lambda: giee.Stored(born()),
    "stored and complex": lambda: giee.Stored(noise((4, 3), complex)),
    "causal convolution": lambda: giee.Convolution(noise(3), (2, 5), "causal"),
}
