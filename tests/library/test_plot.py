import numpy as np
import pytest
from matplotlib.backends.backend_agg import FigureCanvasAgg
from matplotlib.figure import Figure

import giee
from giee import plot

AXES = [giee.Axis(10, 2, "y", "km"), giee.Axis(-1, 0.5, "x", "km")]


@pytest.mark.parametrize("down", [False, True])
@pytest.mark.parametrize("transpose", [False, True])
def test_a_sample_is_drawn_at_its_coordinates(down, transpose):
    values = np.ones((3, 4))
    values[2, 1] = 0
    figure = Figure()
    (panel,) = plot.panels(figure, size=(3, 3))
    plot.image(panel, giee.Grid(values, AXES), scale=(0, 1), down=down, transpose=transpose)
    canvas = FigureCanvasAgg(figure)
    canvas.draw()
    pixels = np.asarray(canvas.buffer_rgba())[::-1, :, 0]
    for point, shade in ((-0.5, 14), 0), ((-0.5, 10), 255), ((0, 14), 255):
        column, row = panel.transData.transform(point[::-1] if transpose else point).astype(int)
        assert pixels[row, column] == shade
    assert (panel.yaxis_inverted(), panel.get_aspect()) == (down, 1)
    assert panel.get_xlabel() == ("y (km)" if transpose else "x (km)")


def test_limits_ignore_spikes_and_gaps():
    assert plot.limits(np.r_[np.linspace(0, 1, 999), 1e9, np.nan], clip=98) == pytest.approx((0.01, 0.99), abs=2e-3)
    assert plot.limits([1.0], [-3.0], clip=100, signed=True) == (-3, 3)


def test_wiggles_run_down_and_share_a_scale():
    (panel,) = plot.panels(Figure(), size=(3, 3))
    plot.wiggle(panel, giee.Grid([[0, 2.0], [0, -1.0]], AXES))
    assert [line.get_xdata()[1] for line in panel.lines] == pytest.approx([11.8, 11.1])
    assert panel.yaxis_inverted()


@pytest.mark.parametrize(("quantity", "label"), [(("depth", "m"), "depth (m)"), ((), "")])
def test_a_colorbar_names_the_quantity_or_nothing(quantity, label):
    (panel,) = plot.panels(Figure(), size=(3, 3))
    assert plot.colorbar(plot.image(panel, giee.Grid(np.eye(2), AXES, *quantity))).ax.get_ylabel() == label
