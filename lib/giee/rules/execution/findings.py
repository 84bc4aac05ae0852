"""From what a worker saw a job touch, to the reads that its record holds, and to warnings and errors.

One thing cannot be seen: who changed a file while the job ran a program, that program or someone at an editor. The
first time, the file is recorded as CHANGED, so the step stays stale. If it changes in the next run too, the program
is taken to write it.
"""

from __future__ import annotations

import re
from pathlib import Path
from typing import Any

from giee._atomic import UNFINISHED
from giee.rules.execution.jobs import Claim, Job
from giee.rules.execution.messages import CHANGED, Observed
from giee.rules.execution.prerequisites import products_in, writer_of
from giee.rules.fingerprint import reads
from giee.rules.fingerprint.cache import file_version
from giee.rules.fingerprint.fingerprints import Kinds
from giee.rules.fingerprint.read_states import Writer
from giee.rules.project.graph import Output
from giee.rules.session import Session

MOST_NAMES = 5
CONTENTS = (reads.FILE, reads.FOLDER, reads.VARIABLE, reads.PROGRAM)


class Findings:
    """Made before the job starts, so that it can note the state of the paths that the job is given."""

    def __init__(self, job: Job, kinds: Kinds, session: Session) -> None:
        self._job, self._kinds, self._session = job, kinds, session
        self._project, self._states = session.project, session.state.reads
        self._versions = {path: file_version(path) for path in job.reads}
        self._given: dict[str, Any] = {}
        for path in job.given:
            name = self._project.relative(path)
            if path.is_dir():
                files = reads.files_below(name, self._project.root)
                self._given[f"{reads.FOLDER}:{name}"] = {each: self._version(each) for each in files}
            else:
                self._given[f"{reads.FILE}:{name}"] = file_version(path)
        self.reads: dict[str, str | None] = {}  # for the record
        self.all_reads: list[str] = []  # with those of imports, whose values the job does not use
        self.new_prerequisites: list[Path] = []
        self.warnings: list[str] = []
        self.errors: list[str] = []
        self._written: set[str] = set()
        self._suspected: set[str] = set()
        self._leftovers: set[str] = set()
        self._incomplete: set[str] = set()  # listings that lacked a product, since it had not been made yet

    def check_declared_files(self) -> None:
        """Each must have the digest that will be recorded. The versions show an edit that was undone."""
        for path, sha256 in self._job.reads.items():
            if self._session.cache.file_digest(path) != sha256 or file_version(path) != self._versions[path]:
                self._changed(self._project.relative(path))

    def add(self, observed: Observed, *, has_failed: bool) -> None:
        self._observed, self._written = observed, set(observed.written)
        self._states.forget()
        seen = {read: state for read, state in observed.seen.items() if not self._is_the_builds_own(read)}
        if f"{reads.LISTING}:*" in seen:  # a walk from the root has no interest in the build's own folders
            seen = {read: state for read, state in seen.items() if not re.match(r"listing:(work|figs)/(.*/)?\*$", read)}
        given = {r: state for r, state in self._given.items() if reads.split(r)[1] not in observed.removed_or_made}
        for read, state in sorted({**given, **seen}.items()):
            kind, name = reads.split(read)
            is_implied = kind in (reads.ENTRY, reads.SIZE) and (
                seen.get(f"{reads.FILE}:{name}") or (kind == reads.ENTRY and f"{reads.SIZE}:{name}" in seen)
            )
            if is_implied or not self._add_prerequisites(read, state):
                continue
            self.all_reads.append(read)
            if not has_failed and read not in given and not self._is_used(read):
                continue
            if read in self._incomplete:
                self.reads[read] = CHANGED
            elif observed.is_remote and read in seen:
                self._add_remote(read, state)
            else:
                self._add_local(read, state, is_read=read in seen)
        for library in self._session.graph.shared_libraries(self._job.subject):
            read = f"{reads.FILE}:{self._project.relative(library)}"
            self.reads.setdefault(read, self._states.of(read, self._job.subject))
        self._note_leftovers()
        self._note_writes()
        in_full = sorted(name for name in observed.spelt_in_full if f"{reads.FILE}:{name}" in self.reads)
        self._states.remember_absolute_reads(self._job.node, [] if observed.is_remote else in_full)

    def _is_the_builds_own(self, read: str) -> bool:
        kind, name = reads.split(read)
        if kind not in reads.ON_DISK:
            return False
        path = self._project.absolute(name)
        is_declared = self._job.reads.get(path) or any(each.is_relative_to(path) for each in self._job.writes)
        return any(map(UNFINISHED.fullmatch, path.parts)) or (kind != reads.FOLDER and bool(is_declared))

    def _add_prerequisites(self, read: str, state: Any) -> bool:
        """Returns False for a file that is made from the job's own result, which cannot count."""
        node, (kind, name) = self._job.subject, reads.split(read)
        products = products_in(read, self._session)
        self.new_prerequisites += (added := self._session.graph.add_prerequisites(node, products))
        self.new_prerequisites += self._session.graph.add_prerequisites(node, writer_of(read, node, self._session))
        if kind == reads.LISTING and not state.issuperset(map(self._project.relative, added)):
            self._incomplete.add(read)
        if kind in (reads.LISTING, reads.FOLDER) or node.prerequisites.issuperset(products):
            return True
        owner = self._project.products[products[0]]
        if kind == reads.FILE and state and isinstance(owner, Output) and not self._observed.ran_programs:
            self.errors.append(f"It reads {name}, and env.Output would write over that file with what is made from it.")
        return False

    def _is_used(self, read: str) -> bool:
        """What a module reads on import counts for the nodes that reach the statement which read it."""
        places, fingerprints = self._observed.import_places.get(read), self._session.state.fingerprints
        if places is None or isinstance(self._job.node, Claim):
            return True
        return any(fingerprints.reaches(self._job.node, self._kinds, *place) for place in places)

    def _add_local(self, read: str, state: Any, *, is_read: bool) -> None:
        (kind, name), observed = reads.split(read), self._observed
        if kind == reads.FILE:
            if state is None or self._version(name) == state:
                self.reads[read] = state and self._states.file_digest(name)
            elif is_read and not observed.ran_programs:
                self._changed(name)
            elif not self._is_written_by_program(name):
                self.reads[read] = CHANGED
        elif kind == reads.FOLDER:
            now = {*state, *reads.files_below(name, self._project.root)} - observed.removed_or_made
            names = self._states.counted_in_folder(now, self._job.subject)
            changed = [each for each in names if self._version(each) != state.get(each)]
            unexplained = [each for each in changed if not self._is_written_by_program(each)]
            digests = {each: self._states.file_digest(each) for each in {*names} - {*changed}}
            self.reads[read] = CHANGED if unexplained else self._states.of_folder(digests)
        elif kind == reads.LISTING:
            own = reads.matching_names(name, self._project.root) & observed.removed_or_made
            self.reads[read] = self._states.of_listing(name, state - observed.removed_or_made | own)
        else:
            self.reads[read] = state if kind in reads.ON_DISK else self._states.of(read, self._job.subject)

    def _add_remote(self, read: str, state: Any) -> None:
        """What a worker on a cluster saw must be what is here, or the record would describe another computation."""
        (kind, name), node = reads.split(read), self._job.subject
        here = self.reads[read] = self._states.of(read, node)
        if kind == reads.LISTING:
            own = self._observed.removed_or_made
            here = self._states.of_listing(name, reads.matching_names(name, self._project.root) - own)
            state = self._states.of_listing(name, state - own)
        elif kind == reads.FOLDER:
            state = self._states.of_folder({each: state[each] for each in self._states.counted_in_folder(state, node)})
        if kind != reads.PROGRAM and state != here:
            what = f"the variable {name}" if kind == reads.VARIABLE else name
            how = "pass it as a parameter" if kind == reads.VARIABLE else "make it an input or name it in env.Depends"
            self.errors.append(
                f"It reads {what}, which the build did not know of, and which is not the same on the cluster. "
                f"Build once without cluster=, or {how}."
            )

    def _is_written_by_program(self, name: str) -> bool:
        if not self._observed.ran_programs:
            return False
        is_known = name in self._states.written
        (self._written if is_known else self._suspected).add(name)
        return is_known

    def _note_leftovers(self) -> None:
        """A file from the node's last run may be a cache, which stands for whatever that run read."""
        node, table = self._job.node, self._states.written
        read = {name for kind, name in map(reads.split, self.reads) if kind == reads.FILE and self._version(name)}
        self._leftovers = {name for name in read if name in table and table[name].is_made_by(node.key)}
        if not self._leftovers:
            return
        before = (self._session.state.record(node) or {}).get("reads", {}).get(node.key, {})
        names, advice = _listed(self._leftovers), "If that is a cache, delete it; the build keeps results itself."
        for each, state in before.items():
            if each in self.reads or reads.split(each)[1] in table or reads.split(each)[0] not in CONTENTS:
                continue
            self.reads[each] = state
            if (now := self._states.of(each, node)) != state:
                change = reads.describe_change(each, state, now)
                self.errors.append(f"It read {names} from its last run, and did not notice that {change}. {advice}")
        if inside := _in_the_project(self._leftovers):
            self.warnings.append(f"{node} read {_listed(inside)} from its last run. {advice}")

    def _note_writes(self) -> None:
        node, table, observed = self._job.node, self._states.written, self._observed
        meanwhile = {name for name in observed.changed_meanwhile if not self._states.is_built(name)}
        self._written |= {name for name in meanwhile & table.keys() if table[name].is_made_by(node.key)}
        own = {self._project.relative(path) for path in self._job.writes}
        written = {name for name in self._written - own if not any(map(UNFINISHED.fullmatch, name.split("/")))}
        updated = {name: writer for name, writer in table.items() if writer.key != node.key or name in self._leftovers}
        for name in (written | self._suspected) - self._leftovers:
            is_input = name in self._suspected or (name in observed.written and f"{reads.FILE}:{name}" in self.reads)
            is_input |= name in table and table[name].is_input and name not in observed.written
            updated[name] = Writer(node.key, name in written, is_input)
        self._states.written = updated
        for name in _in_the_project(written - observed.logs) if not observed.is_remote else ():
            if not self._states.is_built(name):
                self.reads[f"{reads.WRITTEN}:{name}"] = self._states.file_digest(name)
        self.reads = dict(sorted(self.reads.items()))
        advice = "To have a file checked, locked and burned, make it with env.Output."
        if names := _in_the_project(written):
            self.warnings.append(f"{node} wrote {_listed(names)}, which it does not declare. {advice}")
        others = (name for name in meanwhile - written if name not in table or name in self._suspected)
        if names := _in_the_project({name for name in others if not _is_a_script(name)}):
            self.warnings.append(
                f"{_listed(names)} changed while {node} ran a program, which may have written it. {advice}"
            )

    def _changed(self, name: str) -> None:
        self.errors.append(f"{name} changed during the build. Build again.")

    def _version(self, name: str) -> object:
        return file_version(self._project.root / name)


def _in_the_project(names: set[str]) -> set[str]:
    return {name for name in names if not Path(name).is_absolute() and not name.startswith("../")}


def _listed(names: set[str]) -> str:
    return ", ".join(sorted(names)[:MOST_NAMES]) + f" and {len(names) - MOST_NAMES} more" * (len(names) > MOST_NAMES)


def _is_a_script(name: str) -> bool:
    file = Path(name)
    return file.suffix in (".py", ".swp") or file.name.startswith(("SConstruct", "SConscript"))
