"""why: say what would be rebuilt, and which change causes it. It neither builds nor downloads."""

from giee.rules.project.graph import Node
from giee.rules.session import Session


def why(session: Session, goals: list[Node]) -> bool:
    state, kinds = session.state, session.expected_kinds(goals)
    current = state.current(goals, kinds)
    for goal in goals:
        if goal in current:
            print(f"{goal.name} is current.")
        else:
            print(f"{goal.name} would be rebuilt:", *state.reasons(goal, kinds), sep="\n  ")
        if changes := state.package_changes(goal):
            print(f"  It was made with other packages, which alone rebuilds nothing: {'; '.join(changes)}.")
    for node in state.to_make([goal for goal in goals if goal in current], kinds):
        print(f"{node} would be made again, to replace a spoilt intermediate.")
    return True
