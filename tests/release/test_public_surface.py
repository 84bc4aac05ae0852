"""A program written against a release keeps working.

released.txt holds what has been released, and is never edited. added.txt holds each name that is new since, and each
that has gained an argument. At a release, its lines move to released.txt.
"""

import inspect
from pathlib import Path

import pytest

from release.public_surface import surface

ANY_NUMBER = (inspect.Parameter.VAR_POSITIONAL, inspect.Parameter.VAR_KEYWORD)


def listed(name):
    lines = Path(__file__).with_name(name).read_text("utf-8").splitlines()
    return {line.partition("(")[0]: "".join(line.partition("(")[1:]) for line in lines}


def parameters(text):
    exec(f"def function{text}: pass", namespace := {})
    return list(inspect.signature(namespace["function"]).parameters.values())


def is_compatible(old, new):
    """Whether every call that suits the old arguments means the same with the new ones."""
    if not old or not new:
        return old == new
    before, after = parameters(old), parameters(new)
    named = {each.name: each for each in after}
    for place, each in enumerate(before):
        if each.kind is each.VAR_KEYWORD:
            is_kept = any(other.kind is each.kind for other in after)
        elif each.kind is each.KEYWORD_ONLY:
            now = named.get(each.name)
            is_kept = (
                now
                and now.kind in (each.kind, each.POSITIONAL_OR_KEYWORD)
                and each.default in (each.empty, now.default)
            )
        else:
            now = after[place] if place < len(after) else None
            is_named_alike = now and (each.kind is not each.POSITIONAL_OR_KEYWORD or now.name == each.name)
            is_kept = is_named_alike and now.kind is each.kind and each.default in (each.empty, now.default)
        if not is_kept:
            return False
    required = [each for each in after if each.default is each.empty and each.kind not in ANY_NUMBER]
    return len(required) <= sum(each.default is each.empty and each.kind not in ANY_NUMBER for each in before)


def test_nothing_that_was_released_is_gone_or_incompatible():
    today = surface()
    broken = {
        name: (arguments, today.get(name, "gone"))
        for name, arguments in listed("released.txt").items()
        if name not in today or not is_compatible(arguments, today[name])
    }
    assert broken == {}


def test_every_addition_is_listed():
    assert surface() == listed("released.txt") | listed("added.txt")


@pytest.mark.parametrize(
    ("new", "expected"),
    [
        ("(a, b=1, *, c=2)", True),
        ("(a, b=1, d=0, *, c=2, e=3)", True),
        ("(a=0, b=1, c=2)", True),
        ("(a, *, c=2)", False),
        ("(a, b=1)", False),
        ("(x, b=1, *, c=2)", False),
        ("(a, d=0, b=1, *, c=2)", False),
        ("(a, b=5, *, c=2)", False),
        ("(a, b, *, c=2)", False),
        ("(a, *, b=1, c=2)", False),
        ("(a, /, b=1, *, c=2)", False),
        ("(a, b=1, *, c=2, d)", False),
        ("", False),
    ],
)
def test_which_changes_of_arguments_are_compatible(new, expected):
    assert is_compatible("(a, b=1, *, c=2)", new) == expected
