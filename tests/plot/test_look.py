import numpy as np
import pytest
from matplotlib.figure import Figure

import giee
from numerics import noise

TIME = giee.Axis(0, 0.004, "time", "s")


def look(data):
    giee.plot.look(figure := Figure(), data, "a title")
    return figure.axes


def test_time_runs_down_a_section_and_north_runs_up_a_map():
    values = noise((5, 9))
    (section,), (chart,) = look(giee.Grid(values, [giee.Axis(), TIME])), look(values)
    assert section.yaxis_inverted() and (section.images[0].get_array() == values.T).all()
    assert not chart.yaxis_inverted() and (chart.images[0].get_array() == values).all()


def test_a_table_is_a_map_of_its_points_or_a_curve():
    rows = noise((7, 3))
    chart = look(giee.Table(rows, ["depth", "lat", "lon"]))[0]
    assert (chart.collections[0].get_offsets() == rows[:, [2, 1]]).all() and chart.get_xlabel() == "lon"
    assert (look(giee.Table(rows[:, :2], ["t", "u"]))[0].lines[0].get_xydata() == rows[:, :2]).all()


def test_complex_values_show_amplitude_and_phase():
    amplitude, phase = look([[3j, -4.0]])
    assert amplitude.lines[0].get_ydata().tolist() == [3, 4]
    assert phase.lines[0].get_ydata() == pytest.approx([np.pi / 2, np.pi])


def test_a_cube_shows_its_middle_slices_and_more_axes_are_refused():
    values = noise((3, 5, 7))
    assert (look(values)[0].images[0].get_array() == values[:, :, 3]).all()
    with pytest.raises(ValueError, match="up to three axes"):
        look(np.ones((2, 2, 2, 2)))
