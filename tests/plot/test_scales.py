import matplotlib
import numpy as np
import pytest
from matplotlib.backends.backend_agg import FigureCanvasAgg
from matplotlib.colors import LogNorm
from matplotlib.figure import Figure

import giee
from giee import plot

RAMP = np.array([[0.0, 1.0], [2.0, np.nan]])


def notes(figure):
    FigureCanvasAgg(figure).draw()
    return [text.get_text() for panel in figure.axes for text in panel.texts]


def test_no_colour_map_holds_its_colour_for_no_data():
    panel = Figure().subplots()
    for name in matplotlib.colormaps:
        colors = plot.image(panel, RAMP, cmap=name, note=False).get_cmap()
        assert np.linalg.norm(colors(np.linspace(0, 1, 256)) - colors.get_bad(), axis=1).min() > 0.15, name


@pytest.mark.parametrize(
    ("scale", "ends"),
    [((0, 2), "neither"), ((1e-7, 2), "neither"), ((0.5, 2), "min"), ((0, 1.5), "max"), ((0.5, 1.5), "both")],
)
def test_a_colour_bar_has_arrows_where_it_clips(scale, ends):
    assert plot.colorbar(plot.image(Figure().subplots(), RAMP, scale=scale)).extend == ends


def test_arrows_follow_a_log_scale_and_the_panels_that_share_the_bar():
    picture = plot.image(Figure().subplots(), [[1e-9, 1.0]])
    picture.set_norm(LogNorm(1e-8, 1))
    assert plot.colorbar(picture).extend == "min"
    left, right = Figure().subplots(1, 2)
    plot.image(left, 2 * RAMP, scale=(0, 2))
    assert plot.colorbar(plot.image(right, RAMP, scale=(0, 2))).extend == "max"


def test_an_image_states_its_scale_if_it_differs_and_no_bar_shows_it():
    left, right = (figure := Figure()).subplots(1, 2)
    plot.image(left, giee.Grid(RAMP, unit="m"), scale=(-2, 2))
    picture = plot.image(right, RAMP, scale=(-2, 2))
    assert notes(figure) == ["", ""]
    picture.set_clim(0, 0.2)
    assert notes(figure) == ["scale ±2 m", "scale 0 to 0.2"]
    plot.colorbar(picture)
    assert notes(figure) == ["scale ±2 m", ""]


def test_wiggles_state_their_gain():
    plot.wiggle((figure := Figure()).subplots(), giee.Grid([[0, 1.8], [0, -1.0]], unit="Pa"))
    assert notes(figure) == ["spacing = 2 Pa"]


def test_a_movie_of_a_raster_keeps_north_up():
    raster = giee.Grid(
        np.eye(2), [giee.Axis(1, -1, "northing", "m"), giee.Axis(0, 1, "easting", "m")], crs="EPSG:32633"
    )
    for _ in plot.movie(panel := Figure().subplots(), [raster, raster], ["a", "b"]):
        assert panel.images[0].get_array().tolist() == [[0, 1], [1, 0]]
