"""What the build knows of each figure: whether it is current, its kinds of data, and its last check."""

from collections.abc import Container
from typing import NamedTuple

from giee.rules.digests import digest
from giee.rules.errors import BuildError
from giee.rules.fingerprint.describe import Description
from giee.rules.project.graph import Figure, Node, experiment_behind
from giee.rules.publish.gallery.checks import last_faults, read_checks
from giee.rules.session import Session
from giee.rules.store.trials import Trial, read_trials

CURRENT = "current"


class Status(NamedTuple):
    state: str  # "current", "failed", "out of date" or "not built"
    kinds: dict[str, str]  # of data, by data set
    faults: list[str] | None  # those that the last check found, or None if it has not been checked as it is now
    trials: list[Trial]  # in an experiment: its baseline, and each value that was tried
    recipe: str  # a digest of its steps, its claim and its data
    version: str  # a digest of all this, and of its files and labels


def statuses_of(session: Session, failed: Container[Figure]) -> dict[Figure, Status]:
    project, state, checks = session.project, session.state, read_checks(session.project)
    kinds = {figure: session.recorded_kinds(figure) for figure in project.figures.values()}
    has_experiment = any(getattr(node, "experiment", None) for node in project.nodes())
    made_files = [node.key for node in project.nodes() if node.prerequisites]
    statuses = {}
    for figures, shared_kinds in _groups(kinds):
        current = state.current([*figures], shared_kinds)
        stale: list[Node] = [figure for figure in figures if figure not in current]
        fingerprints = state.fingerprints.of(stale, shared_kinds)
        for figure in figures:
            record = state.record(figure) or {}
            if figure in current:
                name, fingerprint, faults = CURRENT, record["fingerprint"], last_faults(session, figure, checks)
            else:
                name = "failed" if figure in failed else "out of date" if record else "not built"
                fingerprint, faults = fingerprints[figure], None
            experiment = experiment_behind(figure) if has_experiment else []
            recipe = digest([fingerprint, kinds[figure], _claim_text(session, figure), experiment, made_files], 32)
            labels = [figure.key, figure.title, figure.reason, figure.exempt]
            trials = _trials(session, figure, fingerprint) if experiment else []
            version = digest([name, faults, trials, recipe, record.get("files"), labels], 32)
            statuses[figure] = Status(name, kinds[figure], faults, trials, recipe, version)
    return {figure: statuses[figure] for figure in kinds}


def _trials(session: Session, figure: Figure, fingerprint: str) -> list[Trial]:
    trials = read_trials(session.project, figure)
    if not trials or trials[-1].fingerprint != fingerprint:
        return []
    return [trial for trial in trials if not any(session.state.changed_reads({"reads": trial.reads}))]


def _groups(kinds: dict[Figure, dict[str, str]]) -> list[tuple[list[Figure], dict[str, str]]]:
    """Gather the figures that agree on each data set's kind, so that the steps which they share are judged once."""
    groups: list[tuple[list[Figure], dict[str, str]]] = []
    for figure, own in kinds.items():
        for figures, shared in groups:
            if all(shared.get(name, kind) == kind for name, kind in own.items()):
                figures.append(figure)
                shared.update(own)
                break
        else:
            groups.append(([figure], dict(own)))
    return groups


def _claim_text(session: Session, figure: Figure) -> str:
    try:
        return Description(session.project.root).of(figure.claim)
    except BuildError:  # which ``check`` reports
        return ""
