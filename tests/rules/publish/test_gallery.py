import html
import re
import shutil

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
    figures = re.findall(r'<figure id="(\w+)"(.*?)</figure>', paper.gallery(), re.DOTALL)
    links = {name: re.findall(r'href="#(\w+)" title', text) for name, text in figures if "figcaption" in text}
    assert links == {"wave": [], "slope": [], "tide": ["ebb"], "ebb": ["tide"], "century": []}


def entry(paper, name):
    return re.search(f'<figure id="{name}" data-state="[^"]*" class="entry".*?</figure>', paper.gallery(), re.DOTALL)[0]


def text_of(markup):
    return html.unescape(re.sub("<[^>]*>", "", markup))


def checks(paper):
    pattern = r'<figure id="(\w+)" data-state="current" class="entry".*?data-check="(\w+)"'
    return dict(re.findall(pattern, paper.gallery(), re.DOTALL))


def gallery_files(paper):
    return {name.removeprefix("figs/") for name in paper.files("figs") if "html" in name or "index_files" in name}


def test_an_entry_shows_todays_code_with_its_helpers_and_a_command_that_works(paper):
    assert "def stretch" in text_of(entry(paper, "slope")) and "def sine" not in text_of(entry(paper, "slope"))
    graph = re.search("<svg.*</svg>", entry(paper, "tide"), re.DOTALL)[0]
    assert re.findall(r">(\w+) <tspan", graph) == ["gauge", "time", "ramp", "level", "tide"]
    assert graph.count("<path") == 4
    paper.edit("ch1_waves/story.py", "too high", "too <tall>")  # in the claim, which no fingerprint holds
    paper.edit("ch1_waves/story.py", "+ phase)", "+ phase)  # in radians")
    assert paper.made() == set()
    text = text_of(entry(paper, "wave"))
    assert "too <tall>" in text and "# in radians" in text and "def axis" in text
    assert paper.made(*re.search("Try scons (view .*)", text)[1].split()) == {"sine", "wave"}


def test_a_check_is_shown_only_for_what_was_checked(paper):
    assert set(checks(paper).values()) == {"unchecked"}
    paper.scons("check")
    assert checks(paper) == {"wave": "passed", "slope": "passed", "tide": "passed"}
    paper.edit("ch1_waves/story.py", "< 1.5", "< 0.5")
    paper.edit("ch2_tides/SConscript", "by=0.5", "by=0.6")
    paper.scons()
    assert checks(paper) == {"wave": "unchecked", "slope": "passed", "tide": "unchecked"}
    paper.scons("check", "wave", "tide", fails=True)
    assert checks(paper) == {"wave": "failed", "slope": "passed", "tide": "failed"}
    assert "level differs" in entry(paper, "tide")
    paper.scons("lock", "tide")
    assert checks(paper)["tide"] == "unchecked"


def test_a_check_does_not_outlast_a_change_to_an_undeclared_file(blank):
    blank.write({"n.txt": "1", "SConscript": 'env.Result("f", draw, env.Flow("s", lambda: int(open("n.txt").read())))'})
    blank.scons("lock", "check")
    assert checks(blank) == {"f": "passed"}
    blank.edit("n.txt", "1", "2")
    blank.scons()
    assert checks(blank) == {"f": "unchecked"}


def test_thumbnails_scripts_and_pages_follow_their_figures(paper):
    before = paper.files("figs")
    paper.edit("ch1_waves/SConscript", "frequency=2.0", "frequency=9.0")
    paper.scons("slope")
    assert not [name for name in gallery_files(paper) if "wave." in name]
    paper.scons()
    changed = {name for name, content in paper.files("figs").items() if content != before[name]}
    assert {"figs/index_files/wave.jpg", "figs/index_files/make-wave.py"} <= changed
    assert not [name for name in changed if "slope" in name or "tide" in name]
    paper.edit("SConstruct", ', "ch2_tides/SConscript"', "")
    paper.scons()
    assert gallery_files(paper) == {"index.html", "index_files/make-wave.py", "index_files/make-slope.py"}


def test_the_users_own_files_are_neither_overwritten_nor_deleted(paper):
    mine = ["figs/chapter-more.html", "figs/index_files/make-ebb.py", "figs/index_files/ebb.jpg", "figs/other.html"]
    paper.write(dict.fromkeys(mine, "mine"))
    paper.write({"more/SConscript": 'Import("env")\nenv.Result("ebb", lambda figure: figure.text(0, 0, "ebb"))'})
    paper.edit("SConstruct", '"ch2_tides/SConscript"', '"ch2_tides/SConscript", "more/SConscript"')
    paper.scons()
    assert "index_files/make-ebb-2.py" in entry(paper, "ebb") and "chapter-more-2.html#ebb" in paper.gallery()
    paper.append("figs/index_files/make-wave.py", "# edited")
    paper.edit("ch1_waves/SConscript", '"wave"', '"renamed"')
    paper.scons("burnall")
    assert [(paper / name).read_text() for name in mine] == ["mine\n"] * 4
    assert "# edited" in (paper / "figs/index_files/make-wave.py").read_text()


def test_a_users_own_first_page_is_left_with_a_warning(blank):
    blank.write({"figs/index.html": "mine", "SConscript": 'env.Result("f", draw, env.Flow("s", lambda: 1))'})
    assert blank.scons().count("figs/index.html is not the gallery's") == 1
    assert (blank / "figs/index.html").read_text() == "mine\n"


def test_a_gallery_that_has_lost_its_list_and_its_cache_is_made_the_same_again(paper):
    paper.scons()
    before = paper.files("figs")
    for name in "figs/.gallery", "work/.gallery", "figs/index_files/wave.jpg":
        (paper / name).unlink()
    paper.append("figs/chapter-ch1_waves.html", "spoilt")
    assert paper.made() == set() and paper.files("figs") == before


def test_a_build_loads_only_the_libraries_that_its_changes_need(paper):
    libraries = {"jinja2", "markdown_it", "latex2mathml", "pygments", "PIL"}
    paper.write({"ch1_waves/notes.md": "It is $x^2$."})
    report = "import atexit, sys\natexit.register(lambda: print(*sys.modules))\n"
    paper.edit("SConstruct", "import giee.rules\n", f"{report}import giee.rules\n")
    assert {*paper.scons().split()} >= libraries - {"PIL"}
    assert {*paper.scons().split()} & libraries == set()
    paper.edit("ch1_waves/SConscript", "frequency=2.0", "frequency=9.0")
    assert {*paper.scons().split()} & libraries == {"jinja2", "pygments", "PIL"}


def test_a_step_that_lists_figs_does_not_depend_on_the_gallery(paper):
    step = 'env.Flow("listed", lambda: len(glob.glob("figs/*") + glob.glob("figs/index_files/*")) * 0)'
    paper.append("ch2_tides/SConscript", f'import glob\nenv.Result("listing", story.draw, {step})')
    paper.scons()
    assert paper.made() == set()


@pytest.mark.skipif(not shutil.which("pdflatex"), reason="LaTeX is not installed")
def test_the_first_page_links_a_paper_only_while_it_is_current(blank):
    blank.write(
        {
            "SConscript": 'env.Result("f", draw, env.Flow("s", lambda: 1))\nenv.Paper("paper.tex")',
            "paper.tex": r"\documentclass{article}\usepackage{giee}\begin{document}Old \gieefigure{f}\end{document}",
        }
    )
    blank.scons()
    assert 'href="../paper.pdf"' in blank.gallery()
    blank.edit("paper.tex", "Old", "New")
    blank.scons("f")
    assert "paper.pdf" not in blank.gallery()
