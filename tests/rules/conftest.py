"""A small outside project, in a folder whose name has a space."""

import os
import shutil
import tempfile
from pathlib import Path

import pytest

from projects import Paper

collect_ignore = ["crashing", "paper"]
BROWSER = next(filter(None, map(shutil.which, ["chromium", "chromium-browser", "google-chrome"])), None)
QUIET = ["--disable-background-networking", "--disable-component-update"]
QUIET += ["--host-resolver-rules=MAP * ~NOTFOUND, EXCLUDE 127.0.0.1", "--no-proxy-server"]


@pytest.fixture(scope="session")
def built_once(tmp_path_factory):
    paper = Paper(shutil.copytree(Path(__file__).parent / "paper", tmp_path_factory.mktemp("built") / "a paper"))
    paper.scons("build", "lock")
    return paper


@pytest.fixture
def paper(built_once, tmp_path):
    """Built and locked, and then moved."""
    return Paper(shutil.copytree(built_once.root, tmp_path / "my [new] paper"))


@pytest.fixture
def new_paper(tmp_path):
    """Makes the least that a project can be."""

    def make():
        paper = Paper(Path(tempfile.mkdtemp(dir=tmp_path), "new paper"))
        paper.root.mkdir()
        paper.append(
            "SConstruct",
            'import giee.rules\nenv = giee.rules.Environment()\nSConscript("SConscript", exports="env")\nenv.End()',
        )
        paper.append("SConscript", 'Import("env")\ndef draw(figure, value):\n    figure.text(0, 0, "a figure")')
        return paper

    return make


@pytest.fixture
def blank(new_paper):
    return new_paper()


@pytest.fixture(scope="session")
def project_at():
    return Paper


@pytest.fixture(scope="module")
def browser():
    if BROWSER is None:
        (pytest.fail if os.environ.get("GIEE_TEST_BROWSER") else pytest.skip)("there is no chromium on the PATH")
    with pytest.importorskip("playwright.sync_api").sync_playwright() as playwright:
        # The flag lets the tests read back a canvas; the page itself never does.
        yield playwright.chromium.launch(executable_path=BROWSER, args=[*QUIET, "--allow-file-access-from-files"])
