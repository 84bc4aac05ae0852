"""The live gallery in headless Chromium. Each figure is a square whose red is its step's value."""

import os
import re
import signal
import sys
from pathlib import Path

import pytest

pytestmark = pytest.mark.long

HAS_RED = """([name, red]) => {
    const image = document.querySelector(`#${name} .picture img`);
    if (!image?.complete || !image.naturalWidth) return false;
    const context = new OffscreenCanvas(99, 99).getContext("2d");
    context.drawImage(image, 0, 0);
    return Math.abs(context.getImageData(50, 50, 1, 1).data[0] - 255 * red) < 2;
}"""


class Page:
    def __init__(self, served, page):
        self.served, self.project, self.page = served, served.project, page
        page.set_default_timeout(60_000)
        page.goto(served.address)
        page.evaluate("window.isSamePage = true")
        self.wait_until_idle()

    def shows(self, **reds):
        for name, red in reds.items():
            self.page.locator(f"#{name}").scroll_into_view_if_needed()
            self.page.wait_for_function(HAS_RED, arg=[name, red])

    def says(self, selector, text):
        self.page.locator(f"#square {selector}", has_text=text).first.wait_for()

    def type(self, key, text):
        self.page.fill(f'#square input[name="{key}"]', text)
        self.page.keyboard.press("Enter")

    def press(self, verb):
        self.page.click(f'#square button[name="{verb}"]')

    def wait_until_idle(self):
        self.page.wait_for_selector('#square .live[aria-busy="false"]')
        self.page.wait_for_selector(".live-status", state="hidden")

    def computed(self):
        return re.findall(r"computing (\S+) in (\d+)", self.served.output)


@pytest.fixture
def live(serving, browser):
    with serving("port=0") as served:
        page, errors = browser.new_page(), []
        page.on("pageerror", errors.append)
        yield Page(served, page)
        assert errors == []
        page.close()


def test_a_knob_redraws_in_place_and_gives_the_line_to_paste(live):
    script = (live.project / "SConscript").read_text()
    live.type("shaded.level", "9")
    live.shows(square=0.9, twin=0.9, other=0.4)
    live.says(".paste", 'shaded = env.Flow("shaded", story.shade, level=9)')
    live.says(".comparison", re.compile(r"Baseline.*shaded.level: 2 → 9.*the claim fails too bright", re.DOTALL))
    live.page.click("#square .blink summary")
    for label in "Baseline", "2 → 9":
        live.says(".blink span", label)

    live.page.locator('#square input[type="range"][aria-label="shaded.level"]').fill("3")
    live.shows(square=0.3)
    live.says(".comparison", "the claim holds")
    live.press("reset")
    live.shows(square=0.2, twin=0.2)
    assert [level for level, _ in live.computed()] == ["9", "3"]
    assert (live.project / "SConscript").read_text() == script and live.page.evaluate("window.isSamePage")


def test_an_error_shows_beside_the_figure_until_it_is_mended(live):
    live.type("shaded.level", "7")
    live.says(".error", re.compile(r'story.py", line \d+, in shade.*ZeroDivisionError', re.DOTALL))
    live.type("shaded.level", "4")
    live.shows(square=0.4)
    live.type("shaded.level", "four")
    live.says(".error", "'four' is not such a value")
    live.shows(square=0.4)
    live.project.edit("SConscript", "level=2)", "level=2")
    live.says(".error", "SyntaxError")
    live.project.edit("SConscript", "level=2", "level=6)")
    live.shows(square=0.6, twin=0.6)
    live.page.wait_for_selector("#square .error", state="hidden")


def test_a_newer_change_cancels_an_older_one(live):
    live.type("shaded.seconds", "3600")
    live.served.wait_for(live.computed)
    live.says("output", re.compile(r"\w"))
    live.type("shaded.seconds", "0.01")
    live.type("shaded.level", "8")
    live.shows(square=0.8)


def test_saved_code_and_data_are_followed_by_the_same_warm_workers(live):
    for old, new, red in [("/ 10", "/ 4", 0.5), ("/ 4", "/ 5", 0.4), ("/ 5", "/ 8", 0.25)]:
        live.project.edit("story.py", old, new)
        live.shows(square=red, twin=red)
    assert len({worker for _, worker in live.computed()}) <= 2
    live.project.edit("red.txt", "0.4", "0.7")
    live.shows(other=0.7)
    assert live.page.evaluate("window.isSamePage")
    live.project.append("SConscript", 'env.Result("new", story.draw, shaded)')
    live.page.wait_for_selector("#new .live")
    live.shows(new=0.25)
    live.wait_until_idle()
    assert "Nothing to do" in live.project.scons()


def test_the_menu_burns_builds_and_checks_and_other_commands_work_meanwhile(live):
    live.press("burn")
    live.says(".absent", "not built")
    live.press("build")
    live.shows(square=0.2)
    live.press("check")
    live.says(".note", "1 of 1 figure passed")
    live.type("shaded.level", "9")
    live.shows(square=0.9)
    live.press("check")
    live.says(".note.error", "too bright")
    live.wait_until_idle()
    live.page.wait_for_timeout(1000)
    assert "waiting" not in live.project.scons("burn", "square")
    live.says(".absent", "not built")
    live.page.wait_for_selector("#square .changed, #square .paste", state="detached")
    live.press("build")
    live.shows(square=0.2)


def test_ordinary_targets_follow_and_their_errors_show(live):
    live.project.append("SConscript", 'env.Command("copy.png", "figs/square.png", "false $SOURCE $TARGET")')
    live.says(".error", "copy.png")
    live.project.edit("SConscript", '"false ', '"cp ')
    live.page.wait_for_selector("#square .error", state="hidden")
    assert (live.project / "copy.png").read_bytes() == (live.project / "figs/square.png").read_bytes()


@pytest.mark.skipif(sys.platform != "linux", reason="reads the system's table of processes")
@pytest.mark.parametrize("sent", [signal.SIGTERM, signal.SIGKILL])
def test_its_workers_end_with_it(serving, sent):
    def is_running(pid):
        stat = Path(f"/proc/{pid}/stat")
        return stat.exists() and stat.read_text().rpartition(")")[2].split()[0] != "Z"

    with serving("shaded.seconds=3600") as served:
        served.wait_for(lambda: "computing" in served.output)
        children = [
            pid for f in Path(f"/proc/{served.process.pid}/task").glob("*/children") for pid in f.read_text().split()
        ]
        assert len(children) >= 2
        os.kill(served.process.pid, sent)
        assert served.process.wait(60) == (0 if sent == signal.SIGTERM else -sent)
        with served.project.start("list") as other:
            other.communicate()
        assert not any(map(is_running, children))
