import html
import re
import shutil
import subprocess

import numpy as np
import pytest
from PIL import Image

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
# Types in the search box, follows a link to a hidden figure, and steps through the movie, as a reader would.
READER = """<script>(async () => {
  const seen = [], box = document.querySelector("nav input"), movie = document.querySelector(".movie");
  const look = (what) => seen.push(all(what).filter((e) => e.offsetParent).map((e) => e.id || e.dataset.figure).join());
  for (const words of ["SINE frequency", "gauge", "nothing like it"]) {
    box.value = words; box.dispatchEvent(new Event("input")); look("figure"); look("nav li");
  }
  document.querySelector('a[href="#slope"]').click(); look("figure");
  CanvasRenderingContext2D.prototype.drawImage = (strip, x, y) => seen.push(`${strip.complete} ${-y}`);
  movie.open = true;
  await new Promise((done) => setTimeout(done, 1600));
  document.title = seen.join("|");
})()</script>"""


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


@pytest.mark.skipif(not shutil.which("chromium"), reason="needs the chromium browser")
def test_search_and_movies_work_in_a_browser(paper, tmp_path):
    paper.append("ch2_tides/SConscript", "draw = lambda figure, value: figure.text(0, 0, 'a')" + FADE)
    paper.scons()
    paper.append("figs/index.html", READER)
    options = ["--headless", "--no-sandbox", "--disable-gpu", "--disable-background-networking", "--no-first-run"]
    options += ["--host-resolver-rules=MAP * ~NOTFOUND", f"--user-data-dir={tmp_path / 'profile'}"]
    command = ["chromium", *options, "--virtual-time-budget=5000", "--dump-dom", (paper / "figs/index.html").as_uri()]
    page = subprocess.run(command, capture_output=True, text=True, timeout=120, check=True).stdout
    seen = html.unescape(re.search("<title>(.*?)</title>", page)[1]).split("|")
    assert seen[:7] == ["wave", "wave", "tide", "tide", "", "", "wave,slope,tide,century,film"]
    assert seen[7:] == ["true 0", "true 114", "true 228"]
