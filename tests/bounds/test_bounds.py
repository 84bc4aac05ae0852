"""Numba reads NUMBA_BOUNDSCHECK once, and its cache does not note it. So this takes a new process and a new cache."""

import subprocess
import sys

import pytest

from capped import TESTS, capped_environment

pytestmark = pytest.mark.long

CHECKED = [
    "kernels/test_fast_paths.py",
    "operators/test_every_operator.py",
    "helix/test_helix.py::test_blocked_kernels_match_a_plain_filter_at_awkward_sizes",
    "helix/test_boxes.py",
    "solvers/test_solve.py::test_any_mix_of_goals_matches_the_dense_solution",
    "operators/test_threads.py::test_operators",
    "operators/test_threads.py::test_a_pef_and_a_robust_solve",
    "bounds/checked.py",
]


def test_no_kernel_goes_out_of_bounds(tmp_path):
    environment = capped_environment() | {"NUMBA_BOUNDSCHECK": "1", "NUMBA_CACHE_DIR": str(tmp_path / "numba")}
    options = ["-q", "--tb=short", "-p", "bounds.plugin", "-p", "no:cacheprovider", f"--basetemp={tmp_path / 'tmp'}"]
    command = [sys.executable, "-m", "pytest", *options, "-k", "not cached_kernel", *CHECKED]
    done = subprocess.run(command, cwd=TESTS, env=environment, capture_output=True, text=True)
    assert done.returncode == 0, done.stdout[-8000:] + done.stderr[-2000:]
