"""Trying a parameter from the command line, as in ``altitude.niter=50``, with no edit."""

import ast
import contextlib
from pathlib import Path, PurePath
from typing import Any

from giee.rules.errors import BuildError, suggestion
from giee.rules.project import declare
from giee.rules.project.graph import Node, Paper, PaperValues, Project, Step, upstream


def apply(project: Project, key: str, text: str, goals: list[Node]) -> None:
    """Set STEP.PARAMETER or CHAPTER/STEP.PARAMETER, in a step that these goals need."""
    name, _, parameter = key.rpartition(".")
    try:
        step = _step(project, name, goals)
        step.parameters = {**step.parameters, parameter: _value(text, step.parameters.get(parameter))}
        declare.check_call(project, step)
    except BuildError as error:
        raise BuildError(f"{key}={text}: {error}") from None
    step.experiment[parameter] = text


def _step(project: Project, name: str, goals: list[Node]) -> Step:
    steps = [step for step in (*project.steps.values(), *project.results()) if step.function]
    steps = [step for step in steps if not isinstance(step, Paper | PaperValues)]
    named = [step for step in steps if name in (step.name, step.full_name)]
    if not named:
        raise BuildError(f"there is no step {name!r}.{suggestion(name, (step.name for step in steps))}")
    behind = set(upstream(goals, through_files=True))
    needed = [step for step in named if step in behind]
    if not needed:
        raise BuildError(f"none of the figures asked for is made from {named[0]}")
    if len({step.full_name for step in needed}) > 1:
        raise BuildError(f"say which step is meant: {' or '.join(step.full_name for step in needed)}")
    return needed[0]  # a step before the figure that shares its name


def _value(text: str, present: Any) -> Any:
    """A Python literal, or else the text itself. It keeps the kind of the value that it replaces, if it can."""
    value: Any = text
    with contextlib.suppress(ValueError, SyntaxError, TypeError):
        value = ast.literal_eval(text)
    if isinstance(present, str):
        return value if isinstance(value, str | None) else text
    if isinstance(present, bool) and text.lower() in ("true", "false"):
        return text.lower() == "true"
    if isinstance(present, PurePath):
        return Path(text)
    if isinstance(present, float) and text.lower().lstrip("+-") in ("inf", "nan"):
        return float(text)
    if isinstance(present, int | float | tuple | list | dict) and isinstance(value, str):
        raise BuildError(f"the parameter is {present!r} now, and {text!r} is not such a value")
    return value
