"""lock: accept today's numbers."""

from giee.rules.commands.build import build
from giee.rules.project.graph import Node
from giee.rules.publish.gallery import write_gallery
from giee.rules.session import Session, counted_results, results_only
from giee.rules.store.locks import kind_key, lock_file, lock_name, read_lock, write_lock


def lock(session: Session, goals: list[Node]) -> bool:
    results = [result for result in results_only(goals, "lock") if result.class_ != "NR"]
    chapters = {lock_file(result.chapter): result.chapter for result in results}
    locks = {file: read_lock(chapter) for file, chapter in chapters.items()}
    if not build(session, [*results]):
        return False
    for file, locked in locks.items():
        name = session.project.relative(file)
        if session.is_dry:
            session.say(f"would write {name}")
            continue
        members = [result for result in results if lock_file(result.chapter) == file]
        for result in members:
            record = session.state.record(result) or {}
            locked.setdefault(lock_name(result), {})[kind_key(record["data"])] = record["numbers"]
        declared = {lock_name(result) for result in session.project.results() if lock_file(result.chapter) == file}
        write_lock(chapters[file], {result: entry for result, entry in locked.items() if result in declared})
        session.say(f"Locked {counted_results(members)} in {name}.")
    if not session.is_dry:
        write_gallery(session, [])  # a check against the old lock no longer holds
    return True
