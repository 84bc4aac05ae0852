"""The two ways into the live gallery. Every command imports this module, so it loads the rest only on use."""

import os
from typing import Any

from giee.rules.commands.serve import CONNECTION_VARIABLE
from giee.rules.errors import BuildError
from giee.rules.project.graph import Node
from giee.rules.session import Session


def serve(session: Session, goals: list[Node]) -> bool:
    if session.is_dry:
        session.say("The live gallery would be served.")
        return True
    if os.name != "posix":
        raise BuildError("serve needs Linux or macOS")
    from giee.rules.commands.serve.server import Server

    return Server(session, goals).run()


def take_connection() -> Any:
    """In a builder, its connection to the server. No step inherits the variable."""
    if descriptor := os.environ.pop(CONNECTION_VARIABLE, None):
        from multiprocessing.connection import Connection

        os.set_inheritable(int(descriptor), False)
        return Connection(int(descriptor))
    return None
