"""Every public function, class and method documents each argument, and what it returns."""

import inspect
import re

import pytest

import giee


def public():
    """Yield each export by its name, and each public method that one of giee's own classes gives to it."""
    for package in giee, giee.plot, giee.rules:
        for name in package.__all__:
            if callable(value := getattr(package, name)):
                yield f"{package.__name__}.{name}", value
            for owner in value.__mro__ if inspect.isclass(value) else ():
                for member in vars(owner) if owner.__module__.startswith("giee.") else ():
                    if not member.startswith("_") and is_function(method := getattr(owner, member)):
                        yield f"{owner.__module__}.{owner.__name__}.{member}", method


def is_function(value):
    return inspect.isfunction(value) or inspect.ismethod(value)


def section(text, title):
    """The indented lines under ``title:``."""
    found = re.search(rf"^{title}:\n((?:    .*\n?|\n)*)", text, re.MULTILINE)
    return found[1] if found else ""


def entries(text, title):
    return set(re.findall(r"^    \*{0,2}(\w+): +\S", section(text, title), re.MULTILINE))


def faults(value):
    """List what the docstring lacks, and any argument that it documents but that does not exist."""
    text, signature = inspect.cleandoc(value.__doc__ or ""), inspect.signature(value)
    parameters, documented = set(signature.parameters) - {"self"}, entries(text, "Args")
    found = [f"there is no argument {name}" for name in sorted(documented - parameters)]
    if inspect.isclass(value):  # a result's fields are its constructor's arguments
        documented |= entries(text, "Attributes")
    elif signature.return_annotation not in (None, "None") and not (
        section(text, "Returns").strip() or section(text, "Yields").strip()
    ):
        found.append("no Returns or Yields")
    return found + [f"{name} is not under Args" for name in sorted(parameters - documented)] + ["no text"] * (not text)


PUBLIC = dict(public())


@pytest.mark.parametrize("name", PUBLIC)
def test_each_argument_and_the_result_are_documented(name):
    assert faults(PUBLIC[name]) == []


def test_a_poor_docstring_is_caught():
    def scale(values, factor, *more) -> float:
        """Multiply by the factor.

        Args:
            values: the numbers, in which
                factor: is only part of a sentence.
            gain: was renamed.
            *more: further factors.
        """

    assert faults(scale) == ["there is no argument gain", "no Returns or Yields", "factor is not under Args"]
