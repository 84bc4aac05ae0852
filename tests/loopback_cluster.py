"""Real ``dask scheduler`` and ``dask worker`` processes, on 127.0.0.1 alone.

Run as a program, this file is the ``dask`` command, whose sockets may use only loopback and the addresses in the
variable ``GIEE_TEST_HOSTS``.
"""

import json
import os
import socket
import subprocess
import sys
import threading
import time
from pathlib import Path

HOST = "127.0.0.1"
ALLOWED = [HOST, "::1", *os.environ.get("GIEE_TEST_HOSTS", "").split()]
LIBRARY = Path(__file__).parents[1] / "lib"
# Even with no dashboard there is an HTTP server, which by default listens on every interface.
LOOPBACK = ["--host", HOST, "--no-dashboard", "--dashboard-address", f"{HOST}:0"]


class LoopbackCluster:
    """A scheduler at ``address``, with a ``client``. It has no workers until they are added.

    ``workers`` maps each living worker's address to its process. Logs go to ``folder``.
    """

    def __init__(self, folder):
        from distributed import Client

        self.folder, self.workers, self._processes, self.client = Path(folder), {}, [], None
        self.folder.mkdir(parents=True, exist_ok=True)
        card = self.folder / "scheduler.json"
        try:
            self.scheduler = self._start("scheduler", ["scheduler", "--port", "0", "--scheduler-file", card])
            self.address = self._await(self.scheduler, lambda: _address_on(card))
            self.client = Client(self.address, set_as_default=False)
        except BaseException:
            self.close()
            raise

    def add_worker(self, cwd=None, threads=1, **environment):
        """Start a worker, in an empty folder by default, and give its address once it has joined.

        It has no nanny, so it stays dead when killed. Its path has the library, and neither the tests nor the book.
        """
        name = f"worker-{len(self._processes)}"
        words = ["worker", self.address, "--name", name, "--no-nanny", "--nthreads", threads, "--memory-limit", "0"]
        process = self._start(name, words, cwd, environment)

        def joined():
            workers = self.client.scheduler_info(n_workers=-1)["workers"]
            return next((address for address, worker in workers.items() if worker["name"] == name), None)

        address = self._await(process, joined)
        self.workers[address] = process
        return address

    def kill(self, worker):
        """SIGKILL. The scheduler may not have noticed yet when this returns."""
        process = self.workers.pop(worker)
        process.kill()
        process.wait()

    def traffic(self):
        """The bytes that the living workers have sent and received so far, to and from anyone."""
        return sum(self.client.run(lambda: sum(socket.socket.counted)).values())

    def close(self):
        if self.client is not None:
            self.client.close(timeout=5)
        for process in self._processes:
            process.kill()
            process.communicate()

    def __enter__(self):
        return self

    def __exit__(self, *_):
        self.close()

    def _start(self, name, words, cwd=None, environment=None):
        home = self.folder / name
        home.mkdir()
        inherited = {key: value for key, value in os.environ.items() if not key.startswith("DASK_")}
        ours = {"PYTHONPATH": str(LIBRARY), "GIEE_OFFLINE": "1", "DASK_TEMPORARY_DIRECTORY": str(self.folder)}
        with (self.folder / f"{name}.log").open("w") as log:
            process = subprocess.Popen(
                [sys.executable, "-P", __file__, *map(str, words), *LOOPBACK],
                cwd=cwd or home,
                env={**inherited, **ours, **(environment or {})},
                stdin=subprocess.PIPE,
                stdout=log,
                stderr=subprocess.STDOUT,
            )
        process.log = Path(log.name)
        self._processes.append(process)
        return process

    def _await(self, process, answer):
        deadline = time.monotonic() + 120
        while not (found := answer()):
            assert process.poll() is None and time.monotonic() < deadline, process.log.read_text()
            time.sleep(0.05)
        return found


def _address_on(card):
    try:
        return json.loads(card.read_text())["address"]
    except (FileNotFoundError, ValueError):
        return None


def _forbid_other_hosts(event, arguments):
    """Without a host, distributed finds its own by aiming a socket at a public address."""
    if event in ("socket.bind", "socket.connect", "socket.sendto"):
        address = arguments[1]
        if isinstance(address, tuple) and address[0] not in ALLOWED:
            raise RuntimeError(f"{event} to {address}: a test's cluster stays on {ALLOWED}")


def _count_traffic():
    """Tornado, which carries all of Dask's messages, sends and receives by these two methods."""
    socket.socket.counted = counted = [0, 0]

    def counting(way, method):
        def call(*arguments):
            size = method(*arguments)  # before the count is read, since other threads run meanwhile
            counted[way] += size
            return size

        return call

    socket.socket.send = counting(0, socket.socket.send)
    socket.socket.recv_into = counting(1, socket.socket.recv_into)


def _end_with_parent():
    os.read(0, 1)
    os._exit(1)


if __name__ == "__main__":
    sys.addaudithook(_forbid_other_hosts)
    _count_traffic()
    threading.Thread(target=_end_with_parent, daemon=True).start()

    from dask.__main__ import main

    main()
