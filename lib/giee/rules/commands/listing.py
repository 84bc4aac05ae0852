"""list: show each figure's class, data and state. It neither builds nor downloads."""

from giee.rules.project.graph import Figure, data_sets_of
from giee.rules.session import Session


def list_figures(session: Session, figures: list[Figure]) -> bool:
    kinds = session.expected_kinds(figures)
    current = session.state.current([*figures], kinds)
    rows = [("figure", "number", "chapter", "class", "data", "state")]
    for figure in figures:
        data = ", ".join(f"{each.name} ({kinds[each.name]})" for each in data_sets_of([figure]))
        state = "current" if figure in current else "stale" if session.state.record(figure) else "not built"
        rows.append((figure.name, figure.number or "-", figure.chapter.name or ".", figure.class_, data or "-", state))
    widths = [max(map(len, column)) for column in zip(*rows, strict=True)]
    for row in rows:
        print("  ".join(cell.ljust(width) for cell, width in zip(row, widths, strict=True)).rstrip())
    return True
