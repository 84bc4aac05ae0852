"""giee where its installation and the home folder cannot be written, as in a container."""

import os
import shutil
import subprocess
import sys

import pytest

from projects import LIBRARY, Paper

# With no capabilities, root obeys the permissions of its own files, as any other user does.
UNPRIVILEGED = ["setpriv", "--bounding-set=-all", "--inh-caps=-all"] if os.geteuid() == 0 else []
DOT = """
import numpy as np
from giee import kernels
dot = kernels.vectors.dot
print(dot(np.arange(3.0), np.arange(3.0)), len(dot.stats.cache_hits))
"""


class Installation:
    def __init__(self, folder):
        self.folder = folder
        shutil.copytree(LIBRARY / "giee", folder / "lib/giee", ignore=shutil.ignore_patterns("__pycache__"))
        (folder / "home").mkdir()
        self.environment = {
            "PYTHONPATH": str(folder / "lib"),
            "HOME": str(folder / "home"),
            "XDG_CACHE_HOME": str(folder / "home/.cache"),
            "XDG_CONFIG_HOME": str(folder / "home/.config"),
            "NUMBA_CACHE_DIR": "",
        }

    def make_read_only(self):
        subprocess.run(["chmod", "-R", "a-w", self.folder], check=True)
        for folder in "home", "lib/giee/kernels":
            assert subprocess.run([*UNPRIVILEGED, "mkdir", self.folder / folder / "a"], capture_output=True).returncode

    def python(self, *words, **environment):
        environment = os.environ | self.environment | environment
        return subprocess.check_output([*UNPRIVILEGED, sys.executable, *words], env=environment, text=True).strip()


@pytest.fixture
def installed(tmp_path):
    if UNPRIVILEGED and not (shutil.which("setpriv") and subprocess.run([*UNPRIVILEGED, "true"]).returncode == 0):
        pytest.skip("root can write anywhere, and setpriv cannot take that right away here")
    yield Installation(tmp_path / "container")
    subprocess.run(["chmod", "-R", "u+rwX", tmp_path], check=True)


def test_a_kernel_runs_uncached_or_cached_where_the_user_says(installed, tmp_path):
    installed.make_read_only()
    assert installed.python("-c", DOT) == "5.0 0"
    assert [installed.python("-c", DOT, NUMBA_CACHE_DIR=str(tmp_path / "cache")) for _ in "12"] == ["5.0 0", "5.0 1"]


def test_a_cache_that_was_filled_earlier_is_used_unless_it_is_stale_or_unreadable(installed):
    kernels = installed.folder / "lib/giee/kernels"
    installed.python("-c", DOT)
    installed.make_read_only()
    assert installed.python("-c", DOT) == "5.0 1"

    (kernels / "vectors.py").chmod(0o644)
    with (kernels / "vectors.py").open("a") as file:
        file.write("EDITED = True\n")
    assert installed.python("-c", DOT) == "5.0 0"

    (kernels / "__pycache__").chmod(0)
    assert installed.python("-c", DOT) == "5.0 0"


@pytest.mark.long
def test_a_new_paper_builds_and_passes_its_check(installed, tmp_path):
    installed.make_read_only()
    paper = Paper(tmp_path / "paper")
    paper.environment |= installed.environment
    installed.python("-m", "giee", "new", paper.root)
    assert "2 of 2 figures and outputs passed" in paper.scons("build", "check", through=UNPRIVILEGED)
