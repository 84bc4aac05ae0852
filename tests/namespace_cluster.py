"""A Dask cluster whose client, scheduler and workers are hosts on a network of the test's own.

Each host is a network namespace, joined by a veth pair to a bridge in one more namespace. None has a route to anything
else, and the machine's own network is not changed.
"""

import os
import shutil
import subprocess
import sys
import time
import uuid
from contextlib import ExitStack, contextmanager

import pytest

import loopback_cluster

HOSTS = {"client": "192.0.2.1", "scheduler": "192.0.2.2", "worker1": "192.0.2.3", "worker2": "192.0.2.4"}
ADDRESS = f"tcp://{HOSTS['scheduler']}:8786"
HIDE_AND_RUN = 'mount -t tmpfs -o ro none "$0" && exec "$@"'


class NamespaceCluster:
    """A scheduler at ``ADDRESS`` and two workers, to which the folder ``hidden`` looks empty. Logs go to ``folder``.

    Dask gives up on a silent connection after ``timeout`` seconds. A client needs the variables in ``environment``.
    """

    def __init__(self, folder, hidden, timeout):
        self.environment = {
            "DASK_DISTRIBUTED__COMM__TIMEOUTS__TCP": f"{timeout}s",
            "DASK_DISTRIBUTED__COMM__TIMEOUTS__CONNECT": f"{timeout}s",
            "GIEE_TEST_HOSTS": " ".join(HOSTS.values()),
            "PYTHONPATH": str(loopback_cluster.LIBRARY),
        }
        self.folder, self._hidden, self._prefix = folder, hidden, f"giee-{uuid.uuid4().hex[:8]}"
        self._processes = {}

    def __enter__(self):
        with ExitStack() as self._cleanup:
            try:
                self._make_network()
            except FileNotFoundError as error:
                pytest.skip(f"network namespaces need the program {error.filename}")
            except subprocess.CalledProcessError as error:
                pytest.skip(f"network namespaces cannot be made here: {error.stderr.strip()}")
            self._start("scheduler", "scheduler", "--port", "8786")
            self.start_workers()
            self._cleanup = self._cleanup.pop_all()
        return self

    def __exit__(self, *_):
        self._cleanup.close()

    def on(self, host):
        """The words that run a command on this host."""
        enter = [shutil.which("ip") or "ip", "netns", "exec", f"{self._prefix}-{host}"]
        return enter if host == "client" else [*enter, "unshare", "--mount", "sh", "-c", HIDE_AND_RUN, self._hidden]

    @contextmanager
    def link_cut(self, host):
        """Drop all of the host's packets, and tell neither end."""
        self._ip("switch", f"link set {host} nomaster")
        try:
            yield
        finally:
            self._ip("switch", f"link set {host} master bridge0")

    def log(self, host):
        return (self.folder / f"{host}.log").read_text()

    def has_ended(self, host):
        return self._processes[host].poll() is not None

    def start_workers(self):
        """Start each worker that is not running, and wait until both have joined."""
        for host in "worker1", "worker2":
            if host not in self._processes or self.has_ended(host):
                self._start(host, "worker", ADDRESS, "--no-nanny", "--nthreads", "1", "--memory-limit", "0")
        self.wait_until(lambda: all("Registered to" in self.log(host) for host in ("worker1", "worker2")))

    def wait_until(self, condition):
        deadline = time.monotonic() + 120
        while not condition():
            assert time.monotonic() < deadline, "\n".join(map(self.log, self._processes))
            time.sleep(0.05)

    def _make_network(self):
        for name in "switch", *HOSTS:
            _run("ip", "netns", "add", f"{self._prefix}-{name}")
            self._cleanup.callback(_run, "ip", "netns", "delete", f"{self._prefix}-{name}")
        self._ip("switch", "link add bridge0 up type bridge")
        for host, address in HOSTS.items():
            self._ip("switch", f"link add {host} type veth peer name eth0 netns {self._prefix}-{host}")
            self._ip("switch", f"link set {host} master bridge0 up")
            for command in f"address add {address}/24 dev eth0", "link set eth0 up", "link set lo up":
                self._ip(host, command)
        _run(*self.on("worker1"), "true")

    def _ip(self, namespace, command):
        _run("ip", "-netns", f"{self._prefix}-{namespace}", *command.split())

    def _start(self, host, *words):
        (home := self.folder / host).mkdir(parents=True, exist_ok=True)
        listening = ["--host", HOSTS[host], "--no-dashboard", "--dashboard-address", "127.0.0.1:0"]
        inherited = {key: value for key, value in os.environ.items() if not key.startswith("DASK_")}
        with (self.folder / f"{host}.log").open("w") as log:
            self._processes[host] = process = subprocess.Popen(
                [*self.on(host), sys.executable, "-P", loopback_cluster.__file__, *words, *listening],
                cwd=home,
                env=inherited | self.environment | {"DASK_TEMPORARY_DIRECTORY": str(home)},
                stdin=subprocess.PIPE,
                stdout=log,
                stderr=subprocess.STDOUT,
            )
        self._cleanup.callback(process.communicate)
        self._cleanup.callback(process.kill)


def _run(*words):
    subprocess.run(words, check=True, capture_output=True, text=True)
