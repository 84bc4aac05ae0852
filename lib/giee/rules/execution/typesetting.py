"""Making a paper's PDF. That runs none of the project's code, so it is done in this process, and never on a cluster."""

import shutil
import sys
import time

from giee._atomic import replacing
from giee.rules.errors import BuildError
from giee.rules.execution.outcome import Outcome
from giee.rules.execution.prerequisites import products_in
from giee.rules.execution.restoring import keep
from giee.rules.fingerprint import reads
from giee.rules.fingerprint.fingerprints import Kinds
from giee.rules.project.graph import Paper
from giee.rules.publish.paper.latex import typeset
from giee.rules.session import Session


def make_paper(session: Session, paper: Paper, kinds: Kinds, outcome: Outcome) -> None:
    """Typeset a paper whose figures and values are current, and add to ``outcome``."""
    start = time.perf_counter()
    keep(session, paper)
    try:
        files_read = _typeset(session, paper, kinds)
    except BuildError as error:
        outcome.failed.append(paper)
        print(f"FAILED: {paper}\n{error}\n", file=sys.stderr, flush=True)
        return
    outcome.made.append(paper)
    count = len(outcome.made)
    session.say(f"[{count}/{count}] {paper} {time.perf_counter() - start:6.2f} s")
    session.state.remember_reads(paper, files_read)
    if session.graph.add_prerequisites(paper, [path for read in files_read for path in products_in(read, session)]):
        outcome.postponed.append(paper)


def _typeset(session: Session, paper: Paper, kinds: Kinds) -> list[str]:
    project, state, started = session.project, session.state, time.time_ns()
    fingerprint = state.fingerprints.of([paper], kinds)[paper]
    declared = state.fingerprints.dependencies(paper, kinds)["depends"]
    with typeset(project, paper, kinds) as made:
        digests = {project.relative(path): session.cache.file_digest(path) for path in made.read}
        for path, (name, sha256) in zip(made.read, digests.items(), strict=True):
            if declared.get(name, sha256) != sha256 or started < path.stat().st_ctime_ns:
                raise BuildError(f"{name} changed during the build. Build again.")
        (target := project.root / paper.name).parent.mkdir(parents=True, exist_ok=True)
        with replacing(target) as temporary:
            shutil.copyfile(made.pdf, temporary)
    for warning in made.warnings:
        session.warn(f"{paper.name}: {warning}")
    found = {f"{reads.FILE}:{name}": sha256 for name, sha256 in digests.items() if name not in declared}
    found |= {f"{reads.FILE}:{project.relative(path)}": None for path in made.absent}
    state.reads.forget()
    state.store(paper, kinds, fingerprint, found)
    return [*found]
