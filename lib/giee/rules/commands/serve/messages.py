"""What the server and its builder send each other, besides the workers' Setup and Answer."""

from typing import Any, NamedTuple

from giee.rules.execution.messages import Request

CANCEL = "cancel"
Settings = dict[str, tuple[str, str]]  # by STEP.PARAMETER: the knob's text, and the SConscript's value when it was set


class Order(NamedTuple):
    verb: str  # "update", "burn", "build" or "check"
    figure: str | None  # for an update, the one that is made first
    settings: Settings
    accepted: Settings  # the last that a builder took, to fall back on if a new one is wrong
    burned: frozenset[str]  # the figures that the menu has burned, which an update leaves alone


class Accepted(NamedTuple):
    """The order's settings, less those that are wrong or no longer apply."""

    settings: Settings


class Submission(NamedTuple):
    number: int
    request: Request
    role: str
    threads: int
    name: str


class Shown(NamedTuple):
    """The figure is current, and this file is its picture."""

    figure: str
    file: str


class Report(NamedTuple):
    """The state of the project. The gallery's pages have just been written."""

    menus: dict[str, list[dict[str, Any]]]  # the knobs of each figure
    errors: dict[str, str]  # by figure
    sources: set[str]  # the files whose change makes a build out of date
    products: set[str]  # the files that the build writes
    modules: tuple[str, ...]  # giee's and the installed ones, for the next builder to import ahead
    job_modules: tuple[str, ...]  # the same for workers


class Done(NamedTuple):
    has_succeeded: bool
    was_cancelled: bool = False
    is_outdated: bool = False  # the builder must be replaced, and the order given again
