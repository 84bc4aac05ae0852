"""why: say what would be rebuilt, and which change causes it. It neither builds nor downloads."""

from giee.rules.project.graph import Figure
from giee.rules.session import Session


def why(session: Session, figures: list[Figure]) -> bool:
    state, kinds = session.state, session.expected_kinds(figures)
    current = state.current([*figures], kinds)
    for figure in figures:
        if figure in current:
            print(f"{figure.name} is current.")
        else:
            print(f"{figure.name} would be rebuilt:", *state.reasons(figure, kinds), sep="\n  ")
        if changes := state.package_changes(figure):
            print(f"  It was made with other packages, which alone rebuilds nothing: {'; '.join(changes)}.")
    for node in state.to_make([figure for figure in figures if figure in current], kinds):
        print(f"{node} would be made again, to replace a spoilt intermediate.")
    return True
