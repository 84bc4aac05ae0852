"""Print requirements for a trial of the floors: each dependency at its lowest version, and the tests' packages."""

import sys
import tomllib
from pathlib import Path

from packaging.requirements import Requirement

NOT_FOR_THIS_TRIAL = {"mypy", "playwright", "ruff"}

project = tomllib.loads(Path("pyproject.toml").read_text("utf-8"))["project"]
extras = project["optional-dependencies"]
tools = extras.pop("dev")
for line in project["dependencies"] + [line for extra in extras.values() for line in extra]:
    requirement = Requirement(line)
    if not any(bound.operator == ">=" for bound in requirement.specifier):
        sys.exit(f"pyproject.toml gives {requirement.name} no floor: write {requirement.name}>=VERSION")
    print(line.replace(">=", "==", 1))
print(*(line for line in tools if Requirement(line).name not in NOT_FOR_THIS_TRIAL), sep="\n")
