import re

import numpy as np
import pytest
from PIL import Image

pytestmark = pytest.mark.long

FADE = """
SHADES = (0.0, 0.5, 1.0)
def fade(figure, value):
    figure.set_size_inches(1, 1)
    patch = figure.add_axes((0, 0, 1, 1), xticks=[], yticks=[]).patch
    for shade in SHADES:
        patch.set_color(str(shade))
        yield
env.Result("film", draw, env.Flow("one", lambda: 1), movie=fade)
"""


def shades(path):
    with Image.open(path) as strip:
        frames = np.split(np.asarray(strip.convert("L")), int(strip.info["comment"]))
    return [round(frame[50, 50] / 255, 1) for frame in frames]


def test_a_movie_has_a_frame_for_each_yield_and_is_never_stale(blank):
    blank.append("SConscript", FADE)
    blank.scons()
    assert shades(blank / "figs/film.movie.jpg") == [0, 0.5, 1]
    assert "Play a movie of 3 frames" in (blank / "figs/index.html").read_text()
    blank.edit("SConscript", "0.0, 0.5, 1.0", "1.0, 0.2")
    assert blank.made() == {"film"}
    assert shades(blank / "figs/film.movie.jpg") == [1, 0.2]
    assert "Blink between" in (blank / "figs/index.html").read_text()
    blank.scons("burn")
    assert not list((blank / "figs").glob("film*"))


def test_a_movie_needs_two_frames(blank):
    blank.append("SConscript", FADE.replace("0.0, 0.5, 1.0", "0.5,"))
    assert "at least two" in blank.scons(fails=True)


def test_figures_that_share_data_link_to_each_other(paper):
    paper.append("ch2_tides/SConscript", 'env.Result("ebb", story.draw_dots, level)')
    paper.scons()
    figures = re.findall(r'<figure id="(\w+)"(.*?)</figure>', (paper / "figs/index.html").read_text(), re.DOTALL)
    links = {name: re.findall(r'href="#(\w+)"', text) for name, text in figures}
    assert links == {"wave": [], "slope": [], "tide": ["ebb"], "ebb": ["tide"], "century": []}
