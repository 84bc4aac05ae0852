"""The worked answers in book/ch1_adjoints/notes.md."""

import numpy as np

import giee


def test_a_triangle_is_the_double_integral_of_three_spikes():
    t, spikes = np.arange(30), np.zeros(30)
    spikes[[5, 11, 17]] = 1, -2, 1
    C = giee.CausalIntegration(30)
    np.testing.assert_array_equal(C @ C @ spikes, np.maximum(6 - np.abs(t - 10), 0))


def test_the_adjoint_of_binning_sums_and_needs_the_counts_to_invert():
    B = giee.Binning(giee.Mesh(3), [0.1, -0.2, 0.3, 1.0, 2.2, 1.9])
    model = np.array([5.0, 7.0, 4.0])
    np.testing.assert_allclose(B.H @ B @ model, [15, 7, 8])
    np.testing.assert_allclose(B.H @ B @ model / (B.H @ np.ones(6)), model)
