"""What is on disk, against today's fingerprints: which nodes are current, and why the others are not."""

from collections.abc import Container, Iterator
from pathlib import Path
from typing import Any

from giee.rules.fingerprint.fingerprints import Dependencies, Fingerprints, Kinds
from giee.rules.project.graph import Figure, Node, data_sets_of, experiment_behind, upstream
from giee.rules.store.records import Record, package_versions, read_record, write_record

MOST_NAMES = 4


class State:
    """The build's files under ``folder``: the project's root, or a scratch folder."""

    def __init__(self, folder: Path, fingerprints: Fingerprints) -> None:
        self.folder, self.fingerprints = folder, fingerprints
        self._file_digest = fingerprints.cache.file_digest
        self._records: dict[Node, Record | None] = {}
        self._faults: dict[Node, list[str]] = {}

    def record(self, node: Node) -> Record | None:
        if node not in self._records:
            record = read_record(self.folder / node.record)
            is_its_own = record and record["name"] == node.name and ("steps" in record) == isinstance(node, Figure)
            self._records[node] = record if is_its_own else None
        return self._records[node]

    def forget(self, node: Node) -> None:
        """Treat the node as not built, since its files have been deleted, or would be in a dry run."""
        self._records[node] = None

    def current(self, nodes: list[Node], kinds: Kinds) -> set[Node]:
        """Those of these nodes and their upstream that need no work."""
        return {
            node
            for node, fingerprint in self.fingerprints.of(nodes, kinds).items()
            if (record := self.record(node)) and record["fingerprint"] == fingerprint and not self._file_faults(node)
        }

    def to_make(self, figures: list[Figure], kinds: Kinds) -> list[Node]:
        """What a build must make, inputs first. A cleaned intermediate is made only if something stale needs it."""
        current = self.current([*figures], kinds)
        nodes = upstream(figures)
        wanted: set[Node] = {*figures, *filter(self._is_spoilt, nodes)}
        for node in reversed(nodes):
            if node in wanted and node not in current:
                wanted.update(node.needs)
        return [node for node in nodes if node in wanted and node not in current]

    def store(self, node: Node, kinds: Kinds, fingerprint: str, numbers: Any) -> None:
        """Record a node whose files have just been made."""
        content: Record = {
            "name": node.name,
            "fingerprint": fingerprint,
            "files": {Path(name).name: self._file_digest(self.folder / name) for name in node.files},
        }
        if isinstance(node, Figure):
            content |= {
                "chapter": node.chapter.name,
                "number": node.number,
                "class": node.class_,
                "caption": node.caption,
                "data": {data_set.name: kinds[data_set.name] for data_set in data_sets_of([node])},
                "experiment": experiment_behind(node),
                "packages": package_versions(self.fingerprints.packages(node, kinds)),
                "numbers": numbers,
                "steps": {each.key: self.fingerprints.dependencies(each, kinds) for each in upstream([node])},
            }
        path, before = self.folder / node.record, self.record(node)
        if before and before.get("class") != "NR":
            for old in self.unchanged_files(path, before, besides=content["files"]):  # such as a movie that is no more
                old.unlink()
        write_record(path, content)
        self._records[node], self._faults[node] = content, []

    def unchanged_files(self, path: Path, record: Record, besides: Container[str] = ()) -> list[Path]:
        """The files beside the record at ``path`` that are as it says."""
        hashes = {path.parent / Path(name).name: sha256 for name, sha256 in record["files"].items()}
        return [file for file in hashes if file.name not in besides and self._file_digest(file) == hashes[file]]

    def reasons(self, figure: Figure, kinds: Kinds) -> list[str]:
        """Why the figure would be made again."""
        record = self.record(figure)
        if record is None:
            return ["its record is spoilt" if (self.folder / figure.record).exists() else "it has not been built"]
        reasons = list(self._file_faults(figure))
        for node in upstream([figure]):
            before = record["steps"].get(node.key)
            changes = _changes(before, self.fingerprints.dependencies(node, kinds)) if before else ["is new"]
            reasons += [f"{node}: {change}" for change in changes]
        return reasons

    def package_changes(self, figure: Figure) -> list[str]:
        """The packages whose versions differ from those that made the figure."""
        before = (self.record(figure) or {}).get("packages", {})
        now = package_versions(before)
        return [f"{name} {old}, now {now.get(name, 'gone')}" for name, old in before.items() if now.get(name) != old]

    def _file_faults(self, node: Node) -> list[str]:
        if node not in self._faults:
            hashes = (self.record(node) or {}).get("files", {})
            found = {name: self._file_digest(self.folder / name) for name in node.files}
            self._faults[node] = [
                f"{name} is missing" if sha256 is None else f"{name} does not match its record"
                for name, sha256 in found.items()
                if sha256 is None or sha256 != hashes.get(Path(name).name)
            ]
        return self._faults[node]

    def _is_spoilt(self, node: Node) -> bool:
        """Whether the node's files or record are damaged. After ``clean`` both are absent, which is no damage."""
        if self.record(node) is None:
            return any((self.folder / name).exists() for name in (node.record, *node.files))
        return bool(self._file_faults(node))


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
    for name in _differing(before.get("files", {}), now.get("files", {})):
        yield f"the file {name} changed"
    for name in _differing(before.get("labels", {}), now.get("labels", {})):
        yield f"its {name} changed"
    if names := _differing(before["code"], now["code"]):
        # What an edit adds to the reach, or takes from it, is a consequence and not the cause.
        names = [name for name in names if name in before["code"] and name in now["code"]] or names
        more = f" and {len(names) - MOST_NAMES} more" if len(names) > MOST_NAMES else ""
        yield f"the code of {', '.join(name.replace(':', '.') for name in names[:MOST_NAMES])}{more} changed"


def _differing(old: dict[str, Any], new: dict[str, Any]) -> list[str]:
    return [name for name in {**old, **new} if old.get(name) != new.get(name)]
