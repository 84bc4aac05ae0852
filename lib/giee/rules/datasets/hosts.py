"""Finding out, in a few seconds however many they are, which hosts can be reached."""

import contextlib
import socket
import threading
import time
from collections.abc import Callable, Iterable
from typing import Any
from urllib.parse import urlsplit

PATIENCE, LONG_PATIENCE = 3.0, 15.0  # seconds for a host to take a connection: with a stand-in at hand, and without
HEAD_START = 0.3  # seconds after which a host's silence casts doubt on all the others
PAUSES = (0.5, 1.5)  # seconds before each retry


class Hosts:
    def __init__(self) -> None:
        self._expected: list[str] = []
        self._probes: dict[tuple[str, int], _Probe] = {}

    def expect(self, urls: Iterable[str]) -> None:
        """These may be needed. None is called on unless another is slow to answer, and then all are, at once."""
        self._expected += urls

    def can_reach(self, url: str, *, insist: bool) -> bool:
        probe = self._probe(url)
        if probe.succeeds_within(HEAD_START):
            return True
        while self._expected:
            self._probe(self._expected.pop())
        return probe.succeeds_within(LONG_PATIENCE if insist else PATIENCE)

    def _probe(self, url: str) -> "_Probe":
        from requests import utils

        proxy = utils.select_proxy(url, utils.get_environ_proxies(url))
        address = _address(utils.prepend_scheme_if_needed(proxy, "http") if proxy else url)
        if address not in self._probes:
            self._probes[address] = _Probe(address)
        return self._probes[address]


class _Probe:
    """Tries to connect. No timeout covers the look-up of a name, so the work is in threads that can be left behind."""

    def __init__(self, address: tuple[str, int]) -> None:
        self._start = time.monotonic()
        self._has_connected = False
        self._is_settled = threading.Event()
        in_background(self._try, address)

    def succeeds_within(self, seconds: float) -> bool:
        self._is_settled.wait(max(self._start + seconds - time.monotonic(), 0))
        return self._has_connected

    def _try(self, address: tuple[str, int]) -> None:
        for pause in (0, *PAUSES):
            if self._is_settled.wait(pause):
                return
            with contextlib.suppress(OSError, UnicodeError):
                routes = socket.getaddrinfo(*address, type=socket.SOCK_STREAM)
                for thread in [in_background(self._connect, route[0], route[4]) for route in routes]:
                    thread.join()
        self._is_settled.set()

    def _connect(self, family: int, address: Any) -> None:
        with contextlib.suppress(OSError), socket.socket(family) as connection:
            connection.settimeout(LONG_PATIENCE)
            connection.connect(address)
            self._has_connected = True
            self._is_settled.set()


def in_background(function: Callable[..., None], *arguments: Any) -> threading.Thread:
    """Unlike an executor's threads, this one does not hold up the exit."""
    thread = threading.Thread(target=function, args=arguments, daemon=True)
    thread.start()
    return thread


def is_url(source: str) -> bool:
    return source.lower().startswith(("http://", "https://"))


def is_sound_url(source: str) -> bool:
    try:
        host, _ = _address(source)
    except ValueError:
        return False
    return is_url(source) and source.isprintable() and bool(host)


def _address(url: str) -> tuple[str, int]:
    parts = urlsplit(url)
    return parts.hostname or "", parts.port if parts.port is not None else 443 if parts.scheme == "https" else 80


def host_of(url: str) -> str:
    return urlsplit(url).netloc.rpartition("@")[2]
