"""The server's loop: from the page's commands and saved files to orders, and from the builder's news to the page."""

import os
import queue
import re
import signal
import sys
import time
from contextlib import ExitStack, closing, suppress
from multiprocessing import Pipe
from multiprocessing.connection import wait
from typing import Any

import SCons.Script

from giee._atomic import UNFINISHED
from giee.rules.commands.serve.builder_process import BuilderProcess
from giee.rules.commands.serve.knobs import LONGEST, menus_of
from giee.rules.commands.serve.messages import CANCEL, Accepted, Done, Order, Report, Settings, Shown, Submission
from giee.rules.commands.serve.watcher import Watcher
from giee.rules.commands.view import open_browser
from giee.rules.errors import BuildError
from giee.rules.execution.messages import Picture, Setup
from giee.rules.execution.pool import Pool, library_version
from giee.rules.project.graph import Figure, Node
from giee.rules.publish.gallery import gallery_file, write_gallery
from giee.rules.publish.live.web import Site
from giee.rules.session import Session

PATIENCE_SECONDS = 2.0  # for a cancelled job or builder to stop, before it is killed
WARM_WORKERS = 2
SCRIPT = re.compile(r"SConstruct|SConscript.*(?<!~)|.*\.py|notes\.md|registry\.toml")
EDITORS_FILE = re.compile(r"[.#].*|.*(~|\.sw.|\.tmp|\.pyc)|4913|__pycache__")


