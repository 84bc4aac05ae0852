"""The parameters that the live gallery offers for a figure, and the line that would make a change last."""

import ast
import contextlib
import functools
from pathlib import Path
from typing import Any

from giee.rules.commands.experiments import declared_values
from giee.rules.project.graph import Figure, PaperValues, Project, Step, upstream

LONGEST = 300  # characters of a value


@functools.cache  # a process reads the scripts once
def knob_values(step: Step) -> dict[str, str]:
    """The text of each parameter that is a short Python literal, by its name on the command line."""
    values = {} if isinstance(step, PaperValues) or not step.function else declared_values(step)
    return {f"{step.full_name}.{name}": text for name, value in values.items() if (text := _literal(value))}


def menus_of(project: Project) -> dict[str, list[dict[str, Any]]]:
    return {name: _menu_of(project, figure) for name, figure in project.figures.items()}


def _menu_of(project: Project, figure: Figure) -> list[dict[str, Any]]:
    knobs: dict[str, dict[str, Any]] = {}
    for step in (node for node in upstream([figure], through_files=True) if isinstance(node, Step)):
        line = _line_to_paste(project, step) if step.experiment else None
        for key, text in knob_values(step).items():
            name = key.rpartition(".")[2]
            knobs.setdefault(key, {"key": key, "label": f"{step.name}.{name}", "declared": text})
            if name in step.experiment:
                knobs[key]["paste"] = line
    return [*knobs.values()]


def _literal(value: Any) -> str | None:
    if type(value) in (bool, int, float, str, tuple, list, dict, type(None)):
        with contextlib.suppress(ValueError, SyntaxError, RecursionError):
            if len(text := repr(value)) <= LONGEST and repr(ast.literal_eval(text)) == text:
                return text
    return None


def _line_to_paste(project: Project, step: Step) -> dict[str, str]:
    """The statement that declares the step, with the experiment's values written in."""
    file, number = step.place
    values = {name: repr(step.parameters[name]) for name in step.experiment}
    place = f"{project.relative(Path(file))}, line {number}"
    with contextlib.suppress(OSError, SyntaxError, ValueError):
        source = Path(file).read_bytes()
        nodes: list[Any] = [node for node in ast.walk(ast.parse(source)) if isinstance(node, ast.stmt | ast.Call)]
        spanning = [node for node in nodes if node.lineno <= number <= node.end_lineno]
        method = "Flow" if step.role == "step" else "Result" if step.role == "figure" else "Output"
        calls = [n for n in spanning if isinstance(n, ast.Call) and getattr(n.func, "attr", "") == method]
        named = [call for call in calls if call.args and getattr(call.args[0], "value", None) == step.name]
        (call,) = named or calls
        statement = [n for n in spanning if isinstance(n, ast.stmt)][-1]
        if text := _with_keywords(source, statement, call, values):
            return {"place": place, "text": text}
    return {"place": place, "text": ", ".join(f"{name}={text}" for name, text in values.items())}


def _with_keywords(source: bytes, statement: ast.stmt, call: ast.Call, values: dict[str, str]) -> str | None:
    """None if a value comes through ``**``, so that it cannot be set here."""
    lines = source.splitlines(keepends=True)

    def span(node: Any) -> tuple[int, int]:
        start, end = (sum(map(len, lines[: number - 1])) for number in (node.lineno, node.end_lineno))
        return start + node.col_offset, end + node.end_col_offset

    given = {keyword.arg: keyword.value for keyword in call.keywords}
    if None in given and not given.keys() >= values.keys():
        return None
    last = max(span(each)[1] for each in (*call.args, *call.keywords))
    edits = [(*span(given[k]), text) if k in given else (last, last, f", {k}={text}") for k, text in values.items()]
    start, end = span(statement)
    text = source[start:end]
    for first, stop, new in sorted(edits, reverse=True):
        text = text[: first - start] + new.encode() + text[stop - start :]
    return text.decode(errors="replace")
