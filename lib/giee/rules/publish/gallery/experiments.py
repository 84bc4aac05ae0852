"""The experiment that a figure's entry offers: the one in the notes, or else a likely one."""

import ast
import inspect
import math
import re

from giee.rules.errors import BuildError, suggestion
from giee.rules.project.graph import Figure, Step, upstream

ITERATIONS = re.compile(r"n_?iter|iterations")
WEIGHTS = re.compile(r"eps|damp|smooth|alpha|lambda|noise")
DULL = re.compile(r"seed|index|axis|column|frames")


def experiment_from_notes(figure: Figure, text: str) -> list[str]:
    """Split "STEP.PARAMETER=VALUE …" into words of a command.

    Raises:
        BuildError: if the figure has no such step or parameter, or the value is not of the parameter's kind.
    """
    words = re.split(r"\s+(?=[^\s=]+\.\w+=)", text.strip())
    for word in words:
        key, equals, value = word.partition("=")
        name, dot, parameter = key.rpartition(".")
        if not (equals and dot):
            raise BuildError(f"{word!r} is not of the form STEP.PARAMETER=VALUE")
        step = _step(figure, name)
        names, takes_any = _parameters(step)
        if parameter not in names and not takes_any:
            raise BuildError(f"{step} has no parameter {parameter!r}.{suggestion(parameter, names, cutoff=0)}")
        present = step.parameters.get(parameter)
        if type(present) in (int, float, tuple, list, dict) and not _is_value(value):
            raise BuildError(f"{key} is {present!r} now, and {value!r} is not such a value")
    return words


def likely_experiment(figure: Figure) -> list[str]:
    """Change one number: iterations or a weight if there is one, and in the last step that has one."""
    steps = _steps(figure)
    choices = [
        (step, name, value)
        for step in (*reversed(steps[:-1]), *steps[-1:])
        for name, value in step.parameters.items()
        if type(value) in (int, float) and 0 < abs(value) < math.inf and not DULL.search(name)
        if next(other for other in steps if other.full_name == step.full_name) is step  # or no command can name it
    ]
    if not choices:
        return []
    step, name, value = min(choices, key=lambda choice: not (ITERATIONS.search(choice[1]) or WEIGHTS.search(choice[1])))
    new: float
    if isinstance(value, int):
        # Keeping an odd count odd suits the lengths of windows and filters.
        new = max(value // 4, 1) if ITERATIONS.search(name) and value > 1 else 2 * value + value % 2
    else:
        new = float(f"{value * 4 if WEIGHTS.search(name) else value / 2:.3g}")
    is_shared = any(other.name == step.name and other.full_name != step.full_name for other in steps)
    return [f"{step.full_name if is_shared else step.name}.{name}={new}"]


def _steps(figure: Figure) -> list[Step]:
    return [node for node in upstream([figure], through_files=True) if isinstance(node, Step) and node.function]


def _step(figure: Figure, name: str) -> Step:
    steps = _steps(figure)
    named = [step for step in steps if name in (step.name, step.full_name)]
    if not named:
        hint = suggestion(name, (step.name for step in steps), cutoff=0)
        raise BuildError(f"{figure.name} is made from no step {name!r}.{hint}")
    if len({step.full_name for step in named}) > 1:
        raise BuildError(f"say which step is meant: {' or '.join(step.full_name for step in named)}")
    return named[0]


def _parameters(step: Step) -> tuple[list[str], bool]:
    """The names that a command can set, and whether the function takes any others."""
    try:
        declared = [*inspect.signature(step.function).parameters.values()]  # type: ignore[arg-type]
    except (TypeError, ValueError):
        return [*step.parameters], True
    by_position = [each for each in declared if each.kind in (each.POSITIONAL_ONLY, each.POSITIONAL_OR_KEYWORD)]
    free = by_position[len(step.inputs) + (step.role != "step") :]
    free += [each for each in declared if each.kind is each.KEYWORD_ONLY]
    return [*step.parameters, *(each.name for each in free)], any(each.kind is each.VAR_KEYWORD for each in declared)


def _is_value(text: str) -> bool:
    try:
        return not isinstance(ast.literal_eval(text), str)
    except (ValueError, SyntaxError, TypeError):
        return text.lower().lstrip("+-") in ("inf", "nan")
