"""What is on disk, against today's fingerprints: which nodes are current, and why the others are not."""

import os
import sys
from collections.abc import Container, Iterator
from pathlib import Path
from typing import Any

from giee.rules.fingerprint.fingerprints import Dependencies, Fingerprints, Kinds
from giee.rules.fingerprint.read_states import ReadStates
from giee.rules.fingerprint.reads import describe_change
from giee.rules.project.graph import Figure, Node, Project, Result, data_sets_of, experiment_behind, upstream
from giee.rules.store.records import Record, package_versions, read_brief_record, read_record, write_record

MOST_NAMES = 4
UNSEEN = "`check` got other numbers, so something that the build cannot see has changed"


class State:
    """A node is current if its record has today's fingerprint, and its files and all its reads match that record.

    A record holds the reads of every node upstream as well, so it can be judged after ``clean``.
    """

    def __init__(self, project: Project, fingerprints: Fingerprints) -> None:
        self._project, self.fingerprints = project, fingerprints
        self._root, self._cache = project.root, fingerprints.cache
        self._file_digest = self._cache.file_digest
        self.reads = ReadStates(project, self._cache)
        self.outdated: set[Path] = set()  # the products that a build would make again
        self.forced: set[Node] = set()  # stale whatever their records say, until they are made
        self._records: dict[Node, Record | None] = {}
        self._faults: dict[Node, list[str]] = {}
        self._nodes = {node.key: node for node in project.nodes()}
        self._folder_times: list[tuple[str, int]] | None = None
        self._known_reads: dict[str, list[str]] | None = None

    def record(self, node: Node) -> Record | None:
        """The node's record, without the bulky parts that only ``why`` needs."""
        if node not in self._records:
            record = read_brief_record(self._root / node.record, self._cache)
            is_its_own = record and record["name"] == node.name and ("class" in record) == isinstance(node, Result)
            self._records[node] = record if is_its_own else None
        return self._records[node]

    def _whole_record(self, node: Node) -> Record:
        return (self.record(node) and read_record(self._root / node.record)) or {}

    def forget(self, node: Node) -> None:
        """Treat the node as not built, since its files have been deleted, or would be in a dry run."""
        self._records[node] = None

    def current(self, nodes: list[Node], kinds: Kinds) -> set[Node]:
        """Those of these nodes and their upstream that need no work."""
        fingerprints, doubtful = self.fingerprints.of(nodes, kinds), self.doubtful(nodes)
        return {
            node
            for node, fingerprint in fingerprints.items()
            if node not in doubtful
            and (record := self.record(node))
            and record["fingerprint"] == fingerprint
            and not record.get("unseen_change")
            and not self.file_faults(node)
            and not any(self.changed_reads(record))
        }

    def doubtful(self, nodes: list[Node]) -> set[Node]:
        """Those of these and their upstream that are always built, or are made from a stale product."""
        found: set[Node] = set()
        for node in upstream(nodes) if self.forced or self.outdated else ():
            if node in self.forced or self.outdated & node.prerequisites or not found.isdisjoint(node.needs):
                found.add(node)
        return found

    def to_make(self, goals: list[Node], kinds: Kinds) -> list[Node]:
        """What a build must make, inputs first. A cleaned intermediate is made only if something stale needs it."""
        current = self.current(goals, kinds)
        nodes = upstream(goals)
        wanted: set[Node] = {*goals, *filter(self._is_spoilt, nodes)}
        for node in reversed(nodes):
            if node in wanted and node not in current:
                wanted.update(node.needs)
        return [node for node in nodes if node in wanted and node not in current]

    def store(
        self,
        node: Node,
        kinds: Kinds,
        fingerprint: str,
        reads: dict[str, str | None],
        numbers: Any = None,
        companions: tuple[str, ...] = (),
    ) -> None:
        """Record a node whose files have just been made."""
        folder, all_reads = self.folder_of(node), dict[str, Any]()
        names = [*(Path(name).name for name in node.files), *companions]
        for need in node.needs:
            all_reads |= (self.record(need) or {}).get("reads", {})
        content: Record = {
            "name": node.name,
            "fingerprint": fingerprint,
            "reads": all_reads | ({node.key: reads} if reads else {}),
            "files": {name: self._file_digest(folder / name) for name in names},
        }
        if isinstance(node, Figure):
            content |= {"chapter": node.chapter.name, "number": node.number, "caption": node.caption(kinds)}
        if isinstance(node, Result):
            content |= {
                "class": node.class_,
                "data": {data_set.name: kinds[data_set.name] for data_set in data_sets_of([node])},
                "experiment": experiment_behind(node),
                "packages": package_versions(self.fingerprints.packages(node, kinds)),
                "numbers": numbers,
                "steps": {each.key: self.fingerprints.dependencies(each, kinds) for each in upstream([node])},
            }
        else:  # for ``why``. The code is most of the size, and a result's record has it.
            content["recipe"] = self.fingerprints.dependencies(node, kinds) | {"code": {}}
        self.adopt(node, content)

    def adopt(self, node: Node, content: Record, *, is_dry: bool = False) -> None:
        """Write the record of files that are now in place. In a dry run, only take it as written."""
        before = self.record(node)
        if not is_dry:
            if before and before.get("class") != "NR":  # such as a movie that is no more
                for old in self.unchanged_files(self.folder_of(node), before, besides=content["files"]):
                    old.unlink()
            write_record(self._root / node.record, content)
        self._records[node], self._faults[node] = content, []
        self.forced.discard(node)

    def mark_unseen_change(self, node: Node) -> None:
        if record := self._whole_record(node):
            self._records[node] = record = record | {"unseen_change": True}
            write_record(self._root / node.record, record)

    def known_reads(self, node: Node) -> list[str]:
        """What the node read when it last ran. The cache knows that even after ``burn``, or after a failure."""
        if self._known_reads is None:
            self._known_reads = {}
            for record in filter(None, map(self.record, self._project.nodes())):
                self._known_reads |= {key: [*reads] for key, reads in record.get("reads", {}).items()}
            self._known_reads |= self._cache.get("reads") or {}
        return self._known_reads.get(node.key, [])

    def remember_reads(self, node: Node, reads: list[str]) -> None:
        if reads or self.known_reads(node):
            self._cache.put("reads", None, {**(self._cache.get("reads") or {}), node.key: reads})
            if self._known_reads is not None:
                self._known_reads[node.key] = reads

    def folder_of(self, node: Node) -> Path:
        return (self._root / node.files[0]).parent

    def unchanged_files(self, folder: Path, record: Record, besides: Container[str] = ()) -> list[Path]:
        """The record's files in ``folder`` that are as it says."""
        hashes = {folder / Path(name).name: sha256 for name, sha256 in record["files"].items()}
        return [file for file in hashes if file.name not in besides and self._file_digest(file) == hashes[file]]

    def reasons(self, node: Node, kinds: Kinds) -> list[str]:
        """Why the node would be made again."""
        if not (record := self._whole_record(node)):
            return ["its record is spoilt" if (self._root / node.record).exists() else "it has not been built"]
        reasons = self.file_faults(node) + [UNSEEN] * record.get("unseen_change", False)
        for each in upstream([node]):
            changes = [f"{self._project.relative(path)} is out of date" for path in self.outdated & each.prerequisites]
            if "steps" in record:
                before = record["steps"].get(each.key)
                changes += _changes(before, self.fingerprints.dependencies(each, kinds)) if before else ["is new"]
            elif before := self._whole_record(each).get("recipe"):
                changes += _changes(before, self.fingerprints.dependencies(each, kinds) | {"code": {}})
            reasons += [f"{each}: {change}" for change in changes + ["it is always built"] * (each in self.forced)]
        reasons += self.changed_reads(record)
        return reasons or ["its code has changed, or a step before it"]

    def package_changes(self, node: Node) -> list[str]:
        """The packages whose versions differ from those that made the node."""
        before = (self.record(node) or {}).get("packages", {})
        now = self._package_versions(tuple(before)) if before else {}
        return [f"{name} {old}, now {now.get(name, 'gone')}" for name, old in before.items() if now.get(name) != old]

    def _package_versions(self, names: tuple[str, ...]) -> dict[str, str]:
        """Reading metadata is slow, and an installer changes the time of the folder that it installs in."""
        if self._folder_times is None:
            folders = filter(os.path.isdir, (each for each in sys.path if "-packages" in each))
            self._folder_times = [(folder, os.stat(folder).st_mtime_ns) for folder in folders]
        return self._cache.get_or_make(f"versions of {names}", self._folder_times, lambda: package_versions(names))

    def changed_reads(self, record: Record) -> Iterator[str]:
        """Describe each thing that the record says was read, and that is not as it was."""
        for key, reads in record.get("reads", {}).items():
            for read, before in reads.items() if key in self._nodes else ():
                if self.reads.has_changed(read, node := self._nodes[key], before):
                    yield f"{node}: {describe_change(read, before, self.reads.of(read, node))}"

    def file_faults(self, node: Node) -> list[str]:
        if node not in self._faults:
            hashes, folder = (self.record(node) or {}).get("files", {}), self.folder_of(node)
            names = [Path(name).name for name in (*node.files, *(hashes if node.role == "output" else ()))]
            found = {name: self._file_digest(folder / name) for name in names}
            self._faults[node] = [
                f"{self._project.relative(folder / name)} {'does not match its record' if sha256 else 'is missing'}"
                for name, sha256 in found.items()
                if sha256 is None or sha256 != hashes.get(name)
            ]
        return self._faults[node]

    def _is_spoilt(self, node: Node) -> bool:
        """Whether the node's files or record are damaged. After ``clean`` both are absent, which is no damage."""
        if self.record(node) is None:
            return any((self._root / name).exists() for name in (node.record, *node.files))
        return bool(self.file_faults(node))


