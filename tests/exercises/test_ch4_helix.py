"""The worked answers in book/ch4_helix/notes.md."""

import numpy as np
import pytest

import giee
from book.ch4_helix.poisson import LEAD, PRINTED


def test_a_complex_signal_has_an_uneven_spectrum_that_factors_all_the_same():
    amplitude = np.abs(np.fft.fft([1, 2j], 64))
    assert (amplitude[16], amplitude[-16]) == pytest.approx((3, 1))
    np.testing.assert_allclose(giee.kolmogoroff(amplitude), np.pad([2, 1j], (0, 62)), atol=1e-8)


def test_the_printed_helix_derivative_passes_a_constant_and_roughen_does_not():
    level = np.full((20, 20), 40.0)
    assert LEAD * (giee.HelixConvolution(PRINTED, level.shape) @ level)[10, 10] == pytest.approx(7.32)
    np.testing.assert_allclose(giee.roughen(level), 0, atol=1e-12)


def test_the_helix_finds_a_cliff_where_rows_join_and_roughen_does_not():
    ramp = np.tile(np.arange(10.0), (4, 1))
    difference = giee.HelixConvolution(giee.HelixFilter([(0, 1)], [-1.0]), ramp.shape)
    np.testing.assert_array_equal((difference @ ramp)[2], [-9] + [1] * 9)
    assert np.abs(giee.roughen(ramp)).max() == pytest.approx(1, abs=0.1)
