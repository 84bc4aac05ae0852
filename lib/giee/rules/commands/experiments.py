"""Trying a parameter with no edit, as in ``altitude.niter=50``, or several values, as in ``altitude.niter=5:20:50``."""

import ast
import contextlib
import inspect
import itertools
from pathlib import Path, PurePath
from typing import Any

from giee.rules.errors import BuildError, suggestion
from giee.rules.project import declare
from giee.rules.project.graph import Node, Paper, PaperValues, Project, Result, Step, Variant, upstream

MOST_VARIANTS = 36


def variants_of(project: Project, settings: dict[str, str], goals: list[Node]) -> list[Variant]:
    """Each combination of the values. A key is [CHAPTER/]STEP.PARAMETER, of a step that a goal needs."""
    choices = {}
    for key, text in settings.items():
        name, _, parameter = key.rpartition(".")
        try:
            step = _step(project, name, goals)
            choices[step, parameter] = texts = _swept(text, declared_values(step).get(parameter))
            for each in texts:
                assign(project, {(step, parameter): each})
                declare.check_call(project, step)
        except BuildError as error:
            raise BuildError(f"{key}={text}: {error}") from None
        finally:
            assign(project, {})
    variants = [dict(zip(choices, texts, strict=True)) for texts in itertools.product(*choices.values())]
    if len(variants) > MOST_VARIANTS:
        raise BuildError(f"that sweep has {len(variants)} combinations, and {MOST_VARIANTS} is the most")
    return variants if choices else []


def assign(project: Project, variant: Variant) -> None:
    """Put this experiment in force, in place of any other."""
    for step in (*project.steps.values(), *project.results()):
        if step.declared is not None:
            step.parameters, step.declared, step.experiment = step.declared, None, {}
    for (step, parameter), text in variant.items():
        step.declared = step.parameters if step.declared is None else step.declared
        step.parameters = {**step.parameters, parameter: _value(text, step.declared.get(parameter))}
        step.experiment[parameter] = text


def declared_values(step: Step) -> dict[str, Any]:
    """The step's parameters as its SConscript gives them, and then its function's defaults for the others."""
    values = dict(step.parameters if step.declared is None else step.declared)
    with contextlib.suppress(TypeError, ValueError):  # some compiled functions do not tell
        positional = isinstance(step, Result) + len(step.inputs)
        for place, each in enumerate(inspect.signature(step.function).parameters.values()):  # type: ignore[arg-type]
            is_free = each.kind is each.KEYWORD_ONLY or (
                each.kind is each.POSITIONAL_OR_KEYWORD and place >= positional
            )
            if is_free and each.default is not each.empty:
                values.setdefault(each.name, each.default)
    return values


def _swept(text: str, present: Any) -> list[str]:
    """Colons separate the values of a sweep, unless the parameter may be text or the whole is a literal."""
    if present is None or isinstance(present, str | PurePath) or not isinstance(_value(text, None), str):
        return [text]
    return [*dict.fromkeys(part.strip() for part in text.split(":"))]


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
    with contextlib.suppress(ValueError, SyntaxError, TypeError, RecursionError, MemoryError):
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
