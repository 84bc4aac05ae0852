"""The pictures that a figure had in its baseline and in recent experiments, for the gallery to show side by side."""

import shutil
from collections.abc import Iterable
from contextlib import suppress
from pathlib import Path
from typing import Any, NamedTuple

from giee._atomic import replacing
from giee.rules.digests import digest
from giee.rules.project.graph import EXPERIMENTS, Figure, Node, Project
from giee.rules.store.records import read_record, write_record


class Trial(NamedTuple):
    changes: list[list[str]]  # for each parameter: STEP.PARAMETER, its old value, and its new. The baseline has none.
    fingerprint: str
    reads: dict[str, Any]  # as in a record
    picture: str | None  # the name of its PNG, which is a digest of it. None if the build failed.
    verdict: str | None = None  # why the claim fails, or "" if it holds. None if there is none, or it was not tried.
    claim: str = ""  # a digest of the claim's code
    error: str = ""


def trials_folder(project: Project, figure: Node) -> Path:
    return project.root / EXPERIMENTS / digest(figure.name, 16)


def read_trials(project: Project, figure: Figure) -> list[Trial]:
    """The baseline comes first, if there is one. A trial whose picture is missing or spoilt is left out."""
    folder = trials_folder(project, figure)
    trials = [Trial(*fields) for fields in (read_record(folder / "trials.json") or {}).get("trials", [])]
    return [trial for trial in trials if not trial.picture or _name_of(folder / trial.picture) == trial.picture]


def copy_picture(project: Project, figure: Figure) -> str:
    """Copy the figure's present PNG among its trials, and return the copy's name."""
    source, folder = project.root / figure.files[0], trials_folder(project, figure)
    folder.mkdir(parents=True, exist_ok=True)
    with replacing(folder / (name := _name_of(source))) as temporary:
        shutil.copyfile(source, temporary)
    return name


def write_trials(project: Project, figure: Figure, trials: list[Trial]) -> None:
    folder = trials_folder(project, figure)
    write_record(folder / "trials.json", {"name": figure.name, "trials": trials})
    for picture in folder.glob("*.png"):
        if not any(trial.picture == picture.name for trial in trials):
            picture.unlink()


def forget_trials(project: Project, nodes: Iterable[Node]) -> None:
    if (project.root / EXPERIMENTS).is_dir():
        for figure in (node for node in nodes if isinstance(node, Figure)):
            shutil.rmtree(trials_folder(project, figure), ignore_errors=True)
        with suppress(OSError):
            (project.root / EXPERIMENTS).rmdir()


def _name_of(picture: Path) -> str:
    return f"{digest(picture.read_bytes(), 16)}.png" if picture.is_file() else ""
