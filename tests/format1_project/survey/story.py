import numpy as np

import giee


def read_depths(path):
    return giee.Grid(np.loadtxt(path), [giee.Axis(0, 10, "distance", "m")], "depth", "m")


def fill(depths, *, roughener):
    return giee.fill(depths, roughener=roughener)


def tide():
    return np.cos(np.arange(4.0))


def draw(figure, depths, tide):
    figure.set_size_inches(1, 0.5)
    figure.add_axes((0, 0, 1, 1), xticks=[], yticks=[]).plot(np.asarray(depths) + np.asarray(tide))


def is_linear(depths, tide):
    np.testing.assert_allclose(depths.values, [0, 2, 4, 6], atol=1e-9)
