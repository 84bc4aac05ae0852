import io

import matplotlib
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


def test_wiggles_fill_their_positive_lobes_up_to_the_zero_crossings():
    (panel,) = plot.panels(Figure(), size=(3, 3))
    plot.wiggle(panel, [[-1.0, 1.0, -3.0, -1.0]], peak=0.9)
    (lobe,) = panel.collections[0].get_paths()
    assert lobe.vertices[:5].tolist() == [[0, 0], [0, 0.5], [1, 1], [0, 1.25], [0, 3]]


def test_dots_are_hollow_where_unknown():
    (panel,) = plot.panels(Figure(), size=(3, 3))
    plot.dots(panel, [5.0, 6.0, 7.0], known=[True, False, True])
    solid, hollow = panel.lines[1:]
    assert (solid.get_ydata().tolist(), hollow.get_xydata().tolist()) == ([5, 7], [[1, 6]])
    assert hollow.get_markerfacecolor() == "white"


def test_a_cube_shows_the_three_slices_through_a_point():
    values = np.arange(24.0).reshape(2, 3, 4)
    top, front, side = (panel.images[0].get_array() for panel in plot.cube(Figure(), giee.Grid(values), (1, 2, 3)))
    assert (top == values[:, :, 3]).all() and (front == values[1].T).all() and (side == values[:, 2].T).all()


def test_a_movie_keeps_one_scale():
    (panel,) = plot.panels(Figure(), size=(3, 3))
    frames = [giee.Grid(np.full((2, 2), value)) for value in (1.0, 3.0)]
    seen = [
        (panel.get_title(), panel.images[0].get_array()[0, 0], panel.images[0].get_clim())
        for _ in plot.movie(panel, frames, ["a", "b"])
    ]
    assert seen == [("a", 1, (1, 3)), ("b", 3, (1, 3))]


def test_dollars_in_titles_labels_and_units_stay_text():
    words = "$x^ & <$"  # as mathematics, this could not be drawn at all
    axis = giee.Axis(label=words, unit=words)
    figure = Figure()
    panels = plot.panels(figure, 3, size=(9, 3), share=False)
    square = giee.Grid(np.eye(2), [axis, axis], words)
    plot.colorbar(plot.image(panels[0], square, words))
    plot.wiggle(panels[1], square, words, labels=[words, words])
    plot.dots(panels[2], square[0], words)
    with matplotlib.rc_context({"svg.fonttype": "none"}):
        figure.savefig(page := io.StringIO(), format="svg")
    assert page.getvalue().count("$x^ &amp; &lt;$") == 17


@pytest.mark.parametrize(
    ("shape", "unit", "aspect"),
    [((24, 600), "", "auto"), ((600, 24), "", "auto"), ((60, 90), "", 1), ((24, 600), "m", 1)],
)
def test_a_long_section_with_no_units_is_no_sliver(shape, unit, aspect):
    grid = giee.Grid(np.zeros(shape), [giee.Axis(unit=unit)] * 2)
    assert giee.plot.image(Figure().subplots(), grid).axes.get_aspect() == aspect
