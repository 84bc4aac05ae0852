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
