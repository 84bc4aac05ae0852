"""list and why. Neither builds, and neither downloads."""

from giee.rules.graph import Figure, data_sets_of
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


def why(session: Session, figures: list[Figure]) -> bool:
    state, kinds = session.state, session.expected_kinds(figures)
    current = state.current([*figures], kinds)
    for figure in figures:
        if figure in current:
            print(f"{figure.name} is current.")
        else:
            print(f"{figure.name} would be rebuilt:", *state.reasons(figure, kinds), sep="\n  ")
        if drift := state.drift(figure):
            print(f"  It was made with other packages, which alone rebuilds nothing: {'; '.join(drift)}.")
    for node in state.to_make([figure for figure in figures if figure in current], kinds):
        print(f"{node} would be made again, to replace a spoilt intermediate.")
    return True
