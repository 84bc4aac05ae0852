import numpy as np
import pytest

from data import bay


def test_mount_diablo_is_in_its_place_and_the_sea_is_at_zero(test_files):
    land = bay.load({name: test_files / "data" / name for name in ("N37W123.hgt", "N37W122.hgt")}).values
    north = land[900:]
    row, column = np.unravel_index(north.argmax(), north.shape)
    latitude, longitude = 38 - (1150 - 900 - row) / 1200, -123 + (500 + column) / 1200
    assert (latitude, longitude) == pytest.approx((37.8816, -121.9144), abs=0.001)
    assert north.max() == pytest.approx(1173, abs=30)
    assert not land[:200, :100].any()
