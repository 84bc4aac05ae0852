import re

import pytest
from PIL import Image

FIGURES = {"wave", "slope", "tide", "century"}


@pytest.mark.parametrize(
    ("words", "figures"),
    [
        ([], {"wave", "slope", "tide"}),
        (["wave"], {"wave"}),
        (["1.1"], {"wave"}),
        (["build", "1.10", "2.1"], {"slope", "tide"}),
        (["ch1"], {"wave", "slope"}),
        (["ch2_tides"], {"tide"}),
        (["ch2_tides/"], {"tide"}),
        (["gauge"], {"tide"}),
        (["wave.build", "2.1.view"], {"wave", "tide"}),
        (["figs/ch1_waves/wave.pdf"], {"wave"}),
        (["century"], {"century"}),
        (["buildall"], FIGURES),
    ],
)
def test_names_choose_figures(paper, words, figures):
    for record in paper.root.glob("figs/*/*.json"):
        record.unlink()
    assert paper.planned(*words) & FIGURES == figures


@pytest.mark.parametrize(
    ("word", "message"),
    [
        ("wav", "Did you mean 'wave'?"),
        ("biuld", "Did you mean 'build'?"),
        ("wave.veiw", "Did you mean 'wave.view'?"),
        ("ch", "could mean any of the chapters"),
        ("data=rael", "Did you mean 'real'?"),
        ("dta=real", "Did you mean 'data'?"),
        ("--dry-rn", "no option --dry-rn"),
    ],
)
def test_an_unknown_word_does_nothing(paper, word, message):
    before = paper.files("figs", "work")
    assert message in paper.scons("burn", "slope", word, fails=True)
    assert paper.files("figs", "work") == before


def test_help_explains_every_verb_class_and_mode(paper):
    words = "build burn clean view list why fetch check lock test buildall burnall ER CR NR data=auto data=real"
    assert set(words.split()) <= set(paper.scons("-h").split())


def test_reports_and_dry_runs_change_nothing(paper):
    paper.edit("helpers.py", "3 * x", "4 * x")
    before = paper.files("")
    rows = [line.split() for line in paper.scons("list").splitlines()]
    assert ["wave", "1.1", "ch1_waves", "ER", "-", "current"] in rows
    assert ["tide", "2.1", "ch2_tides", "ER", "gauge", "(stand-in)", "stale"] in rows
    assert ["century", "-", "ch2_tides", "CR", "-", "not", "built"] in rows
    assert paper.planned("burn", "build", "wave") == {"time", "sine", "wave"}
    paper.scons("-n", "why", "fetch", "clean", "lock", "check", "test")
    paper.scons("-q", "wave")
    paper.scons("-q", fails=True)
    assert paper.files("") == before


def test_burn_deletes_only_what_the_build_made(paper):
    paper.scons("century")
    paper.append("figs/ch1_waves/notes.png", "mine")
    paper.append("work/notes.json", "{}")
    paper.scons("wave.burn")
    assert not (paper / "work/ch1_waves/time.h5").exists() and (paper / "figs/ch1_waves/slope.png").exists()
    paper.edit("ch1_waves/SConscript", '"slope"', '"renamed"')
    paper.scons("-c")
    mine = {"figs/ch1_waves/notes.png", "work/notes.json", "figs/index.html"}
    mine |= {"figs/chapter-ch1_waves.html", "figs/chapter-ch2_tides.html"}
    spared = {f"figs/ch2_tides/century.{s}" for s in ("png", "pdf", "json")}
    spared |= {"figs/index_files/century.jpg", "figs/index_files/make-century.py"}
    assert set(paper.files("figs", "work")) == mine | spared
    paper.scons("burnall")
    assert set(paper.files("figs", "work")) == mine


def test_burn_does_not_follow_a_link(paper, tmp_path):
    (paper / "figs/ch1_waves").rename(tmp_path / "elsewhere")
    (paper / "figs/ch1_waves").symlink_to(tmp_path / "elsewhere")
    assert "symbolic link" in paper.scons("burn")
    assert (tmp_path / "elsewhere/wave.png").exists()


def test_a_supplied_figure_is_shown_and_never_burned(blank):
    Image.new("RGB", (4, 4)).save(blank / "photo.jpg")
    blank.append("SConscript", 'env.Result("photo", "photo.jpg", class_="NR", caption="A snapshot.")')
    blank.scons("build", "burnall", "check")
    assert (blank / "figs/photo.jpg").read_bytes() == (blank / "photo.jpg").read_bytes()
    assert 'src="photo.jpg"' in (blank / "figs/index.html").read_text()


def test_from_a_chapter_dash_u_acts_on_that_chapter(paper):
    assert paper.planned("-u", "burn", "build", cwd="ch2_tides") & FIGURES == {"tide"}


def test_a_build_reports_each_step_then_a_summary_and_the_gallery(paper):
    lines = paper.scons("burn", "build", "view", "wave").splitlines()
    assert re.fullmatch(r"\[1/3\] step ch1_waves/time +\d+\.\d\d s", lines[1])
    assert lines[4].startswith("Built 1 figure in 3 steps")
    assert lines[5] == f"Gallery: {paper / 'figs/index.html'}"
    assert lines[6].endswith("index.html#wave")


def test_view_opens_the_browser_where_there_is_a_display(paper, tmp_path):
    browser = tmp_path / "browser"
    browser.write_text('#!/bin/sh\necho "opened $1"\n')
    browser.chmod(0o755)
    assert re.search(r"opened file://.*index\.html#slope", paper.scons("1.10.view", DISPLAY=":0", BROWSER=str(browser)))


def test_the_gallery_tells_all_about_a_figure_and_hides_a_stale_one(paper):
    page = paper.gallery()
    for text in [
        "Waves &amp; &lt;ripples&gt;",
        "An opening paragraph.",
        "Figure 1.10",
        "a &lt; b &amp; &#34;c&#34;",
        "scons burn build tide data=standin",
        "Made up for these tests.",
        "it takes a century",
    ]:
        assert text in page
    assert "sine = story.sine(time, frequency=2.0)" in re.sub("<.*?>", "", page)
    links = re.findall(r'(?:src|href)="(?!data:)([^"#]+)', page)
    assert "ch1_waves/slope.png" in links and all((paper / "figs" / link).is_file() for link in links)
    paper.edit("helpers.py", "3 * x", "4 * x")
    paper.scons("wave")
    assert not re.search(r"slope\.(png|jpg|py)", paper.gallery())


def test_an_ordinary_builder_can_use_a_figure(paper):
    paper.append(
        "ch1_waves/SConscript",
        'png, pdf = env.Result("extra", story.draw, sine)\nenv.Command("#paper.pdf", pdf, Copy("$TARGET", "$SOURCE"))',
    )
    for frequency in "3.0", "4.0":
        paper.edit("ch1_waves/SConscript", f"frequency={float(frequency) - 1}", f"frequency={frequency}")
        paper.scons("paper.pdf")
        assert (paper / "paper.pdf").read_bytes() == (paper / "figs/ch1_waves/extra.pdf").read_bytes()


def test_test_runs_the_projects_tests(blank):
    blank.append("test_it.py", "def test_it():\n    assert 1 == 1")
    assert "1 passed" in blank.scons("test", "-j1")
    blank.edit("test_it.py", "1 == 1", "1 == 22")
    assert "1 failed" in blank.scons("test", "-j1", fails=True)
