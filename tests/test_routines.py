import functools
import inspect
import pydoc
import re
from pathlib import Path

import pytest

import giee

PAGE = (Path(__file__).parents[1] / "docs" / "routines.md").read_text("utf-8")
OURS = re.findall(r"`([\w.]+)(?:\((.*?)\))?`", " ".join(re.findall(r"^\|.*\|(.*)\|$", PAGE, re.MULTILINE)))


@pytest.mark.parametrize(("name", "keywords"), OURS)
def test_each_name_in_the_table_of_routines_is_public_and_takes_its_keywords(name, keywords):
    *owners, last = name.split(".")
    owner = functools.reduce(getattr, owners, giee)
    assert hasattr(owner, last) or last in owner.__annotations__
    for keyword in re.findall(r"\w+", keywords):
        assert keyword in inspect.signature(getattr(owner, last)).parameters


def test_the_library_page_lists_every_public_name_and_no_other():
    page = (Path(__file__).parents[1] / "docs" / "library.md").read_text("utf-8")
    table = " ".join(line for line in page.splitlines() if line.startswith("|"))
    assert set(re.findall(r"`(\w+)`", table)) == set(dir(giee))


@pytest.mark.parametrize("name", giee.__all__)
def test_help_gives_types_by_their_short_names(name):
    assert "numpy._typing" not in pydoc.render_doc(getattr(giee, name), renderer=pydoc.plaintext)
