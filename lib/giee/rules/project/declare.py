"""Checking what an SConscript declares, and adding it to the project."""

import copy
import functools
import inspect
import os
import re
import sys
from collections.abc import Callable
from pathlib import Path
from typing import Any

from giee.rules.errors import BuildError, suggestion
from giee.rules.project.graph import Chapter, Figure, Node, Output, Paper, Project, Result, Step, is_within

CLASSES = ("ER", "CR", "NR")
FORMATS = ("png", "pdf", "svg", "eps", "ps", "jpg", "jpeg", "tif", "tiff", "webp")
# Never add to these: a later verb must yield to a figure that already has its name.
RESERVED_NAMES = "build burn clean view list why fetch check lock test buildall burnall".split()  # noqa: SIM905


def chapter_of(project: Project, script: Path, read_in: Path) -> Chapter:
    """A script that is read again under another ``variant_dir`` is another chapter, named after that folder."""
    name, variant = (
        "" if script.parent == project.root else script.parent.name,
        read_in if read_in != script.parent else None,
    )
    chapter = project.chapters.setdefault(name, Chapter(name, script, variant))
    if chapter.folder == script.parent and variant and chapter.variant and variant != chapter.variant:
        name = project.relative(variant).replace("/", "-")
        chapter = project.chapters.setdefault(name, Chapter(name, script, variant))
    if chapter.folder != script.parent:
        folders = " and ".join(project.relative(folder) for folder in (chapter.folder, script.parent))
        raise BuildError(f"the chapters {folders} have the same name; rename one of them")
    if name == "data-sets":
        raise BuildError("a chapter cannot be named 'data-sets': the build keeps its data sets under that name")
    return chapter


def add_step(project: Project, step: Step) -> None:
    _check_name(step.name)
    check_call(project, step)
    if step.key in project.steps:
        raise BuildError(f"this chapter already has a step named {step.name!r}")
    project.steps[step.key] = step


def add_figure(project: Project, figure: Figure) -> None:
    _check_name(figure.name)
    if figure.name in RESERVED_NAMES:
        raise BuildError(f"a figure cannot be named {figure.name!r}, which is a verb")
    if not isinstance(figure.number, str):
        raise BuildError(f"number must be a string, since 2.10 is not 2.1: number='{figure.number}'")
    folded = figure.name.casefold()
    for other in project.figures.values():
        if other.name.casefold() == folded:
            raise BuildError(
                f"there is already a figure named {other.name!r}, in {project.relative(other.chapter.script)}"
            )
        if figure.number and other.number == figure.number:
            raise BuildError(f"number {figure.number} already belongs to the figure {other.name}")
    _check_class(figure)
    if not isinstance(figure.tolerance, int | float) or not 0 <= figure.tolerance < 1:
        raise BuildError(f"tolerance is relative, from 0 to below 1, not {figure.tolerance!r}")
    if figure.class_ != "NR":
        check_call(project, figure)
    for function, leading in (figure.claim, 0), (figure.movie, 1):
        if function is not None:
            _check_function(function, figure.chapter)
            named = {k: v for k, v in figure.parameters.items() if k in _signature(function).parameters}
            _check_signature(function, leading + len(figure.inputs), named)
    steps = [name for name in figure.computed_inputs if name] if figure.exempt else []
    for name in figure.exempt:
        if not any(is_within(name, step) for step in steps):
            raise BuildError(
                f"exempt names {name!r}, which is not STEP or STEP/KEY for any of its computed inputs "
                f"({', '.join(steps) or 'it has none'})"
            )
    project.figures[figure.name] = figure


def take_exemptions(draw: Any, parameters: dict[str, Any]) -> dict[str, str]:
    """Remove ``exempt`` from a figure's parameters, unless the drawing function takes a keyword of that name."""
    if "exempt" not in parameters or draw is None or _takes(draw, "exempt"):
        return {}
    exempt = parameters.pop("exempt")
    if not isinstance(exempt, dict) or not all(isinstance(t, str) and t.strip() for t in (*exempt, *exempt.values())):
        raise BuildError('exempt gives each array a reason, as in exempt={"fit/residual": "it is white by design"}')
    return {name: " ".join(reason.split()) for name, reason in exempt.items()}


def take_title(draw: Any, parameters: dict[str, Any]) -> str:
    """Return a figure's ``title``, which stays among its parameters only if the drawing function takes it."""
    if draw is not None and _takes(draw, "title"):
        title = parameters.get("title")
    elif not isinstance(title := parameters.pop("title", ""), str):
        raise BuildError(f"title is a string, and not {title!r}")
    return " ".join(title.split()) if isinstance(title, str) else ""


def _takes(function: Callable[..., Any], keyword: str) -> bool:
    return any(
        each.name == keyword or each.kind is each.VAR_KEYWORD for each in _signature(function).parameters.values()
    )


def add_output(project: Project, output: Output) -> None:
    if output.name.startswith(("/", "work/")) or Path(output.name).is_absolute() or output.name == ".":
        raise BuildError("an output is a file in the project, and not in work/, which `clean` empties")
    if any(other.casefold() == output.name.casefold() for other in project.outputs):
        raise BuildError("there is already an output of that name")
    if (project.root / output.name).is_dir():
        raise BuildError("it is a folder, and an output is a file")
    if output.function is None:
        _check_writable(output)
        output.parameters = {name: _frozen(value) for name, value in output.parameters.items()}
    elif not isinstance(output, Paper):
        check_call(project, output)
    project.outputs[output.name] = output


