"""The gallery as a reader meets it, in headless Chromium."""

import shutil
from urllib.parse import quote

import pytest
from PIL import Image

pytestmark = pytest.mark.long

ODD = """<b>&amp;"it's" $x^$ #1%"""
EXTRA = f"""
import giee

def fade(figure, level):
    figure.set_size_inches(1, 1)
    patch = figure.add_axes((0, 0, 1, 1), xticks=[], yticks=[]).patch
    for shade in "0", "0.4", "1":
        patch.set_color(shade)
        yield

def draw_wide(figure, level, *, words):
    figure.set_size_inches(12, 5)
    figure.subplots().plot(level)

def fitted(level):
    return giee.fill(level)

env.Result("fitted", story.draw, env.Flow("fit", fitted, level), title="Moré's floor")
env.Result("film", story.draw, level, movie=fade)
env.Result({ODD!r}, draw_wide, level, words="", caption={ODD!r} + "</figure><script>alert(1)</script>")
"""
NOTES = (
    "## Ripples\n\n"
    + "Many words come first. " * 200
    + """

$$\\frac{a}{b}$$

![](wave)

## Ramps

A Tikhonov ramp.

![](slope)

## Exercises

Ask Fourier.
"""
)
PHONE = {"width": 390, "height": 844}
SHADE = "canvas => canvas.getContext('2d').getImageData(canvas.width - 50, 50, 1, 1).data[0]"


@pytest.fixture(scope="module")
def gallery(built_once, tmp_path_factory):
    paper = type(built_once)(shutil.copytree(built_once.root, tmp_path_factory.mktemp("gallery") / "a paper"))
    paper.append("ch2_tides/SConscript", EXTRA)
    paper.append("ch1_waves/notes.md", NOTES)
    paper.scons(f"{ODD}.words={ODD}")
    return paper / "figs/index.html"


@pytest.fixture
def page(browser, gallery):
    """Whatever a test does, the page must log no error and ask for nothing outside its folder."""
    page, faults = browser.new_page(viewport={"width": 1200, "height": 600}), []
    page.on("console", lambda message: message.type == "error" and faults.append(message.text))
    for event in "pageerror", "dialog":
        page.on(event, faults.append)
    # Leaving a page aborts its requests, which is no fault.
    page.on("requestfailed", lambda request: "ABORTED" in request.failure or faults.append(request.url))
    page.on("request", lambda request: request.url.startswith(gallery.parent.as_uri()) or faults.append(request.url))
    page.goto(gallery.as_uri())
    yield page
    assert faults == []
    page.close()


def shown(page, selector="figure"):
    return page.locator(f"{selector}:visible").evaluate_all("all => all.map(one => one.id)")


def at_top(page):
    return page.evaluate("all('figure').find(figure => Math.abs(figure.getBoundingClientRect().top) < 2)?.id")


def visit(page, gallery, name):
    """Go by the first page, as `scons view` and old links do."""
    page.goto(f"{gallery.as_uri()}#{quote(name)}", wait_until="commit")
    page.wait_for_url("**/chapter-*")


def test_thumbnails_contents_and_links_between_figures_lead_to_them(page):
    page.click("#slope img")
    page.wait_for_url("**/chapter-ch1_waves.html#slope")
    page.click("nav >> text=A line")
    assert at_top(page) == "wave"
    page.click("nav >> text=ch2_tides")
    page.click("#tide .facts summary")
    page.click("#tide .kin >> text=film")
    assert at_top(page) == "film"


def test_links_to_the_first_page_reach_a_figure_or_a_chapter(page, gallery):
    page.goto("about:blank")
    visit(page, gallery, "wave")
    assert at_top(page) == "wave"
    page.go_back()
    assert page.url == "about:blank"
    page.set_viewport_size({"width": 390, "height": 400})
    page.goto(f"{gallery.as_uri()}#chapter/ch2_tides")
    assert abs(page.locator("section:target").bounding_box()["y"]) < 2


def test_search_covers_titles_captions_notes_and_methods(page):
    for words, found in [
        ("more's FLOOR", ["fitted"]),
        ("line where", ["wave", "tide", "century", "fitted", "film"]),
        ("SINE frequency", ["wave"]),
        ("tikhonov", ["slope"]),
        ("fill", ["fitted"]),
        ("2.1", ["tide"]),
        ("no such thing", []),
    ]:
        page.fill("header input", words)
        assert shown(page) == found, words
        assert page.inner_text("output") == f"{len(found)} of 7 figures"
    page.fill("header input", "fourier")
    page.click("text=In the notes: Exercises")
    assert page.inner_text("h2:target") == "Exercises"
    page.go_back()
    assert page.input_value("header input") == "fourier" and shown(page) == []


