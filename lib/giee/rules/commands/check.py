"""check: recompute from raw data, run the claims, and compare with the locks.

It runs SCons again in a copy of the project. So the steps, the programs that they start and the ordinary builders
between them all work as they do in a build, and none of them touches the project.
"""

import json
import os
import subprocess
import sys
import tempfile
import time
from contextlib import suppress
from pathlib import Path
from typing import Any

from giee.rules.commands import scratch_copy
from giee.rules.errors import BuildError
from giee.rules.execution.make import make, survey
from giee.rules.execution.outcome import Outcome
from giee.rules.project.graph import TOLERANCE, Node, Project, Result, data_sets_of, upstream
from giee.rules.publish.gallery import checks, gallery_file, write_gallery
from giee.rules.session import Session, counted_results, counted_together, results_only
from giee.rules.store.locks import Lock, differences, kind_key, lock_name, read_lock
from giee.rules.store.records import Record
from giee.rules.store.trials import forget_trials

UNSEEN_CAUSES = "a file that a child process reads (name it in env.Depends), a cache, or unseeded random numbers"
REQUEST_VARIABLE = "GIEE_CHECK_REQUEST"  # tells the SCons in the copy what to recompute


def check(session: Session, goals: list[Node]) -> bool:
    start = time.perf_counter()
    results = [result for result in results_only(goals, "check") if result.class_ != "NR"]
    if session.is_dry or not results:
        session.say(f"{counted_results(results)} would be checked.")
        return True
    locks = {chapter: read_lock(chapter) for chapter in {result.chapter for result in results}}
    session.obtained_kinds([data_set for data_set in data_sets_of(results) if not data_set.prerequisites])
    session.explain_stand_ins()
    current = {result for result in results if session.is_current_as_recorded(result)}
    subjects = checks.subjects_of_check(session, results)
    answer = _recompute(session, results)
    failed, outcomes = 0, {}
    for result in results:
        record, faults = answer["records"].get(result.key), answer["faults"][result.key]
        if record:
            faults += _lock_faults(result, record, locks[result.chapter])
        if record and result in current:
            faults += _unseen_change(session, result, answer["records"])
        if result in subjects:
            records = [record, session.state.record(result) if result in current else None]
            outcomes[result.key] = checks.check_result(subjects[result], records, faults)
        if faults:
            failed += 1
            print(f"{result.name} fails the check:", *faults, sep="\n  ", file=sys.stderr)
    _show_in_gallery(session, outcomes)
    passed = f"{len(results) - failed} of {counted_together(results)} passed the check"
    session.say(f"{passed}, {time.perf_counter() - start:.1f} s.")
    return not failed


def _show_in_gallery(session: Session, outcomes: checks.Checks) -> None:
    if outcomes:
        with session.locked(), suppress(OSError):  # a read-only project can be checked too
            checks.store_checks(session.project, outcomes)
            if gallery_file(session.project).exists():
                survey(session)
                write_gallery(session, [])


def _recompute(session: Session, results: list[Result]) -> dict[str, Any]:
    from giee.rules.execution.watch import backups

    project = session.project
    with tempfile.TemporaryDirectory(prefix="giee-check-", ignore_cleanup_errors=True) as name:
        scratch = Path(name).resolve()
        root = scratch_copy.copy_project(session, scratch / "copy")
        request = {
            "root": str(project.root),
            "copy": str(root),
            "results": [result.key for result in results],
            "shortfalls": session.resolver.shortfalls,
            "reads": {node.key: session.state.known_reads(node) for node in project.nodes()},
        }
        (scratch / "request.json").write_text(json.dumps(request))
        command, variables = scratch_copy.scons_command(session, root)
        process = subprocess.Popen(command, cwd=root, env=variables | {REQUEST_VARIABLE: str(scratch / "request.json")})
        try:
            process.wait()
        finally:
            process.kill()
            process.wait()
            backups.restore(scratch / "backups")
        if not (scratch / "answer.json").exists():
            raise BuildError("the check could not be run in a copy of the project")
        return json.loads((scratch / "answer.json").read_text())


def take_request() -> Path | None:
    """In the copy, the file that says what to recompute. No step inherits the variable."""
    name = os.environ.pop(REQUEST_VARIABLE, None)
    return Path(name) if name else None


def requested(project: Project, file: Path) -> list[Node]:
    request, declared = json.loads(file.read_text()), {result.key: result for result in project.results()}
    if str(project.root) != request["copy"] or not declared.keys() >= {*request["results"]}:
        raise BuildError("the scripts declare another project when they are read in another folder")
    return [declared[key] for key in request["results"]]


def answer_request(session: Session, file: Path) -> bool:
    """In the copy: make the results and run their claims, and leave the records beside the request."""
    from giee.rules.execution.worker import die_with_parent

    die_with_parent()
    request, project = json.loads(file.read_text()), session.project
    results = requested(project, file)
    session.copy_of, session.keep_going = (Path(request["root"]), file.with_name("backups")), True
    session.resolver.shortfalls.update(request["shortfalls"])
    session.explained.update(request["shortfalls"])
    session.cache.put("reads", None, request["reads"])
    survey(session)
    make(session, results, [], outcome := Outcome(), claims=True)
    faults = {result.key: [f"{node} failed" for node in outcome.stopped(result)] for result in results}
    records = {node.key: record for node in project.nodes() if (record := session.state.record(node))}
    for result in results:
        if result not in outcome.made and not faults[result.key]:
            faults[result.key] = ["it could not be made"]
    kept = {key: {name: record.get(name) for name in ("data", "numbers", "files")} for key, record in records.items()}
    file.with_name("answer.json").write_text(json.dumps({"faults": faults, "records": kept}))
    return True


def _lock_faults(result: Result, record: Record, lock: Lock) -> list[str]:
    kind, locked = kind_key(record["data"]), lock.get(lock_name(result), {})
    if kind not in locked:
        return [f"it has no lock ({kind}). Look at the {result.role}, then accept it with `scons lock {result.name}`."]
    return list(differences(locked[kind], record["numbers"], result.tolerance))


def _unseen_change(session: Session, result: Result, recomputed: dict[str, Record]) -> list[str]:
    """If a result that was called current has other numbers now, make it stale, and all that may share the cause."""
    state = session.state
    old, new = state.record(result) or {}, recomputed[result.key]
    if old["data"] != new["data"] or not any(differences(old["numbers"], new["numbers"], TOLERANCE)):
        return []
    behind = upstream([result], through_files=True)
    suspects = {n for n in behind if (state.record(n) or {}).get("files") != recomputed.get(n.key, {}).get("files")}
    with session.locked():
        session.kept.drop()  # any of them may share the cause
        forget_trials(session.project, session.project.nodes())
        for node in session.project.nodes():
            is_made_from_them = not suspects.isdisjoint(upstream([node], through_files=True))
            if node is result or (is_made_from_them and getattr(node, "class_", "") != "NR"):
                session.state.mark_unseen_change(node)
        write_gallery(session, [])
    packages = "; ".join(state.package_changes(result))
    message = (
        "it was called current, and recomputing it gave other numbers: something unseen has changed, such as "
        f"{f'a package ({packages})' if packages else UNSEEN_CAUSES}. It is now stale."
    )
    if any(differences(old["numbers"], new["numbers"], result.tolerance)):
        return [message]
    session.warn(f"{result.name} is within its tolerance, but {message}")
    return []
