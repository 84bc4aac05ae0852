"""pyplot's habits inside a drawing function, and the project's own style and formats."""

import numpy as np
import pytest
from PIL import Image

pytestmark = pytest.mark.long

HABITS = """
import matplotlib.pyplot as plt
def given(figure):
    panel = figure.subplots()
    panel.plot([0, 1]), panel.plot([1, 0]), panel.set_title("T")
def pure(figure):
    plt.plot([0, 1]), plt.plot([1, 0]), plt.title("T"), plt.show()
def mixed(figure):
    figure.subplots().plot([0, 1]), plt.plot([1, 0]), plt.title("T")
def own(figure):
    figure, panel = plt.subplots(layout="constrained")
    panel.plot([0, 1]), plt.plot([1, 0]), plt.title("T")
def returned(figure):
    given(figure := plt.Figure(layout="constrained"))
    return figure
def tight(figure):
    plt.imshow([[0, 1]]), plt.colorbar(), plt.tight_layout()
def own_tight(figure):
    plt.subplots(), tight(None)
def with_ax(figure):
    import seaborn
    seaborn.lineplot(x=[0, 1], y=[0, 1], ax=figure.subplots())
def without_ax(figure):
    import seaborn
    seaborn.lineplot(x=[0, 1], y=[0, 1])
def closed(figure):
    plt.figure(layout="constrained"), pure(None), plt.close()
def two(figure):
    given(figure), plt.figure(), plt.plot([0, 1])
"""


def test_each_habit_draws_the_whole_picture_and_a_second_figure_is_not_lost_in_silence(blank):
    names = "given pure mixed own returned tight own_tight with_ax without_ax closed two"
    script = f'import story\nfor name in "{names}".split():\n    env.Result(name, getattr(story, name))'
    output = blank.write({"story.py": HABITS, "SConscript": script}).scons("-k", "-j1", fails=True)
    assert "drew on 2 figures" in output and "Failed: two." in output and "arning" not in output
    pictures = blank.files("figs")
    assert {pictures[f"figs/{name}.png"] for name in ("pure", "mixed", "own", "returned", "closed")} == {
        pictures["figs/given.png"]
    }
    assert pictures["figs/with_ax.png"] == pictures["figs/without_ax.png"]


def test_a_movie_may_clear_its_figure_or_make_one_for_each_frame(blank):
    script = """
        import matplotlib.pyplot as plt
        def still(figure, renew): draw(figure, renew)
        def frames(figure, renew):
            for _ in range(3):
                getattr(plt, renew)(), plt.plot([0, 1])
                yield
        for renew in "clf", "figure":
            env.Result(renew, still, movie=frames, renew=renew)
    """
    blank.write({"SConscript": script}).scons("-j1")
    for name in "clf", "figure":
        first, _, last = np.split(np.asarray(Image.open(blank / f"figs/{name}.movie.jpg"), float), 3)
        assert np.abs(first - last).mean() < 1 < first.std()


def test_a_style_and_formats_reach_the_figure_and_its_fingerprint(blank):
    blank.write({"SConscript": 'env.Result("f", draw, value=1)', "mine.mplstyle": "figure.facecolor: red"})

    def corner():
        return tuple(np.asarray(Image.open(blank / "figs/f.png"))[0, 0, :3])

    blank.edit("SConstruct", "Environment()", 'Environment(style="mine.mplstyle", formats=("svg", "eps"))')
    blank.scons()
    first = blank.files("figs")
    assert corner() == (255, 0, 0) and b"<svg" in first["figs/f.svg"] and first["figs/f.eps"].startswith(b"%!PS")
    assert blank.made("burn", "build") == {"f"} and blank.files("figs") == first
    blank.edit("mine.mplstyle", "red", "blue")
    assert blank.made() == {"f"} and corner() == (0, 0, 255)
    blank.edit("SConstruct", '"mine.mplstyle"', '["dark_background", {"font.size": 20}]')
    assert "its style changed" in blank.scons("why") and blank.made() == {"f"} and corner() == (0, 0, 0)
    blank.edit("SConstruct", '"svg", "eps"', '"eps",')
    assert blank.made() == {"f"} and not (blank / "figs/f.svg").exists()
    blank.edit("SConstruct", '"eps"', '"doc"')
    assert "formats can hold" in blank.scons(fails=True)


def test_a_style_that_is_set_on_import_gets_a_warning(blank):
    blank.append(
        "SConscript", 'import matplotlib\nmatplotlib.rcParams["font.size"] = 25\nenv.Result("f", draw, value=1)'
    )
    assert "(font.size) does not reach the figures. Pass it as giee.rules.Environment(style=" in blank.scons()
