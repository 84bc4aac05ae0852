"""lock: accept today's numbers."""

from giee.rules.commands.build import build
from giee.rules.project.graph import Figure
from giee.rules.session import Session, counted
from giee.rules.store.locks import kind_key, lock_file, read_lock, write_lock


def lock(session: Session, figures: list[Figure]) -> bool:
    figures = [figure for figure in figures if figure.class_ != "NR"]
    locks = {figure.chapter: read_lock(figure.chapter) for figure in figures}
    if not build(session, figures):
        return False
    for chapter, locked in locks.items():
        name = session.project.relative(lock_file(chapter))
        if session.is_dry:
            session.say(f"would write {name}")
            continue
        members = [figure for figure in figures if figure.chapter is chapter]
        for figure in members:
            record = session.state.record(figure) or {}
            locked.setdefault(figure.name, {})[kind_key(record["data"])] = record["numbers"]
        declared = {figure.name for figure in session.project.figures.values() if figure.chapter is chapter}
        write_lock(chapter, {figure: entry for figure, entry in locked.items() if figure in declared})
        session.say(f"Locked {counted(len(members), 'figure')} in {name}.")
    return True
