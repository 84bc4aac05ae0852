"""test: run the project's test suite."""

import importlib.util
import os
import subprocess
import sys

from giee.rules.errors import BuildError
from giee.rules.project.graph import Node
from giee.rules.session import Session


def run_tests(session: Session, goals: list[Node]) -> bool:
    if importlib.util.find_spec("pytest") is None:
        raise BuildError("the tests need pytest. In giee's checkout, run: pip install -e '.[dev]'")
    command = [sys.executable, "-m", "pytest"]
    if session.jobs > 1 and importlib.util.find_spec("xdist"):
        command += ["--numprocesses", str(session.jobs)]
    if session.is_dry:
        session.say(f"would run {' '.join(command)}")
        return True
    return subprocess.call(command, cwd=session.project.root, env={**os.environ, "GIEE_OFFLINE": "1"}) == 0
