"""The gallery as a reader meets it, in headless Chromium."""

import os
import shutil

import pytest
from PIL import Image

pytestmark = pytest.mark.long

BROWSER = next(filter(None, map(shutil.which, ["chromium", "chromium-browser", "google-chrome"])), None)
QUIET = ["--disable-background-networking", "--disable-component-update", "--host-resolver-rules=MAP * ~NOTFOUND"]
ODD = """<b>&amp;"it's" $x^$ #1%"""
EXTRA = f"""
def fade(figure, level):
    figure.set_size_inches(1, 1)
    patch = figure.add_axes((0, 0, 1, 1), xticks=[], yticks=[]).patch
    for shade in "0", "0.4", "1":
        patch.set_color(shade)
        yield

def draw_wide(figure, level, *, words):
    figure.set_size_inches(12, 5)
    figure.subplots().plot(level)

env.Result("film", story.draw, level, movie=fade)
env.Result({ODD!r}, draw_wide, level, words="", caption={ODD!r} + "</figure><script>alert(1)</script>")
"""
SHADE = "canvas => canvas.getContext('2d').getImageData(canvas.width - 50, 50, 1, 1).data[0]"


@pytest.fixture(scope="module")
def gallery(built_once, tmp_path_factory):
    paper = type(built_once)(shutil.copytree(built_once.root, tmp_path_factory.mktemp("gallery") / "a paper"))
    paper.append("ch2_tides/SConscript", EXTRA)
    paper.scons(f"{ODD}.words={ODD}")
    return paper / "figs/index.html"


@pytest.fixture(scope="module")
def browser():
    if BROWSER is None:
        (pytest.fail if os.environ.get("GIEE_TEST_BROWSER") else pytest.skip)("there is no chromium on the PATH")
    with pytest.importorskip("playwright.sync_api").sync_playwright() as playwright:
        # The flag lets the tests read back a canvas; the page itself never does.
        yield playwright.chromium.launch(executable_path=BROWSER, args=[*QUIET, "--allow-file-access-from-files"])


@pytest.fixture
def page(browser, gallery):
    """Whatever a test does, the page must log no error and ask for nothing outside its folder."""
    page, faults = browser.new_page(viewport={"width": 1200, "height": 600}), []
    page.on("console", lambda message: message.type == "error" and faults.append(message.text))
    for event in "pageerror", "requestfailed", "dialog":
        page.on(event, faults.append)
    page.on("request", lambda request: request.url.startswith(gallery.parent.as_uri()) or faults.append(request.url))
    page.goto(gallery.as_uri())
    yield page
    assert faults == []
    page.close()


def shown(page, selector="figure"):
    return page.locator(f"{selector}:visible").evaluate_all("all => all.map(one => one.id || one.dataset.figure)")


def at_top(page):
    return page.evaluate("all('figure').find(figure => Math.abs(figure.getBoundingClientRect().top) < 2)?.id")


def test_the_contents_and_the_links_between_figures_lead_to_them(page):
    page.click("nav >> text=slope")
    assert at_top(page) == "slope"
    page.click("#tide .kin >> text=film")
    assert at_top(page) == "film"
    page.go_back()
    assert page.url.endswith("#slope")


def test_search_narrows_the_page_and_the_contents(page):
    for words, found in [("SINE frequency", ["wave"]), ("waves dots", ["slope"]), ("no such thing", [])]:
        page.fill("nav input", words)
        assert shown(page) == shown(page, "nav li") == found
        assert page.inner_text("nav output") == f"{len(found)} of 6 figures"


def test_a_link_to_a_figure_that_the_search_hides_clears_the_search(page):
    page.fill("nav input", "2.1")
    page.click("#tide .kin >> text=film")
    assert len(shown(page)) == 6 and at_top(page) == "film"


def test_the_keyboard_leafs_and_searches(page):
    seen = []
    for key in ["ArrowRight", "j", "ArrowRight", "ArrowLeft", "k"]:
        page.keyboard.press(key)
        seen.append(at_top(page))
    assert seen == ["wave", "slope", "tide", "slope", "wave"]
    page.keyboard.type("/jk")
    assert page.input_value("nav input") == "jk"
    page.keyboard.press("Escape")
    page.keyboard.type("movie\n")
    assert shown(page) == ["film"] and page.url.endswith("#film")


def test_a_movie_plays_pauses_and_steps(page):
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


def test_a_narrow_screen_needs_no_sideways_scrolling(page):
    page.set_viewport_size({"width": 340, "height": 600})
    page.click("#film summary")
    assert page.evaluate("document.documentElement.scrollWidth") == 340
    assert page.locator("main").bounding_box()["width"] == 340


def test_names_captions_and_parameters_stay_text(page, gallery):
    page.locator("nav li a").last.click()
    figure = page.locator("figure:target")
    assert figure.locator("h3").inner_text() == ODD
    assert figure.locator("figcaption p").inner_text() == ODD + "</figure><script>alert(1)</script>"
    assert figure.locator(".experiment").inner_text() == f"{ODD}.words={ODD}"
    assert figure.locator("img").evaluate("picture => picture.decode().then(() => picture.naturalWidth)") > 1000
    assert page.locator("main script").count() == 0
    with Image.open(gallery.parent / "ch2_tides" / f"{ODD}.png") as picture:
        assert picture.info["Comment"].endswith(f"{ODD}.words={ODD}")
