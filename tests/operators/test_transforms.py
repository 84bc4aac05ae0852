"""The Radon and Fourier transforms, the Gaussian kernel, and gravity."""

import numpy as np
import pylops
import pytest
from scipy import integrate

import giee
from giee import Axis, Mesh
from numerics import assert_close, dense, noise

TIME = Mesh(37, [Axis(1.0, 0.004)])
OFFSETS = np.array([0.3, -2.0, 0.0, 1.1, 1.15])


@pytest.mark.parametrize(("curve", "g"), [("parabolic", (OFFSETS / 2) ** 2), ("linear", OFFSETS)])
def test_radon_sums_delayed_traces(curve, g):
    moveouts = [-1e30, -0.149, -0.0301, 0, 0.008, 0.0517, 0.147, 0.15, 9]
    m, t = noise((9, 37)), 0.004 * np.arange(-1, 38)
    expected = [
        sum(np.interp(t[1:-1] - p * x, t, np.pad(row, 1)) for p, row in zip(moveouts, m, strict=True)) for x in g
    ]
    assert_close(giee.Radon(TIME, OFFSETS, moveouts, curve) @ m, expected)


@pytest.mark.parametrize(("dtype", "tolerance"), [("f8", 1e-10), ("c16", 1e-10), ("f4", 1e-4)])
@pytest.mark.parametrize(("origin", "samples"), [(0, 1), (0, 8), (0, 203), (0.3, 77), (40, 50)])
def test_the_hyperbolic_radon_is_its_dense_matrix(origin, samples, dtype, tolerance):
    time, slownesses = Mesh(samples, [Axis(origin, 0.004)]), np.array([0, 0.01, 0.07, -0.1, 0.35, 1e30])
    t = time.coordinates(0)
    arrivals = np.hypot(t, np.outer(OFFSETS, slownesses)[..., None])
    matrix = np.maximum(1 - np.abs(arrivals[:, None] - t[:, None, None]) / 0.004, 0)  # on (h, t, p, τ)
    A, m, d = (
        giee.Radon(time, OFFSETS, slownesses, "hyperbolic"),
        noise((6, samples), dtype),
        noise((5, samples), dtype),
    )
    assert_close(A @ m, np.tensordot(matrix, m), tolerance)
    assert_close(A.H @ d, np.tensordot(d, matrix), tolerance)
    assert (A @ m).dtype == (A.H @ d).dtype == dtype


def test_the_slant_stack_is_that_of_pylops_away_from_the_ends():
    t, h, p = 0.004 * np.arange(80), 10.0 * np.arange(7), np.linspace(-3e-4, 3e-4, 5)
    peer = pylops.signalprocessing.Radon2D(t, h, p, kind="linear", centeredh=False, engine="numpy")
    d = noise((7, 80))
    assert_close((giee.Radon(Mesh(80, [Axis(0, 0.004)]), h, p, "linear").H @ d)[:, 8:-8], (peer.H @ d)[:, 8:-8])


def test_fourier_is_the_unitary_matrix_of_its_equation():
    k = np.arange(5)
    matrix = np.exp(-2j * np.pi * np.outer(k, k) / 5) / np.sqrt(5)
    assert_close(dense(giee.Fourier((5, 5))), np.kron(matrix, matrix))
    assert_close(dense(giee.Fourier((2, 5), axes=-1)), np.kron(np.eye(2), matrix))


def test_a_sparse_spectrum_is_recovered_from_a_third_of_the_samples():
    spectrum = np.zeros(128, complex)
    spectrum[[5, 40, 99]] = 1, 2j, -1 + 1j
    F = giee.Diagonal(np.random.default_rng(0).random(128) < 1 / 3) @ giee.Fourier(128).H
    fit = giee.solve(F, F @ spectrum, 2000, eps=1e-4, model_penalty=giee.Absolute(), method="fista")
    assert_close(fit.model, spectrum, 1e-3)


def test_the_gaussian_kernel_widens_a_gaussian():
    mesh = Mesh((81, 61), [Axis(-8, 0.2), Axis(9, -0.3)])
    points = noise((6, 2))
    bell = np.exp(-(mesh.coordinates(0)[:, None] ** 2 + (mesh.coordinates(1) - 1) ** 2))
    expected = np.pi * 4 / 5 * np.exp(-((points[:, 0] - 1) ** 2 + points[:, 1] ** 2) / 5)
    assert_close(giee.GaussianKernel(mesh, points, width=2) @ bell, expected)


def section(shape, depth, x, unit="m"):
    return Mesh(shape, [Axis(*depth, unit=unit), Axis(*x, unit=unit)])


def test_gravity_is_the_integral_over_each_cell():
    stations = [(0.0, 0.0), (130.0, -40.0), (90.0, 400.0)]
    found = giee.Gravity(section((2, 2), (50, 60), (0, 100)), stations) @ np.array([[0, 0], [0, 1.0]])
    for (r, depth), pull in zip(stations, found, strict=True):
        area = integrate.dblquad(lambda z, x: z / (x**2 + z**2), 50 - r, 150 - r, 80 - depth, 140 - depth)[0]
        assert pull == pytest.approx(2 * 6.6743e-6 * area)


def test_gravity_inside_a_slab_is_the_pull_of_what_is_below_less_what_is_above():
    found = giee.Gravity(section((1, 2), (50, 100), (-5e8, 1e9)), [(0, 0), (0, 25), (7, 50), (0, 100)]) @ np.ones(
        (1, 2)
    )
    assert_close(found, 2 * np.pi * 6.6743e-6 * np.array([100, 50, 0, -100]), 1e-5)


def test_gravity_is_the_same_in_kilometres_and_with_an_axis_reversed():
    density = noise((3, 4))
    expected = giee.Gravity(section((3, 4), (50, 100), (0, 200)), [100, 350]) @ density
    assert_close(
        giee.Gravity(section((3, 4), (0.05, 0.1), (0.6, -0.2), "km"), [0.1, 0.35]) @ density[:, ::-1], expected
    )


@pytest.mark.parametrize(
    ("make", "cause"),
    [
        (lambda: giee.Radon(np.arange(5), [1], [1]), "Mesh of one trace"),
        (lambda: giee.Radon(TIME, [1], [1], "elliptic"), "curve must be"),
        (lambda: giee.Radon(Mesh(5, [Axis(-1, 1)]), [1], [1], "hyperbolic"), "increase from zero"),
        (lambda: giee.Radon(TIME, [0, 0], [1]), "all zero"),
        (lambda: giee.Radon(TIME, [1], []), "moveouts must be a list"),
        (lambda: giee.Radon(TIME, [np.nan], [1]), "offsets must be finite"),
        (lambda: giee.Fourier((3, 4), axes=(1, -1)), "different axes"),
        (lambda: giee.Fourier(3, axes=1), "does not exist"),
        (lambda: giee.GaussianKernel(TIME, [1], 0), "width must be"),
        (lambda: giee.Gravity(Mesh((2, 2)), [0]), "both in 'm'"),
    ],
)
def test_bad_arguments_are_refused(make, cause):
    with pytest.raises(ValueError, match=cause):
        make()
