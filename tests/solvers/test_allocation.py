"""Once it is under way, a solver makes no array of the problem's size."""

import tracemalloc

import numpy as np
import pytest
import scipy.sparse

import giee
from giee.solvers.goals import Goals
from giee.solvers.iterative.stepper import MethodOptions
from giee.solvers.solve import METHODS
from numerics import noise

SHAPE = 640, 500
SIZE = SHAPE[0] * SHAPE[1]
ALLOWED = SIZE  # bytes, so less than a mask. NumPy's buffers and a percentile's sample do not grow with the problem.
PEF = giee.HelixFilter([(0, 1), (0, 7), (1, 0)], [-0.3, 0.1, -0.4])
TIME = giee.Mesh(SHAPE[1])


def single(shape=SHAPE, seed=0):
    return noise(shape, np.float32, seed)


def points():
    return 250 + 80 * noise((SIZE, 2))


OPERATORS = {
    "product": lambda: giee.Gradient(SHAPE) @ giee.HelixDivision(PEF, SHAPE) @ giee.Diagonal(noise(SHAPE)),
    "sum": lambda: giee.Laplacian(SHAPE) - 2 * giee.Difference(SHAPE).H + giee.Identity(SHAPE),
    "complex multiple": lambda: (1 + 2j) * giee.Difference(SHAPE),
    "vstack": lambda: giee.vstack([giee.Gradient(SHAPE), giee.LowCut(SHAPE, 0.9), giee.LowCut(SHAPE, 0.9, axis=0)]),
    "hstack": lambda: giee.hstack([giee.BoxSmoothing(SHAPE, 3), giee.TriangleSmoothing(SHAPE, 3)]),
    "masked helix": lambda: giee.HelixConvolution(PEF, SHAPE, single() > 0),
    "convolution": lambda: giee.Convolution([1.0, 2.0], SHAPE) @ giee.CausalIntegration(SHAPE),
    "filter": lambda: giee.FilterConvolution(noise(SHAPE).cumsum(axis=1), 9),
    "copies": lambda: giee.Spray((642, 502), 2) @ giee.Padding(SHAPE, 1) @ giee.Diagonal(single()),
    "binning": lambda: giee.Binning(giee.Mesh(SHAPE), points()),
    "interpolation": lambda: giee.Interpolation(giee.Mesh(SHAPE), points()),
    "patching": lambda: giee.Patching(SHAPE, (300, 300), (3, 3)),
    "moveout": lambda: giee.NormalMoveout(TIME, np.arange(640), 3.0) @ giee.Diagonal(single()),
    "plane waves": lambda: giee.PlaneWaveDestructor(SHAPE, single((639, 499))),
    "Fourier": lambda: giee.Fourier(SHAPE) @ giee.Diagonal(single()),
    "Radon": lambda: giee.Radon(TIME, np.arange(640), [0, 5, 20]),
    "diffraction": lambda: giee.Diffraction(giee.Mesh(SHAPE), [100, 300], 2.0),
    "integral": lambda: giee.GaussianKernel(giee.Mesh(SHAPE), points()[:6], 100),
    "stored": lambda: giee.Stored(scipy.sparse.diags_array(noise(SIZE))),
    "varying": lambda: giee.VaryingConvolution(giee.VaryingFilter(PEF.offsets, single((3, 4, 5))), SHAPE),
    "Born": lambda: giee.Born(giee.Grid(np.ones(SHAPE)), [(0, 0)], [(300, 0)], giee.Mesh(900)),
}


def allocated(stepper):
    """The most bytes that two steps hold at once, after a first step has allocated its scratch arrays."""
    assert stepper.step()
    tracemalloc.start()
    try:
        assert stepper.step()
        assert stepper.step()
        return tracemalloc.get_traced_memory()[1]
    finally:
        tracemalloc.stop()


def start(operator, method="cd", options=None, **goals):
    return METHODS[method].start(Goals(operator, single(operator.data_shape, 1), **goals), options or MethodOptions())


def test_the_measurement_detects_an_allocation():
    weights = single()
    assert allocated(start(giee.Operator(weights.__mul__, weights.__mul__, SHAPE, SHAPE))) > 4 * ALLOWED


@pytest.mark.parametrize("name", OPERATORS)
def test_operators(name):
    assert allocated(start(OPERATORS[name]())) < ALLOWED


@pytest.mark.parametrize("method", METHODS)
def test_methods_with_a_weight_a_preconditioner_and_a_mask(method):
    is_sparse = METHODS[method].penalty is giee.Absolute
    options = MethodOptions(model_penalty=giee.Absolute() if is_sparse else None, inner=2)
    goals = {"weight": single(seed=2), "preconditioner": giee.HelixDivision(PEF, SHAPE), "known": single() > 1}
    assert allocated(start(giee.Laplacian(SHAPE), method, options, eps=0.1, **goals)) < ALLOWED


@pytest.mark.parametrize(
    ("method", "options"),
    [
        ("cd", MethodOptions(giee.Hyperbolic(), giee.Hyperbolic(0.1))),
        ("irls", MethodOptions(model_penalty=giee.Absolute(), inner=2)),
    ],
)
def test_penalties_with_a_regularizer(method, options):
    goals = {"regularizer": giee.Gradient(SHAPE), "eps": 0.5, "known": single() > 1, "start": single()}
    assert allocated(start(giee.Identity(SHAPE), method, options, **goals)) < ALLOWED
