"""The result of each figure's last check. It holds only for the recipe, claim, lock and numbers that were checked."""

import contextlib
from collections.abc import Sequence
from typing import Any

from giee.rules.digests import digest
from giee.rules.errors import BuildError
from giee.rules.project.graph import Figure, Node, Project
from giee.rules.session import Session
from giee.rules.store.locks import lock_file
from giee.rules.store.records import Record, read_record, write_record

CHECKS = "work/.checks"

Checks = dict[str, dict[str, Any]]  # by the figure's key


def read_checks(project: Project) -> Checks:
    with contextlib.suppress(BuildError):  # a newer giee wrote it
        return (read_record(project.root / CHECKS) or {}).get("checks", {})
    return {}


def subjects_of_check(session: Session, results: Sequence[Node]) -> dict[Node, str | None]:
    """What a check of these results is about to test. It is empty in an experiment, whose results are not kept."""
    if any(getattr(node, "experiment", None) for node in session.project.nodes()):
        return {}
    figures = [result for result in results if isinstance(result, Figure)]
    fingerprints = session.state.fingerprints.of([*figures], session.expected_kinds(figures))
    return {figure: _subject(session, figure, fingerprints[figure]) for figure in figures}


def _subject(session: Session, figure: Figure, fingerprint: str) -> str | None:
    """A digest of all that decides a check, besides the numbers. It is None if the claim cannot be followed."""
    try:
        claim = session.state.fingerprints.include(figure.claim) if figure.claim else None
    except BuildError:
        return None
    return digest([fingerprint, claim, figure.tolerance, session.cache.file_digest(lock_file(figure.chapter))], 32)


def check_result(subject: str | None, records: list[Record | None], faults: list[str]) -> dict[str, Any]:
    """The result holds for the numbers of these records only, since a file that a step reads is in no fingerprint."""
    return {"subject": subject, "numbers": [digest(each["numbers"], 16) for each in records if each], "faults": faults}


def store_checks(project: Project, results: Checks) -> None:
    declared = {figure.key for figure in project.figures.values()}
    checks = {key: result for key, result in (read_checks(project) | results).items() if key in declared}
    write_record(project.root / CHECKS, {"checks": checks})


def last_faults(session: Session, figure: Figure, checks: Checks) -> list[str] | None:
    """What the last check found wrong with a current figure, or None if it has not been checked as it is now."""
    check, record = checks.get(figure.key), session.state.record(figure)
    if not (check and record and check["subject"]) or digest(record["numbers"], 16) not in check["numbers"]:
        return None
    return check["faults"] if check["subject"] == _subject(session, figure, record["fingerprint"]) else None
