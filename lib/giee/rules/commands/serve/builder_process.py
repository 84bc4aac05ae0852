"""Starting a builder ahead of need, and hearing what it prints."""

import codecs
import os
import signal
import subprocess
import sys
from contextlib import suppress
from multiprocessing import Pipe
from pathlib import Path

from giee.rules.commands.serve import CONNECTION_VARIABLE
from giee.rules.execution.pool import library_version

# It imports what it is sent, which is none of the project's code, and reads the scripts only on the next message.
PROGRAM = f"""
import contextlib, importlib, os, sys
from multiprocessing.connection import Connection
import SCons.Script, giee.rules.environment, giee.rules.commands.serve.builder
from giee.rules.execution.worker import die_with_parent
die_with_parent()
server = Connection(os.dup(int(os.environ["{CONNECTION_VARIABLE}"])))
try:
    for name in server.recv():
        with contextlib.suppress(Exception):
            importlib.import_module(name)
    server.recv()
except EOFError:
    sys.exit()
server.close()
sys.argv[0] = "scons"
SCons.Script.main()
"""


class BuilderProcess:
    def __init__(self, words: list[str], folder: Path, modules: tuple[str, ...]) -> None:
        self.connection, theirs = Pipe()
        self.library = library_version()
        self._process = subprocess.Popen(
            [sys.executable, "-P", "-u", "-c", PROGRAM, "-Q", *words],
            cwd=folder,
            env={**os.environ, CONNECTION_VARIABLE: str(theirs.fileno())},
            pass_fds=[theirs.fileno()],
            stdin=subprocess.DEVNULL,
            stdout=subprocess.PIPE,
            stderr=subprocess.STDOUT,
            start_new_session=True,  # so that all that it starts can be ended with it
        )
        theirs.close()
        assert self._process.stdout is not None
        self.output = self._process.stdout
        os.set_blocking(self.output.fileno(), False)
        self._decoder = codecs.getincrementaldecoder("utf-8")("replace")
        self.send(modules)

    def read_scripts(self) -> None:
        self.send(None)

    def send(self, message: object) -> None:
        with suppress(ConnectionError):  # its end shows when we read
            self.connection.send(message)

    def printed(self) -> str:
        """What it has printed since the last call."""
        return self._decoder.decode(self.output.read() or b"")

    def end(self) -> None:
        with suppress(OSError):
            os.killpg(self._process.pid, signal.SIGKILL)
        self._process.wait()
        self.connection.close()
        self.output.close()