def test_the_keyboard_leafs_and_searches(page, gallery):
    visit(page, gallery, "tide")
    seen = []
    for key in ["ArrowRight", "j", "ArrowLeft", "k"]:
        page.keyboard.press(key)
        seen.append(at_top(page))
    assert seen == ["century", "fitted", "century", "tide"]
    page.keyboard.type("/movie\n")
    page.wait_for_url("**/index.html?q=movie")
    assert shown(page) == ["film"]
    page.keyboard.type("/\n")
    page.wait_for_url("**/chapter-ch2_tides.html#film")


def test_a_movie_plays_pauses_and_steps(page, gallery):
    visit(page, gallery, "film")
    page.focus("#film summary")
    page.keyboard.press("Enter")
    page.wait_for_function(f"({SHADE})(document.querySelector('canvas')) == 255")
    page.click("#film button")
    assert page.inner_text("#film button") == "Play"
    page.focus("#film input")
    shades = []
    for key in "Home", "ArrowRight", "ArrowRight":
        page.keyboard.press(key)
        shades.append(page.eval_on_selector("canvas", SHADE))
    assert shades == pytest.approx([0, 102, 255], abs=2)


def test_one_call_sets_up_an_entry_that_is_swapped_in(page, gallery):
    visit(page, gallery, "film")
    page.evaluate("film.outerHTML = film.outerHTML; setUpEntry(film)")
    page.click("#film summary")
    page.wait_for_function(f"({SHADE})(document.querySelector('canvas')) == 255")


@pytest.mark.parametrize("name", ["index", "chapter-ch1_waves", "chapter-ch2_tides"])
def test_a_phone_shows_a_figure_on_its_first_screen_and_never_scrolls_sideways(page, gallery, name):
    page.set_viewport_size(PHONE)
    page.goto(gallery.with_stem(name).as_uri())
    picture = page.locator("main img").first
    box = picture.bounding_box()
    assert picture.evaluate("picture => picture.decode().then(() => picture.naturalWidth)") > 200
    assert box["width"] > 150 and box["y"] + box["height"] < PHONE["height"]
    page.evaluate("all('details').forEach(each => each.open = true)")
    assert page.evaluate("document.documentElement.scrollWidth") == PHONE["width"]


def test_an_equation_is_typeset(page, gallery):
    visit(page, gallery, "wave")
    above, below = (part.bounding_box() for part in page.locator("mfrac mi").all())
    assert above["y"] + above["height"] <= below["y"] and abs(above["x"] - below["x"]) < 4


def test_names_captions_and_parameters_stay_text(page, gallery):
    assert page.locator("main script").count() == 0
    page.locator("figure img").last.evaluate("picture => { picture.loading = 'eager'; return picture.decode() }")
    visit(page, gallery, ODD)
    figure = page.locator("figure:target")
    assert figure.locator("h3 code").inner_text() == ODD
    assert figure.locator(".caption").inner_text() == ODD + "</figure><script>alert(1)</script>"
    assert figure.locator(".experiment").inner_text() == f"{ODD}.words={ODD}"
    assert figure.locator(".picture img").evaluate("image => image.decode().then(() => image.naturalWidth)") > 1000
    assert page.locator("main script").count() == 0
    with Image.open(gallery.parent / "ch2_tides" / f"{ODD}.png") as picture:
        assert picture.info["Comment"].endswith(f"{ODD}.words={ODD}")


def test_a_project_of_one_chapter_is_one_page_that_searches_itself(browser, blank):
    blank.write(
        {
            "SConscript": 'for name in "first", "second":\n    env.Result(name, draw, env.Flow(name, lambda: 1))',
            "notes.md": "Go to [the first](#first).\n\n![](first)\n\n## Later\n\nOf tides.\n\n![](second)",
        }
    )
    blank.scons()
    assert [path.name for path in (blank / "figs").glob("*.html")] == ["index.html"]
    page = browser.new_page()
    page.goto((blank / "figs/index.html").as_uri())
    page.fill("header input", "tides")
    assert shown(page) == ["second"] and not page.is_visible("text=Go to")
    page.click("text=In the notes: Later")
    assert shown(page) == ["first", "second"] and page.is_visible("h2:target")
    page.close()
