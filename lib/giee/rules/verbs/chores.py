"""fetch and test."""

import importlib.util
import os
import subprocess
import sys

from giee.rules.errors import BuildError
from giee.rules.graph import Figure, data_sets_of
from giee.rules.session import Session, counted


def fetch(session: Session, figures: list[Figure]) -> bool:
    data_sets = [data_set for data_set in data_sets_of(figures) if data_set.sources]
    session.supply.foresee(data_sets, fetching=True)
    is_complete = True
    for data_set in data_sets:
        if session.is_dry:
            session.say(f"would fetch {data_set.name}")
            continue
        try:
            session.supply.fetch(data_set)
        except BuildError as error:
            print(f"giee: {error}", file=sys.stderr)
            is_complete = False
        else:
            session.say(f"{data_set.name}: {counted(len(data_set.sources), 'file')} at hand and verified.")
    if not data_sets:
        session.say("There is nothing to download.")
    return is_complete


def run_tests(session: Session, figures: list[Figure]) -> bool:
    if importlib.util.find_spec("pytest") is None:
        raise BuildError("the tests need pytest. In giee's checkout, run: pip install -e '.[dev]'")
    command = [sys.executable, "-m", "pytest"]
    if session.jobs > 1 and importlib.util.find_spec("xdist"):
        command += ["--numprocesses", str(session.jobs)]
    if session.is_dry:
        session.say(f"would run {' '.join(command)}")
        return True
    return subprocess.call(command, cwd=session.project.root, env={**os.environ, "GIEE_OFFLINE": "1"}) == 0