def style_of(project: Project, style: Any) -> list[Any]:
    """The styles to lay over ours, in order. One that is a file becomes a Path, so that it is followed."""
    styles = [] if style is None else [*style] if isinstance(style, list | tuple) else [style]
    for place, each in enumerate(styles):
        if isinstance(each, os.PathLike) or (
            isinstance(each, str) and (each.endswith(".mplstyle") or (project.root / each).is_file())
        ):
            styles[place] = path = project.absolute(os.fspath(each))
            if not path.is_file():
                raise BuildError(f"there is no style file {path}")
        elif not isinstance(each, str | dict):
            raise BuildError(f"style is a matplotlib style's name, a file or a dict, not a {type(each).__name__}")
    return _frozen(styles)


def formats_of(formats: Any) -> tuple[str, ...]:
    names = [str(name).lower().lstrip(".") for name in ([formats] if isinstance(formats, str) else formats or ())]
    for name in names:
        if name not in FORMATS:
            raise BuildError(f"formats can hold {', '.join(FORMATS)}, and not {name!r}")
    return tuple(name for name in dict.fromkeys(names) if name not in ("png", "pdf"))


def _check_writable(output: Output) -> None:
    from giee.io.files import can_read

    if len(output.inputs) != 1 or isinstance(output.inputs[0], list):
        raise BuildError("give one step to write, or a function and its inputs: env.Output(path, function, step, ...)")
    if "format" not in output.parameters and not can_read(output.name) and not output.name.endswith((".raw", ".bin")):
        raise BuildError("giee.write knows no such extension. Give format=, or a function that writes the file.")


def _check_class(figure: Figure) -> None:
    if figure.class_ not in CLASSES:
        raise BuildError(f"class_ must be one of {', '.join(CLASSES)}, not {figure.class_!r}")
    if figure.class_ == "CR" and not figure.reason:
        raise BuildError("a CR figure needs its reason, such as reason='takes an hour'")
    if figure.class_ == "NR":
        is_one_file = figure.function is None and len(figure.inputs) == 1 and isinstance(figure.inputs[0], Path)
        if not is_one_file or figure.parameters or figure.claim or figure.movie:
            raise BuildError("an NR figure is one supplied file: env.Result(name, 'photo.jpg', class_='NR')")
    elif figure.function is None:
        raise BuildError("a figure needs a drawing function; for a supplied file, add class_='NR'")


def _check_name(name: object) -> None:
    if not isinstance(name, str) or not re.fullmatch(r"[^-./\\=\x00-\x1f][^/\\=\x00-\x1f]*", name):
        raise BuildError(
            f"{name!r} cannot be a name: it must be a string without / \\ or =, that starts with no . or -"
        )


def check_call(project: Project, step: Step) -> None:
    _check_function(step.function, step.chapter)
    assert step.function is not None
    _check_signature(step.function, isinstance(step, Result) + len(step.inputs), step.parameters)
    # The SConscript may go on to change a list or an array that it passed.
    step.parameters = {name: _frozen(value) for name, value in step.parameters.items()}


def _frozen(value: Any) -> Any:
    return value if inspect.ismodule(value) else copy.deepcopy(value)


def _check_function(function: Any, chapter: Chapter) -> None:
    if not callable(function) or isinstance(function, Node):
        raise BuildError(f"a function is needed, not {function!r}")
    name = getattr(function, "__module__", None) or ""
    imported = getattr(sys.modules.get(name), "__file__", None)
    if not imported or "/" in name or "." in name:
        return
    if (beside := chapter.folder / f"{name}.py").is_file() and not beside.samefile(imported):
        raise BuildError(
            f"`import {name}` gave {imported}, which was imported first, and not {beside}. "
            f"Import it by its path from the project's root, as in `from {chapter.name} import {name}`."
        )


def _signature(function: Callable[..., Any]) -> inspect.Signature:
    return _signature_of_function(function) if inspect.isfunction(function) else _any_signature(function)


def _any_signature(function: Callable[..., Any]) -> inspect.Signature:
    try:
        return inspect.signature(function)
    except (TypeError, ValueError):  # some compiled functions do not tell
        return inspect.signature(lambda *inputs, **parameters: None)


_signature_of_function = functools.cache(_any_signature)


def _check_signature(function: Callable[..., Any], inputs: int, parameters: dict[str, Any]) -> None:
    signature, name = _signature(function), getattr(function, "__name__", "the function")
    takes_any = any(p.kind is p.VAR_KEYWORD for p in signature.parameters.values())
    for parameter in parameters:
        if parameter not in signature.parameters and not takes_any:
            raise BuildError(f"{name} takes no parameter {parameter!r}.{suggestion(parameter, signature.parameters)}")
    try:
        signature.bind(*range(inputs), **parameters)
    except TypeError as error:
        raise BuildError(f"{name}({', '.join(signature.parameters)}) cannot be called this way: {error}") from None
