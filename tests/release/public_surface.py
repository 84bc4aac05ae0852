"""List giee's public surface: each name with its arguments, and each verb, setting, command and flag."""

import argparse
import ast
import inspect
import re
import sys

import giee
from giee.cli.arguments import parser
from giee.io import dispatch, formats
from giee.rules.commands.command_line import VERBS
from giee.rules.commands.invocation import SETTINGS

OPERATORS = re.compile(r"__(r?(add|sub|mul|matmul|truediv)|neg|call|getitem|len|iter|array)__")


def surface():
    """Map each name to its arguments, as ``(a, b=1)``, or to "" if it takes none."""
    entries = {}
    for package in giee, giee.plot, giee.rules:
        for name in package.__all__:
            entries |= _entries(f"{package.__name__}.{name}", getattr(package, name))
    entries |= {f"scons {verb}": "" for verb in VERBS} | {f"scons {setting}=": "" for setting in SETTINGS}
    return entries | dict(_format_options()) | dict(_commands("giee", parser()))


def _entries(name, value):
    if inspect.isclass(value):
        yield name, _arguments(value)
        yield from _members(name, value)
    elif callable(value):
        yield name, _arguments(value)
        annotation = inspect.signature(value).return_annotation
        result = vars(sys.modules[value.__module__]).get(annotation) if isinstance(annotation, str) else annotation
        if _is_ours(result) and result.__name__ not in giee.__all__:
            yield from _members(f"{name} result", result)
    else:
        yield name, ""


def _is_ours(cls):
    return inspect.isclass(cls) and cls.__module__.startswith("giee.")


def _members(name, cls):
    for owner in filter(_is_ours, cls.__mro__):
        for member in {*vars(owner), *vars(owner).get("__annotations__", ())}:
            if not member.startswith("_") or OPERATORS.fullmatch(member):
                value = getattr(cls, member, None)
                is_method = inspect.isroutine(value) and callable(value) and member[0] != "_"
                yield f"{name}.{member}", _arguments(value) if is_method else ""


def _arguments(function, kinds=None):
    parameters = [
        each.replace(annotation=each.empty, default=_literal(each.default))
        for each in inspect.signature(function).parameters.values()
        if each.name != "self" and (kinds is None or each.kind in kinds)
    ]
    return str(inspect.Signature(parameters))


def _literal(default):
    try:
        return default if default is inspect.Parameter.empty else ast.literal_eval(repr(default))
    except (ValueError, SyntaxError):
        return ...


def _format_options():
    for kind in formats.EXTENSIONS:
        yield f"giee.read {kind}", _arguments(dispatch.reader(kind), [inspect.Parameter.KEYWORD_ONLY])
        if kind not in formats.ONLY_READ:
            yield f"giee.write {kind}", _arguments(dispatch.writer(kind), [inspect.Parameter.KEYWORD_ONLY])


def _commands(name, command):
    positions = []
    for action in command._actions:
        if isinstance(action, argparse._SubParsersAction):
            for word, subcommand in action.choices.items():
                yield from _commands(f"{name} {word}", subcommand)
        elif not action.option_strings:
            positions.append(action.dest + {"?": "=None", "+": "_or_more"}.get(action.nargs, ""))
        for flag in action.option_strings:
            yield f"{name} {flag}", f"(values={action.nargs!r}, default={action.default!r})"
            yield from ((f"{name} {flag} {choice}", "") for choice in action.choices or ())
    yield name, f"({', '.join(positions)})"
