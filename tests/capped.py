"""Running code in a process of its own, under a cap on memory and on processor time."""

import os
import resource
import subprocess
import sys
from pathlib import Path

TESTS = Path(__file__).parent

# A program that reads each file of a folder, and prints the values or the refusals.
READ_ALL = """
import json, pathlib, sys, giee
answers = {}
for path in pathlib.Path(sys.argv[1]).iterdir():
    try:
        answers[path.name] = repr(giee.read(path))
    except ValueError as error:
        answers[path.name] = str(error)
print(json.dumps(answers))
"""


def capped_environment():
    """One thread for BLAS and one arena for malloc keep the address space under a cap on a machine of many cores."""
    path = os.pathsep.join(map(str, [TESTS.parent / "lib", TESTS]))
    return {**os.environ, "PYTHONPATH": path, "OPENBLAS_NUM_THREADS": "1", "MALLOC_ARENA_MAX": "1"}


def run_capped(code, *arguments, gibibytes=1, seconds=20):
    """What the code prints. The time is the processor's, so a busy machine does not fail the test."""

    def cap():
        resource.setrlimit(resource.RLIMIT_AS, (gibibytes * 2**30,) * 2)
        resource.setrlimit(resource.RLIMIT_CPU, (seconds,) * 2)

    command = [sys.executable, "-X", "faulthandler", "-c", code, *map(str, arguments)]
    done = subprocess.run(
        command, env=capped_environment(), preexec_fn=cap, capture_output=True, text=True, timeout=600
    )
    assert done.returncode == 0, f"status {done.returncode}: {done.stdout[-2000:]}{done.stderr[-2000:]}"
    return done.stdout
