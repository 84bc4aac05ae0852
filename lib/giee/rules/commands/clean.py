"""clean: delete the intermediates, and keep the figures."""

from giee.rules.commands.burn import remove
from giee.rules.project.graph import Figure, upstream
from giee.rules.session import Session


def clean(session: Session, figures: list[Figure]) -> bool:
    intermediates = [node for node in upstream(figures) if not isinstance(node, Figure)]
    remove(session, intermediates, figures, ("work",), "Cleaned")
    return True
