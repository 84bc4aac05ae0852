"""Worked answers to the exercises of chapter 3, as book/ch3_regularization/notes.md discusses them."""

from math import nan

import numpy as np
import pytest

import giee

GIVEN = np.array([nan, nan, nan, nan, 1, nan, 2, 1, 2, nan, nan, nan, nan, nan, nan])
MISSING = np.isnan(GIVEN)


def restore(filter, niter=30, ends="transient"):
    F = giee.Convolution(filter, GIVEN.shape, ends)
    return giee.solve(F, np.zeros(F.data_shape), niter, known=~MISSING, start=GIVEN).model


def test_1_internal_convolution_frees_the_ends():
    assert np.allclose(restore([1, -1])[8:], np.linspace(2, 0, 8)[:-1])
    assert np.allclose(restore([1, -1], ends="internal")[8:], 2)
    assert np.allclose(np.diff(restore([-1, 2, -1], ends="internal")[7:]), 1)


def test_2_the_curve_is_a_cubic_and_no_parabola():
    signal = restore([-1, 2, -1])
    assert np.allclose(np.convolve(signal, [1, -4, 6, -4, 1], "same")[MISSING], 0)
    tail, x = signal[7:], np.arange(8)
    parabola, cubic = (np.abs(np.polyval(np.polyfit(x, tail, degree), x) - tail).max() for degree in (2, 3))
    assert cubic < 1e-9 and parabola > 0.1


@pytest.mark.parametrize(("filter", "needed"), [([1, -1], 11), ([-1, 2, -1], 11), ([1, 1], 11), ([1, 0, -1], 5)])
def test_3_iterations_number_the_free_values_unless_eigenvalues_repeat(filter, needed):
    F = np.column_stack([np.convolve(impulse, filter) for impulse in np.eye(GIVEN.size)])
    exact = np.linalg.lstsq(F[:, MISSING], -F[:, ~MISSING] @ GIVEN[~MISSING])[0]
    early, done = (np.abs(restore(filter, n)[MISSING] - exact).max() for n in (needed - 1, needed))
    assert early > 1e-4 and done < 1e-7
    assert np.unique(np.linalg.eigvalsh(F[:, MISSING].T @ F[:, MISSING]).round(9)).size == needed


def test_4_the_mean_is_fitted_with_the_missing_values():
    """Fit 0 ≈ A (m − μ) for both μ and the missing m. A is the signal's prediction-error filter."""
    size, rho = 60, 0.8
    known = (np.arange(size) < 20) | (np.arange(size) % 10 == 9)
    A = np.eye(size) - rho * np.eye(size, k=-1)
    A[0, 0] = np.sqrt(1 - rho**2)
    operator, held = np.column_stack([A, -A.sum(axis=1)]), np.append(known, False)

    def mean(values):
        start = np.zeros(size + 1)
        start[held] = values
        return giee.solve(operator, np.zeros(size), 200, known=held, start=start).model[-1]

    weights = np.array([mean(impulse) for impulse in np.eye(known.sum())])
    places = np.flatnonzero(known)
    covariance = rho ** np.abs(places[:, None] - places)
    best = np.linalg.solve(covariance, np.ones(places.size))
    assert np.allclose(weights, best / best.sum())
    assert weights[-2] > 5 * weights[10], "a lone sample counts for more than one in a crowd"
    plain = np.full(places.size, 1 / places.size)
    assert weights @ covariance @ weights < 0.7 * plain @ covariance @ plain


def test_5_gradient_and_laplacian_together_have_three_residuals_a_node():
    shape, tension = (12, 15), 0.3
    gradient, laplacian = giee.Gradient(shape), giee.Laplacian(shape)
    A = giee.vstack([np.sqrt(tension) * gradient, np.sqrt(1 - tension) * laplacian])
    assert np.prod(A.data_shape) == 3 * np.prod(shape)
    wells = np.full(shape, nan)
    wells[3, 3], wells[8, 5], wells[5, 11] = 1, -1, 2
    m = giee.solve(A, np.zeros(A.data_shape), 1000, known=~np.isnan(wells), start=wells).model
    load = tension * (gradient.H @ (gradient @ m)) + (1 - tension) * (laplacian @ (laplacian @ m))
    assert np.allclose(load[np.isnan(wells)], 0, atol=1e-8)


def test_6_interpolation_costs_four_times_binning_and_needs_no_finer_mesh():
    def surface(x, y):
        return np.sin(x / 3) * np.cos(y / 4)

    mesh, points = giee.Mesh((20, 20)), np.random.default_rng(0).uniform(0, 19, (4000, 2))
    B, L, data = giee.Binning(mesh, points), giee.Interpolation(mesh, points), surface(*points.T)
    impulses = np.eye(400).reshape(-1, 20, 20)
    assert [sum(np.count_nonzero(F @ each) for each in impulses) for F in (B, L)] == [4000, 4 * 4000]
    binned = giee.fill(B.mean(data))
    refined = giee.solve(L, data, 5, start=binned).model
    truth = surface(*np.meshgrid(np.arange(20), np.arange(20)))
    assert np.std(refined - truth) < 0.5 * np.std(binned - truth)


def test_7_polar_samples_reach_fourier_space_through_a_cartesian_mesh():
    """The body is a Gaussian off the axis, whose transform is known."""
    radius, angle = np.meshgrid(np.arange(0.25, 20, 0.5), np.arange(128) * 2 * np.pi / 128)
    points = np.column_stack([(radius * np.cos(angle)).ravel(), (radius * np.sin(angle)).ravel()])
    centre, width = np.array([3.0, -2.0]), 3.5
    data = np.exp(-((points - centre) ** 2).sum(axis=1) / (2 * width**2))

    mesh = giee.Mesh((48, 48), [giee.Axis(-24), giee.Axis(-24)])
    beyond = np.hypot(*np.meshgrid(mesh.coordinates(1), mesh.coordinates(0))) > 20
    goals = {"regularizer": giee.Laplacian(mesh.shape), "eps": 0.1, "known": beyond, "start": np.zeros(mesh.shape)}
    body = giee.solve(giee.Interpolation(mesh, points), data, 100, **goals).model
    spectrum = np.fft.fft2(np.fft.ifftshift(body))

    kx, ky = np.meshgrid(*[2 * np.pi * np.fft.fftfreq(48)] * 2)
    exact = 2 * np.pi * width**2 * np.exp(-(kx**2 + ky**2) * width**2 / 2 - 1j * (kx * centre[0] + ky * centre[1]))
    assert np.abs(spectrum - exact).max() < 0.01 * np.abs(exact).max()
