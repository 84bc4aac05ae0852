"""Checking which hosts accept a connection. They are probed in parallel, so an outage costs only one timeout."""

import contextlib
import socket
import threading
import time
from collections.abc import Callable, Iterable
from typing import Any
from urllib.parse import urlsplit

PROBE_SECONDS = 3.0  # how long a host has to accept a connection, if a stand-in can replace its file
REQUIRED_PROBE_SECONDS = 15.0  # the same, if the real file is required
PROBE_ALL_AFTER_SECONDS = 0.3  # if one host takes longer, the network may be down, so the others are probed too
PROBE_PAUSES = (0.5, 1.5)  # seconds before each retry


class HostChecker:
    """Probes each host at most once in a build, and keeps the result."""

    def __init__(self) -> None:
        self._expected: list[str] = []
        self._probes: dict[tuple[str, int], _Probe] = {}

    def expect(self, urls: Iterable[str]) -> None:
        """Note URLs that may be needed later. If any probe is slow or fails, their hosts are all probed at once."""
        self._expected += urls

    def can_reach(self, url: str, *, is_required: bool) -> bool:
        """Return whether the URL's host, or its proxy if it has one, accepts a connection in time."""
        probe = self._probe(url)
        if probe.succeeds_within(PROBE_ALL_AFTER_SECONDS):
            return True
        while self._expected:
            self._probe(self._expected.pop())
        return probe.succeeds_within(REQUIRED_PROBE_SECONDS if is_required else PROBE_SECONDS)

    def _probe(self, url: str) -> "_Probe":
        from requests import utils

        proxy = utils.select_proxy(url, utils.get_environ_proxies(url))
        address = _host_and_port(utils.prepend_scheme_if_needed(proxy, "http") if proxy else url)
        if address not in self._probes:
            self._probes[address] = _Probe(address)
        return self._probes[address]


class _Probe:
    """Tries to connect to one host, at all of its addresses at once.

    A DNS lookup has no timeout, so the work runs in daemon threads that the caller can abandon.
    """

    def __init__(self, address: tuple[str, int]) -> None:
        self._start = time.monotonic()
        self._has_connected = False
        self._is_finished = threading.Event()
        start_daemon_thread(self._connect_with_retries, address)

    def succeeds_within(self, seconds: float) -> bool:
        """Wait until at most ``seconds`` after the probe started, and return whether it has connected."""
        self._is_finished.wait(max(self._start + seconds - time.monotonic(), 0))
        return self._has_connected

    def _connect_with_retries(self, address: tuple[str, int]) -> None:
        for pause in (0, *PROBE_PAUSES):
            if self._is_finished.wait(pause):
                return
            with contextlib.suppress(OSError, UnicodeError):
                routes = socket.getaddrinfo(*address, type=socket.SOCK_STREAM)
                for thread in [start_daemon_thread(self._connect, route[0], route[4]) for route in routes]:
                    thread.join()
        self._is_finished.set()

    def _connect(self, family: int, address: Any) -> None:
        with contextlib.suppress(OSError), socket.socket(family) as connection:
            connection.settimeout(REQUIRED_PROBE_SECONDS)
            connection.connect(address)
            self._has_connected = True
            self._is_finished.set()


def start_daemon_thread(function: Callable[..., None], *arguments: Any) -> threading.Thread:
    """Call the function in a thread that, unlike a ThreadPoolExecutor's, does not keep Python from exiting."""
    thread = threading.Thread(target=function, args=arguments, daemon=True)
    thread.start()
    return thread


def is_url(source: str) -> bool:
    return source.lower().startswith(("http://", "https://"))


def is_valid_url(source: str) -> bool:
    try:
        host, _ = _host_and_port(source)
    except ValueError:
        return False
    return is_url(source) and source.isprintable() and bool(host)


def _host_and_port(url: str) -> tuple[str, int]:
    parts = urlsplit(url)
    return parts.hostname or "", parts.port if parts.port is not None else 443 if parts.scheme == "https" else 80


def host_of(url: str) -> str:
    """Return the URL's host, with its port if it has one, and without a user name or password."""
    return urlsplit(url).netloc.rpartition("@")[2]
