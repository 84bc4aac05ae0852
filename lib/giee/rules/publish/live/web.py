"""The live gallery's web server, on Tornado. It has code run, so each request must pass the guards in ``_Guarded``."""

import asyncio
import base64
import json
import logging
import secrets
import threading
from collections.abc import Callable
from contextlib import suppress
from pathlib import Path
from typing import Any
from urllib.parse import quote

from tornado import httpserver, netutil, web, websocket

from giee.rules.errors import BuildError

LOOPBACK = "127.0.0.1"
HOST_NAMES = (LOOPBACK, "localhost")
VERBS = ("look", "set", "reset", "burn", "build", "check")
MOST_BYTES = 10_000  # of a command
ADDITION = b'<link rel="stylesheet" href="/%b/.live/live.css"><script src="/%b/.live/live.js"></script></body>'


class Site:
    """Serves the gallery's folder from a thread of its own, and passes each command of a page to ``receive``."""

    def __init__(self, gallery: Path, port: int, receive: Callable[[dict[str, Any]], None]) -> None:
        try:
            sockets = netutil.bind_sockets(port, LOOPBACK)
        except OSError as error:
            raise BuildError(f"cannot listen on port {port}: {error.strerror}. Choose another with port=.") from None
        self.port, self.token, self.receive = sockets[0].getsockname()[1], secrets.token_hex(24), receive
        self.state: dict[str, Any] = {}
        self.pages: set[_Events] = set()
        self._loop = asyncio.new_event_loop()
        logging.getLogger("tornado.general").setLevel(logging.ERROR)
        # The token is a part of the path. A cookie would also go to every other port of this machine.
        routes: list[Any] = [
            (r"/\w+/\.live/events", _Events),
            (r"/\w+/\.live/command", _Command),
            (r"/\w+/\.live/(live\.(?:js|css))", _File, {"path": str(Path(__file__).parent)}),
            (r"/\w+/(.*)", _File, {"path": str(gallery.parent), "default_filename": gallery.name}),
        ]
        application = web.Application(routes, site=self, default_handler_class=_Guarded, log_function=lambda _: None)
        self._loop.call_soon(lambda: httpserver.HTTPServer(application, max_body_size=MOST_BYTES).add_sockets(sockets))
        threading.Thread(target=self._loop.run_forever, daemon=True).start()

    def address(self, figure: str | None) -> str:
        return f"http://{LOOPBACK}:{self.port}/{self.token}/index.html" + (f"#{quote(figure)}" if figure else "")

    def send(self, **state: Any) -> None:
        """Tell the open pages what has changed in this state. A page that opens later gets all of it."""
        changed = json.loads(
            json.dumps({key: value for key, value in state.items() if self.state.get(key, ...) != value})
        )
        self.state = self.state | changed
        self._loop.call_soon_threadsafe(self._broadcast, changed)

    def show(self, figure: str, png: bytes) -> None:
        address = f"data:image/png;base64,{base64.b64encode(png).decode()}"
        self._loop.call_soon_threadsafe(self._broadcast, {"picture": {"figure": figure, "address": address}})

    def close(self) -> None:
        self._loop.call_soon_threadsafe(self._loop.stop)

    def _broadcast(self, message: dict[str, Any]) -> None:
        for page in self.pages if message else ():
            with suppress(websocket.WebSocketClosedError):
                page.write_message(message)


class _Guarded(web.RequestHandler):
    @property
    def site(self) -> Site:
        return self.settings["site"]

    def set_default_headers(self) -> None:
        self.set_header("Referrer-Policy", "same-origin")  # a link to another site must not carry the token
        self.set_header("Content-Security-Policy", "frame-ancestors 'none'")
        self.set_header("X-Content-Type-Options", "nosniff")

    def prepare(self) -> None:
        """Require the token, our own name as the Host (against DNS rebinding), and no other site as the Origin."""
        headers, token = self.request.headers, [*self.request.path.split("/"), ""][1]
        name, _, port = (host := headers.get("Host", "")).partition(":")
        is_ours = name in HOST_NAMES and port == str(self.site.port)
        is_same_origin = headers.get("Origin", f"http://{host}") == f"http://{host}"
        if not (is_ours and is_same_origin and secrets.compare_digest(token.encode(), self.site.token.encode())):
            raise web.HTTPError(403)


class _File(_Guarded, web.StaticFileHandler):
    async def get(self, path: str, include_body: bool = True) -> None:
        """Send a file of the folder. A page gets the live script."""
        folder = Path(self.root).resolve()
        try:
            file = (folder / (path or self.default_filename or "")).resolve()
            is_served = file.is_relative_to(folder) and file.is_file()  # a link that leads out is not followed
        except (OSError, ValueError):
            is_served = False
        if not is_served:
            raise web.HTTPError(404)
        self.set_header("Cache-Control", "no-store" if file.suffix == ".html" else "no-cache")
        if file.suffix == ".html":
            start, _, end = file.read_bytes().rpartition(b"</body>")
            await self.finish(start + ADDITION % ((self.site.token.encode(),) * 2) + end)
        else:
            await super().get(path, include_body)

    def compute_etag(self) -> None:
        """Tornado's would be that of the file's first version, and a time in whole seconds misses a quick rebuild."""

    def should_return_304(self) -> bool:
        return False


class _Command(_Guarded):
    def post(self) -> None:
        try:
            command = json.loads(self.request.body)
            texts = [command["figure"], *(command[key] for key in ("key", "value") if command["verb"] == "set")]
        except (ValueError, TypeError, KeyError, RecursionError):
            raise web.HTTPError(400) from None
        if command["verb"] not in VERBS or not all(isinstance(text, str) for text in texts):
            raise web.HTTPError(400)
        self.site.receive(command)
        self.set_status(202)


class _Events(_Guarded, websocket.WebSocketHandler):
    """News goes one way, to the page."""

    def open(self, *_: str, **__: str) -> None:
        self.set_nodelay(True)
        self.site.pages.add(self)
        self.write_message(self.site.state)

    def on_message(self, message: str | bytes) -> None:
        self.close()

    def on_close(self) -> None:
        self.site.pages.discard(self)