class Server:
    def __init__(self, session: Session, goals: list[Node]) -> None:
        self._session, self._root = session, session.project.root
        self._words = [word for word in sys.argv[1:] if not re.match(r"[^-][^=]*\.[^=]*=", word)]
        self._settings: Settings = _first_settings(session)
        self._accepted: Settings = {}
        self._focus = next((goal.name for goal in goals if isinstance(goal, Figure)), None)
        self._is_particular = len(goals) < len(session.project.figures)
        self._pool = Pool(session.jobs)
        self._builder: BuilderProcess | None = None
        self._spare: BuilderProcess | None = None
        self._report = Report(menus_of(session.project), {}, set(), set(), (), ())
        self._inbox: queue.SimpleQueue[Any] = queue.SimpleQueue()
        self._wakened, self._waker = Pipe(duplex=False)
        self._waiting: list[tuple[str, str | None]] = [("update", self._focus)]
        self._order: Order | None = None
        self._burned: set[str] = set()
        self._has_new_sources = False
        self._deadline: float | None = None  # set while the order is being cancelled
        self._has_told_builder = self._has_shown = False
        self._idle_since = 0.0
        self._output = ""  # of the present order
        self._notes: dict[str, dict[str, Any]] = {}  # the result of each figure's last check; "" is for the project
        self._errors: dict[str, str] = {}

    def run(self) -> bool:
        """Serve until Ctrl-C or SIGTERM."""
        session = self._session
        if not session.project.figures:
            raise BuildError("this project has no figure to serve")
        with session.locked():
            write_gallery(session, [])
        signal.signal(signal.SIGTERM, signal.default_int_handler)
        with ExitStack() as stack, suppress(KeyboardInterrupt):
            stack.callback(self._end_children)
            self._site = stack.enter_context(closing(Site(gallery_file(session.project), _port(), self._receive)))
            self._watcher = stack.enter_context(closing(Watcher(self._root, self._receive)))
            self._watcher.watch(set())
            self._site.send(menus=self._report.menus, settings={key: text for key, (text, _) in self._settings.items()})
            address = self._site.address(self._focus if self._is_particular else None)
            print(f"The live gallery is at this address, until Ctrl-C:\n{address}", flush=True)
            open_browser(address)
            while True:
                self._turn()
        return True

    def _receive(self, event: dict[str, Any] | set[str]) -> None:
        """Take a command of the page, or changed files, from another thread."""
        self._inbox.put(event)
        self._waker.send_bytes(b".")

    def _turn(self) -> None:
        while not self._inbox.empty():
            event = self._inbox.get()
            self._on_files(event) if isinstance(event, set) else self._on_command(event)
        if self._order is None and self._waiting:
            self._give_order(*self._waiting.pop(0))
        builder: list[Any] = [self._builder.connection, self._builder.output] if self._builder else []
        ready = wait([self._wakened, *builder, *self._pool.connections], 0.02 if self._deadline else 1)
        while self._wakened.poll():
            self._wakened.recv_bytes()
        self._hear_workers()
        if builder and builder[1] in ready:
            self._hear_output()
        if builder and builder[0] in ready:
            self._hear_builder()
        if self._deadline:
            self._go_on_cancelling()

    def _on_command(self, command: dict[str, Any]) -> None:
        verb, figure = command["verb"], command["figure"]
        if (menu := self._report.menus.get(figure)) is None:
            return
        self._focus = figure
        knob = next((each for each in menu if each["key"] == command.get("key")), None)
        if verb == "set" and knob:
            self._settings[knob["key"]] = command["value"][: 10 * LONGEST].strip(), knob["declared"]
        elif verb == "reset":
            self._settings = {k: v for k, v in self._settings.items() if all(each["key"] != k for each in menu)}
        if verb == "burn":
            self._burned.add(figure)
        elif verb in ("set", "reset", "build"):
            self._burned.discard(figure)
        if verb in ("set", "reset"):
            self._ask("update", figure)
        elif verb in ("burn", "build", "check"):
            self._ask(verb, figure)

    def _on_files(self, paths: set[str]) -> None:
        """A known source cancels the build. Other files count only when idle, since the build may write them."""
        is_idle = self._order is None and time.monotonic() > self._idle_since + 0.4
        pages = str(gallery_file(self._session.project).parent)
        if is_idle and any(os.path.dirname(path) == pages and path.endswith(".html") for path in paths):
            # Another command has written the gallery, in which our knobs are no longer in force.
            self._settings, self._accepted, self._errors = {}, {}, {}
            menus = {name: [knob | {"paste": None} for knob in menu] for name, menu in self._report.menus.items()}
            self._site.send(menus=menus, settings={}, errors={}, pages=time.time())
        ours = (str(self._root / "figs"), str(self._root / "work"))
        others = {p for p in paths - self._report.products if p not in ours and os.path.dirname(p) not in ours}
        names = {path: os.path.basename(path) for path in others if not UNFINISHED.search(path)}
        names = {p: name for p, name in names.items() if p in self._report.sources or not EDITORS_FILE.fullmatch(name)}
        is_source = any(path in self._report.sources or SCRIPT.fullmatch(name) for path, name in names.items())
        if is_source or (is_idle and names):
            self._has_new_sources = True
            self._notes.clear()
            self._ask("update", self._focus)

    def _ask(self, verb: str, figure: str | None) -> None:
        """A change cancels whatever runs. A button cancels only an update, which is then taken up again."""
        running = self._order.verb if self._order else None
        updates = [each for each in self._waiting if each[0] == "update"] or [("update", None)] * (running == "update")
        buttons = [each for each in self._waiting if each[0] != "update"]
        if verb == "update":
            self._waiting = [(verb, figure), *buttons]
            self._notes.pop(figure or "", None)
        else:
            self._waiting = [*buttons, (verb, figure), *updates]
        if running and (verb == "update" or running == "update") and not self._deadline:
            self._deadline, self._has_told_builder = time.monotonic() + PATIENCE_SECONDS, False

    def _give_order(self, verb: str, figure: str | None) -> None:
        if self._has_new_sources or self._builder is None:
            self._replace_builder()
        assert self._builder is not None
        self._order = Order(verb, figure, dict(self._settings), self._accepted, frozenset(self._burned))
        self._output, self._has_shown = "", False
        self._builder.send(self._order)
        self._site.send(busy={"verb": verb, "figure": figure, "progress": ""})

    def _replace_builder(self) -> None:
        old, self._builder, self._spare = self._builder, self._spare, None
        if self._builder and self._builder.library != library_version():
            self._builder.end()
            self._builder = None
        self._builder = self._builder or BuilderProcess(self._words, self._session.launch_folder, ())
        self._builder.read_scripts()
        self._has_new_sources = False
        if old:
            old.end()

    def _hear_workers(self) -> None:
        while self._builder and (finished := self._pool.next_answer(0)):
            (number, name), answer = finished
            if isinstance(answer, Picture):
                if not self._deadline and self._order and name == self._order.figure and not self._has_shown:
                    self._show(name, answer.png)
            elif not (self._deadline and answer.error):
                self._builder.send((number, answer))

    def _show(self, figure: str, png: bytes) -> None:
        self._has_shown = True
        self._site.show(figure, png)

    def _hear_output(self) -> None:
        if self._builder and (text := self._builder.printed()):
            print(text, end="", flush=True)
            self._output += text
            if self._order and (lines := self._output.strip().splitlines()):
                self._site.send(busy={"verb": self._order.verb, "figure": self._order.figure, "progress": lines[-1]})

    def _hear_builder(self) -> None:
        assert self._builder is not None
        try:
            message = self._builder.connection.recv()
        except (EOFError, OSError):  # as after an error in a script
            self._hear_output()
            self._drop_builder()
            self._finish(Done(False))
            return
        if isinstance(message, Setup):
            self._pool.begin(message)
        elif isinstance(message, Submission) and not self._deadline:
            self._pool.start((message.number, message.name), message.request, message.role, message.threads)
        elif isinstance(message, Shown) and not (self._deadline or self._has_shown):
            self._show(message.figure, (self._root / message.file).read_bytes())
        elif isinstance(message, Accepted):
            self._take_settings(message.settings)
        elif isinstance(message, Report):
            self._take_report(message)
        elif isinstance(message, Done):
            self._hear_output()
            self._finish(message)

    def _take_settings(self, accepted: Settings) -> None:
        assert self._order is not None
        turned_since = {key for key, _ in self._settings.items() ^ self._order.settings.items()}
        kept = {key: setting for key, setting in accepted.items() if key not in turned_since}
        self._settings = kept | {key: setting for key, setting in self._settings.items() if key in turned_since}
        self._accepted = accepted

    def _take_report(self, report: Report) -> None:
        assert self._order is not None
        is_whole = self._order.verb == "update"
        others = {name: error for name, error in self._errors.items() if not is_whole and name != self._order.figure}
        self._report, self._errors = report, others | report.errors
        self._watcher.watch(report.sources)
        if not self._deadline:
            settings = {key: text for key, (text, _) in self._settings.items()}
            self._site.send(menus=report.menus, settings=settings, errors=self._errors, pages=time.time())

    def _finish(self, done: Done) -> None:
        order, self._order, self._deadline = self._order, None, None
        self._idle_since = time.monotonic()
        if order and done.is_outdated:
            self._has_new_sources = True
            self._waiting.insert(0, (order.verb, order.figure))
        elif order and not done.was_cancelled:
            self._notes.pop("", None)
            text = "\n".join(line for line in self._output.splitlines() if not re.match(r"\[[ \d/]+\] ", line))
            if order.verb == "check" or not done.has_succeeded:
                subject = order.figure if order.verb == "check" else ""
                self._notes[subject or ""] = {"text": text, "has_succeeded": done.has_succeeded}
        if not self._waiting:
            self._site.send(busy=None, notes=self._notes)
            self._spare = self._spare or BuilderProcess(self._words, self._session.launch_folder, self._report.modules)
            if self._report.job_modules:
                self._pool.warm_up(WARM_WORKERS, self._report.job_modules)

    def _go_on_cancelling(self) -> None:
        """First the workers stop, so that none writes a file after the builder has let go of the project."""
        assert self._deadline is not None and self._builder is not None
        is_late = time.monotonic() > self._deadline
        if self._pool.connections:
            self._pool.kill_running() if is_late else self._pool.interrupt()
        elif not self._has_told_builder and not self._has_new_sources:
            self._builder.send(CANCEL)
            self._has_told_builder, self._deadline = True, time.monotonic() + PATIENCE_SECONDS
        elif is_late or self._has_new_sources:
            self._drop_builder()
            self._finish(Done(False, was_cancelled=True))

    def _drop_builder(self) -> None:
        self._pool.kill_running()
        if self._builder:
            self._builder.end()
        self._builder = None

    def _end_children(self) -> None:
        self._drop_builder()
        self._pool.close()
        if self._spare:
            self._spare.end()


def _first_settings(session: Session) -> Settings:
    """The knobs that the command line has set."""
    texts: dict[str, dict[str, None]] = {}
    for variant in session.variants:
        for (step, name), text in variant.items():
            texts.setdefault(f"{step.full_name}.{name}", {})[text] = None
    return {key: (":".join(values), "") for key, values in texts.items()}


def _port() -> int:
    text = SCons.Script.ARGUMENTS.get("port", "0")
    if not (text.isdecimal() and int(text) < 2**16):
        raise BuildError(f"port={text} is not a number from 0 to 65535")
    return int(text)