def _changes(before: Dependencies, now: Dependencies) -> Iterator[str]:
    if before.get("kind") != now.get("kind"):
        yield f"was {before.get('kind')}, and is now {now.get('kind')}"
        return
    if before["function"] != now["function"]:
        yield f"its function was {before['function']}, and is now {now['function']}"
    if before.get("inputs") != now.get("inputs"):
        yield "its inputs changed"
    old, new = before.get("parameters", {}), now.get("parameters", {})
    for name in _differing(old, new):
        yield f"parameter {name} was {old.get(name, 'not set')}, and is now {new.get(name, 'not set')}"
    if before.get("experiment") != now.get("experiment"):
        yield "the command line makes it an experiment" if "experiment" in now else "it was an experiment"
    if old == new and list(old) != list(new):
        yield "the order of its parameters changed"
    for kind in "files", "depends":
        for name in _differing(before.get(kind, {}), now.get(kind, {})):
            yield f"the file {name} changed"
    if before.get("values") != now.get("values"):
        yield "what env.Depends names has changed"
    for name in _differing(before.get("labels", {}), now.get("labels", {})):
        yield f"its {name} changed"
    if names := _differing(before["code"], now["code"]):
        # What an edit adds to the reach, or takes from it, is a consequence and not the cause.
        names = [name for name in names if name in before["code"] and name in now["code"]] or names
        more = f" and {len(names) - MOST_NAMES} more" if len(names) > MOST_NAMES else ""
        yield f"the code of {', '.join(name.replace(':', '.') for name in names[:MOST_NAMES])}{more} changed"


def _differing(old: dict[str, Any], new: dict[str, Any]) -> list[str]:
    return [name for name in {**old, **new} if old.get(name) != new.get(name)]
