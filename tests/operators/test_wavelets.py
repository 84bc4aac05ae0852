import numpy as np
import pytest

import giee


def test_a_ricker_pulse_has_its_closed_form_spectrum():
    spectrum = 0.004 * np.abs(np.fft.rfft(giee.ricker(15, 0.004), 500))
    f = np.fft.rfftfreq(500, 0.004)
    np.testing.assert_allclose(spectrum, 2 * f**2 / (np.sqrt(np.pi) * 15**3) * np.exp(-((f / 15) ** 2)), atol=1e-9)
    assert f[spectrum.argmax()] == 15


def test_an_aliased_pulse_is_refused():
    with pytest.raises(ValueError, match="Nyquist"):
        giee.ricker(15, 4)


@pytest.mark.parametrize("dtype", [np.float32, np.float64])
def test_at_given_times_the_pulse_has_its_peak_zeros_and_troughs(dtype):
    times = (np.sqrt([0, 0.5, 1.5]) / (15 * np.pi) * [[1], [-1]]).astype(dtype)
    values = giee.ricker(15, times=times)
    assert values.dtype == dtype
    np.testing.assert_allclose(values, [[1, 0, -2 * np.exp(-1.5)]] * 2, atol=10 * np.finfo(dtype).eps)


@pytest.mark.parametrize(
    ("arguments", "message"),
    [
        ({}, "either"),
        ({"step": 0.004, "times": [0]}, "either"),
        ({"times": [np.nan]}, "finite"),
        ({"times": [1j]}, "real"),
    ],
)
def test_bad_sampling_is_refused(arguments, message):
    with pytest.raises(ValueError, match=message):
        giee.ricker(15, **arguments)
