"""clean: delete the intermediates, and keep the figures and outputs."""

from giee.rules.commands.burn import remove
from giee.rules.project.graph import Node, Result, upstream
from giee.rules.session import Session


def clean(session: Session, goals: list[Node]) -> bool:
    intermediates = [node for node in upstream(goals, through_files=True) if not isinstance(node, Result)]
    remove(session, intermediates, goals, "Cleaned")
    return True
