"""The builder: an SCons that has read the scripts, and carries out the server's orders."""

import os
import sys
from contextlib import suppress
from multiprocessing.connection import Connection
from pathlib import Path

from giee.rules.commands import burn, check, experiments
from giee.rules.commands.comparison import comparing
from giee.rules.commands.serve import knobs
from giee.rules.commands.serve.messages import Accepted, Done, Order, Report, Settings, Shown
from giee.rules.commands.serve.remote_pool import Cancelled, RemotePool
from giee.rules.errors import BuildError
from giee.rules.execution.make import make, survey
from giee.rules.execution.outcome import Outcome
from giee.rules.execution.scheduler import setup_of
from giee.rules.execution.watch.callers import PROJECT, author
from giee.rules.fingerprint import reads
from giee.rules.fingerprint.cache import file_version
from giee.rules.project.graph import Figure, Node, Paper, Step, upstream
from giee.rules.project.scons_graph import Target
from giee.rules.publish.gallery import write_gallery
from giee.rules.session import Session

DATABASES = ("work/.memory", "work/.sconsign.dblite")  # which this process holds in memory


class Builder:
    def __init__(self, session: Session, goals: list[Node], targets: list[Target], connection: Connection) -> None:
        self._session, self._project, self._goals, self._connection = session, session.project, goals, connection
        self._pool = session.pool = RemotePool(connection, session.jobs)
        self._targets, self._has_failed_builders = targets, False
        session.keep_going = True
        self._errors: dict[str, str] = {}
        self._words = [word for word in sys.argv if word != "serve" and not word.startswith("port=")]

    def run(self) -> bool:
        """Carry out orders until the server goes."""
        versions = self._database_versions()
        with suppress(EOFError, ConnectionError):
            while True:
                if not isinstance(order := self._connection.recv(), Order):
                    continue  # a cancellation that came too late
                if versions == self._database_versions():
                    done = self._attempt(order)
                    versions = self._database_versions()
                else:  # another command has built since
                    done = Done(False, is_outdated=True)
                sys.stdout.flush()
                sys.stderr.flush()
                self._connection.send(done)
        return True

    def _attempt(self, order: Order) -> Done:
        session = self._session
        session.start_again()
        self._errors, self._has_failed_builders = {}, False
        self._connection.send(Accepted(self._apply(order)))
        figure = self._project.figures.get(order.figure or "")
        try:
            has_succeeded = self._check(figure) if figure and order.verb == "check" else True
            with session.locked():
                survey(session)
                if order.verb == "burn" and figure:
                    burn.burn(session, [figure])
                elif order.verb != "check":
                    self._update(order, figure)
                self._report()
        except Cancelled:
            return Done(False, was_cancelled=True)
        except (BuildError, OSError) as error:
            print(f"giee: {error}", file=sys.stderr)
            return Done(False)
        return Done(has_succeeded and not self._has_failed_builders)

    def _apply(self, order: Order) -> Settings:
        """Put the knobs in force. A wrong one stays as it was. One goes if the SConscript's value is new or equal."""
        project, kept = self._project, Settings()
        names = {key.rpartition(".")[0] for key in order.settings}
        by_step = [knobs.knob_values(s) for s in (*project.results(), *project.steps.values()) if s.full_name in names]
        declared = {key: text for values in by_step for key, text in values.items()}
        for key, setting in order.settings.items():
            for text, before in filter(None, [setting, order.accepted.get(key)]):
                try:
                    if not before or (declared.get(key) == before and text != before):
                        others = {each: value for each, (value, _) in kept.items()}
                        experiments.variants_of(project, {**others, key: text}, project.nodes())
                        kept[key] = text, declared.get(key, "")
                    break
                except BuildError as error:
                    self._errors[order.figure or ""] = str(error)
        texts = {key: text for key, (text, _) in kept.items()}
        self._session.variants = experiments.variants_of(project, texts, project.nodes())
        experiments.assign(project, [{}, *self._session.variants][-1])
        return kept

    def _update(self, order: Order, figure: Figure | None) -> None:
        """Make the figure that is being looked at, and then the others."""
        session = self._session
        if figure and (order.verb == "build" or self._is_wanted(figure, order)):
            make(session, [figure], [], outcome := Outcome())
            if figure in (*outcome.made, *outcome.restored):
                self._connection.send(Shown(figure.name, figure.files[0]))
            self._pool.stop_if_cancelled()
            self._has_failed_builders |= outcome.has_failed_builders
            if not outcome.has_failed:
                self._make([figure], [])
            self._report()
        if order.verb == "update":
            self._pool.stop_if_cancelled()
            others = [goal for goal in self._goals if goal is not figure and self._is_wanted(goal, order)]
            self._make(others, self._targets)

    def _is_wanted(self, goal: Node, order: Order) -> bool:
        """Leave what was burned, what may take hours unless it was named, and what has failed in this order."""
        is_allowed = goal in self._goals or getattr(goal, "class_", "") == "ER"
        is_doomed = self._session.errors and not self._session.errors.keys().isdisjoint(upstream([goal]))
        is_unmakeable = isinstance(goal, Paper) and (goal.faults or goal.missing_latex())
        return goal.name not in order.burned and is_allowed and not is_doomed and not is_unmakeable

    def _make(self, goals: list[Node], targets: list[Target]) -> None:
        with comparing(self._session, goals, outcome := Outcome()):
            make(self._session, goals, targets, outcome)
        self._has_failed_builders |= outcome.has_failed_builders

    def _check(self, figure: Figure) -> bool:
        """The SCons in the copy gets this process's words, so the knobs must be among them."""
        behind = {node.full_name for node in upstream([figure], through_files=True) if isinstance(node, Step)}
        values = {f"{step.full_name}.{name}": text for (step, name), text in [{}, *self._session.variants][-1].items()}
        sys.argv[:] = [*self._words, *(f"{k}={text}" for k, text in values.items() if k.rpartition(".")[0] in behind)]
        survey(self._session)
        return check.check(self._session, [figure])

    def _report(self) -> None:
        session, project = self._session, self._project
        errors, failed = dict(self._errors), []
        for figure in project.figures.values() if session.errors else ():
            if causes := [node for node in upstream([figure], through_files=True) if node in session.errors]:
                error = f"FAILED: {causes[0]}\n{session.errors[causes[0]]}"
                errors[figure.name] = f"{errors.get(figure.name, '')}\n{error}".strip()
                failed.append(figure)
        write_gallery(session, failed)
        session.state.fingerprints.save()
        menus = knobs.menus_of(project)
        products = {*map(str, project.products), *(str(project.absolute(name)) for name in session.state.reads.written)}
        self._pool.begin(setup_of(session))
        self._connection.send(Report(menus, errors, self._sources() - products, products, *self._modules()))

    def _sources(self) -> set[str]:
        project, state = self._project, self._session.state
        files: set[str | Path] = {
            *state.fingerprints.sources.texts,
            *(chapter.script for chapter in project.chapters.values()),
        }
        for node in project.nodes():
            seen = (name for kind, name in map(reads.split, state.known_reads(node)) if kind in reads.ON_DISK)
            files |= {*node.paths, *seen}
        return {str(project.absolute(file)) for file in files}

    def _modules(self) -> tuple[tuple[str, ...], tuple[str, ...]]:
        """The modules that are not the project's: those that this process has, and those that the steps reach."""
        sources = self._session.state.fingerprints.sources
        files = {name: getattr(module, "__dict__", {}).get("__file__") for name, module in [*sys.modules.items()]}
        own = [name for name, file in files.items() if isinstance(file, str) and author(file) != PROJECT]
        own = [name for name in own if not name.startswith(("SCons", "__"))]
        reached = [name for name in sources.outlined() if name.startswith("giee.") and ".cluster" not in name]
        installed = [name for name in own if "." not in name and "-packages" in os.path.dirname(files[name] or "")]
        return tuple(own), (*reached, *installed)

    def _database_versions(self) -> list[object]:
        return [file_version(self._project.root / name) for name in DATABASES]
