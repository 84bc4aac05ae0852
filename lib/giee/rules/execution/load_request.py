"""What ``giee.rules.load`` and the build that it starts leave for each other in a temporary folder."""

from typing import NamedTuple

from giee.rules.project.imports import Modules

LOAD_VARIABLE = "GIEE_LOAD_REQUEST"  # names the folder
NAME, ERROR, VALUE, ANSWER = "name.txt", "error.txt", "value.h5", "answer.pickle"


class Loaded(NamedTuple):
    """The code that the value's classes need, in the form in which a worker gets it."""

    classes: bytes  # those that cannot be imported
    sources: dict[str, bytes]
    modules: Modules
