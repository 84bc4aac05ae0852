"""list: show the class, data and state. It neither builds nor downloads."""

from giee.rules.project.graph import Node, Step, data_sets_of
from giee.rules.session import Session


def list_figures(session: Session, goals: list[Node]) -> bool:
    kinds = session.expected_kinds(goals)
    current = session.state.current(goals, kinds)
    rows = [("figure", "number", "chapter", "class", "data", "state")]
    for goal in goals:
        data = ", ".join(f"{each.name} ({kinds[each.name]})" for each in data_sets_of([goal]))
        state = "current" if goal in current else "stale" if session.state.record(goal) else "not built"
        number, class_ = getattr(goal, "number", ""), getattr(goal, "class_", "-")
        chapter = goal.chapter.name if isinstance(goal, Step) else ""
        rows.append((goal.name, number or "-", chapter or ".", class_, data or "-", state))
    widths = [max(map(len, column)) for column in zip(*rows, strict=True)]
    for row in rows:
        print("  ".join(cell.ljust(width) for cell, width in zip(row, widths, strict=True)).rstrip())
    return True
