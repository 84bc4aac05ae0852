"""Using kept results in place of computing, and keeping those that a build replaces."""

from pathlib import Path

from giee.rules.execution.prerequisites import products_in, writer_of
from giee.rules.fingerprint.fingerprints import Kinds
from giee.rules.project.graph import Node, upstream
from giee.rules.session import Session
from giee.rules.store.kept import Entry


def restore(session: Session, goals: list[Node], kinds: Kinds) -> list[Node]:
    """Bring back each stale goal, and each stale node behind one, that has a kept result. Return those nodes."""
    state, restored = session.state, []
    current, doubtful = state.current(goals, kinds), state.doubtful(goals)
    for node, fingerprint in state.fingerprints.of(goals, kinds).items():
        if node in current or node in doubtful or (state.record(node) or {}).get("unseen_change"):
            continue
        entries = session.kept.entries(node, fingerprint)
        if entry := next((each for each in entries if _still_holds(session, node, each)), None):
            if not session.is_dry:
                keep(session, node)
                session.kept.take(node, entry)
                state.remember_reads(node, [*entry.record["reads"].get(node.key, ())])
            state.adopt(node, entry.record, is_dry=session.is_dry)
            restored.append(node)
    return restored


def keep(session: Session, node: Node) -> None:
    """Call this before a node is made again."""
    state, record = session.state, session.state.record(node)
    is_worth_it = record and not record.get("unseen_change") and record.get("class") != "NR" and "reads" in record
    if record and is_worth_it and not session.copy_of and node not in state.forced and not state.file_faults(node):
        session.kept.keep(node, record)


def _still_holds(session: Session, node: Node, entry: Entry) -> bool:
    """Whether all that the result read is as it was, and is not waiting to be made again."""
    behind = {each.key: each for each in upstream([node])}
    for key, reads in entry.record["reads"].items():
        if reader := behind.get(key):
            needed = (path for read in reads for path in products_in(read, session) + writer_of(read, reader, session))
            if not reader.prerequisites.issuperset(needed):
                return False
    is_changed = any(session.state.changed_reads(entry.record))
    return (
        not is_changed
        and {Path(name).name for name in node.files} <= {*entry.record["files"]}
        and session.kept.is_whole(entry)
    )
