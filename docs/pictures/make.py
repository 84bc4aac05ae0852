"""The README's picture: the gallery in Chromium, after ``./scons unwrap-robust data=real``. It shows no raw data."""

import io
import shutil
from pathlib import Path

from PIL import Image
from playwright.sync_api import sync_playwright

ROOT = Path(__file__).parents[2]
FIGURE = "unwrap-robust"
WIDTH = 1180
# Scroll to the text that leads up to the figure's equation, and return the height down to the end of its picture.
FRAME = """figure => {
    const equation = all(".equation").findLast(each => each.offsetTop < figure.offsetTop);
    equation.previousElementSibling.scrollIntoView();
    scrollBy(0, -14);
    return Math.ceil(figure.querySelector("img").getBoundingClientRect().bottom) + 4;
}"""


def main() -> None:
    with sync_playwright() as playwright:
        browser = playwright.chromium.launch(executable_path=shutil.which("chromium"))
        page = browser.new_page(viewport={"width": WIDTH, "height": 600})
        page.goto((ROOT / "figs/chapter-ch2_least_squares.html").as_uri())
        figure = page.locator(f"#{FIGURE}")
        if not figure.locator(".tag.original").count() or figure.get_attribute("data-state") != "current":
            raise SystemExit(f"Run ./scons {FIGURE} data=real first.")
        page.set_viewport_size({"width": WIDTH, "height": figure.evaluate(FRAME)})
        figure.locator("img").evaluate("picture => picture.decode()")
        picture = Image.open(io.BytesIO(page.screenshot()))
    picture.convert("RGB").save(Path(__file__).with_name("gallery.jpg"), quality=85, subsampling=0, optimize=True)


if __name__ == "__main__":
    main()
