"""Which products must be made before a node, as far as its reads show."""

from pathlib import Path

from giee.rules.fingerprint import reads
from giee.rules.project.graph import Node, Output, upstream
from giee.rules.session import Session


def learn_prerequisites(session: Session) -> None:
    """Have each product that a node read when it last ran made before it, as a compiler's dependency file does."""
    for node in session.project.nodes():
        for read in session.state.known_reads(node):
            session.graph.add_prerequisites(node, products_in(read, session) + writer_of(read, node, session))


def products_in(read: str, session: Session) -> list[Path]:
    """The products that must be up to date before this is read."""
    (kind, name), project = reads.split(read), session.project
    if kind == reads.LISTING:
        return session.state.reads.products_matching(name)
    if kind not in reads.ON_DISK:
        return []
    path = project.absolute(name)
    if kind == reads.FOLDER and not project.product_holding(path):
        return [] if session.graph.holds_a_script(path) else session.graph.products_below(path)
    return [*filter(None, [project.product_holding(path)])]


def writer_of(read: str, reader: Node, session: Session) -> list[Path]:
    """If another node leaves this file undeclared, that node's own file. Making that runs it."""
    kind, name = reads.split(read)
    writer = session.state.reads.written.get(name) if kind == reads.FILE else None
    if writer is None or not writer.is_certain or writer.key in {node.key for node in upstream([reader])}:
        return []
    return [session.project.root / node.files[0] for node in session.project.nodes() if node.key == writer.key]


def note_companions(session: Session, output: Output) -> None:
    """Have the files that were written beside a new output followed, as the output is."""
    names = [name for name in (session.state.record(output) or {})["files"] if name != Path(output.name).name]
    if names or output.companions:
        output.companions = names
        session.cache.put(f"companions of {output.name}", None, names)  # for after ``burn``, and for ``check``
        session.graph.add_companions(output)
