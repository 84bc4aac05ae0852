"""A worker runs no stale machine code, even if numba has lost a private name that its cache locators use."""

import os
import subprocess
import sys

import pytest

from giee.rules.execution.processes import ENVIRONMENT

pytestmark = pytest.mark.long

KERNEL = "import numba, inner\n@numba.njit(cache=True)\ndef scaled(x):\n    return x * inner.FACTOR\n"
WORKER = """
import os, sys, numba, numba.core.ccallback
from numba.core import caching
from giee.rules.fingerprint.snapshot import Snapshot
{change}
path = os.path.abspath("outer.py")
Snapshot({{path: open(path, "rb").read()}}, {{path: open("inner.py").read()}}).install()
sys.path.insert(0, os.getcwd())
from outer import scaled
print(scaled(10), len(scaled.stats.cache_hits))
"""
REMOVALS = {
    "module": "del numba.core.caching; sys.modules['numba.core.caching'] = None",
    "class": "del caching.InTreeCacheLocator",
    "method": "del caching._SourceFileBackedLocatorMixin.get_source_stamp",
}


def results_and_hits(folder, change, factors):
    (folder / "outer.py").write_text(KERNEL)
    command, answers = [sys.executable, "-c", WORKER.format(change=change)], []
    for factor in factors:
        (folder / "inner.py").write_text(f"FACTOR = {factor}")
        answers.append(subprocess.check_output(command, cwd=folder, env=os.environ | ENVIRONMENT, text=True).strip())
    return answers


def test_the_cache_is_used_until_another_file_changes(tmp_path):
    assert results_and_hits(tmp_path, "", [2, 2, 3]) == ["20 0", "20 1", "30 0"]


@pytest.mark.parametrize("removed", REMOVALS)
def test_without_a_private_name_every_kernel_is_compiled_afresh(tmp_path, removed):
    assert results_and_hits(tmp_path, REMOVALS[removed], [2, 3]) == ["20 0", "30 0"]
