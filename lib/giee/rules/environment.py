"""The SCons environment: Fetch, Flow and Result declare a project, and End carries out the command."""

import inspect
import os
import re
import sys
from collections.abc import Callable, Iterator
from contextlib import ExitStack, contextmanager
from pathlib import Path
from typing import Any

import SCons.Defaults
import SCons.Errors
import SCons.Node.FS
import SCons.Script
import SCons.Script.Main
from SCons.Script.SConscript import SConsEnvironment, call_stack

from giee.rules.commands import command_line, experiments
from giee.rules.datasets.registry import REGISTRY, read_registry
from giee.rules.datasets.resolve import MODES, DataResolver
from giee.rules.errors import BuildError, suggestion
from giee.rules.fingerprint.cache import Cache
from giee.rules.fingerprint.describe import check_parameters
from giee.rules.fingerprint.snapshot import Snapshot
from giee.rules.interrupts import reraising_ignored_interrupts
from giee.rules.project import declare
from giee.rules.project.graph import Chapter, DataSet, Figure, Node, Project, Step
from giee.rules.session import Session
from giee.rules.store.locks import TOLERANCE

SETTINGS = ("data", "cluster")


class Environment(SConsEnvironment):
    """A SCons Environment with giee's rules. It puts the project's root on ``sys.path``.

    It loads none of SCons's tools unless asked, as in ``Environment(tools=["pdflatex"])``.
    """

    def __init__(self, **settings: Any) -> None:
        SCons.Defaults.DefaultEnvironment(tools=[])  # the search for compilers is slow
        super().__init__(**{"tools": [], **settings})
        self._project = Project(Path(self.Dir("#").abspath))
        self._registry: dict[str, DataSet] = {}
        sys.path.insert(0, str(self._project.root))
        self._cache = Cache(self._project.root)
        Snapshot({}, {}, self._cache.get_or_make).install()
        SCons.Script.SetOption("num_jobs", _cores())

    def Fetch(self, name: str) -> DataSet:
        """A data set of ``data/registry.toml``, as an input for steps and figures."""
        with self._declaring():
            if not self._registry:
                self._registry.update(read_registry(self._project.root))
            if name not in self._registry:
                raise BuildError(f"{REGISTRY} has no data set {name!r}.{suggestion(str(name), self._registry)}")
            return self._project.data_sets.setdefault(name, self._registry[name])

    def Flow(self, name: str, function: Callable[..., Any], /, *inputs: Any, **parameters: Any) -> Step:
        """A step that stores ``function(*inputs, **parameters)``.

        An input is a data set, a step, or the name of a local file, which the function gets as a Path.
        """
        with self._declaring(f"step {name}: ") as chapter:
            check_parameters(parameters, self._project.root)
            step = Step(
                name=name,
                chapter=chapter,
                function=function,
                inputs=tuple(map(self._input, inputs)),
                parameters=parameters,
            )
            declare.add_step(self._project, step)
            return step

    def Result(
        self,
        name: str,
        draw: Callable[..., Any] | str,
        /,
        *inputs: Any,
        number: str = "",
        claim: Callable[..., Any] | None = None,
        movie: Callable[..., Any] | None = None,
        caption: str | None = None,
        class_: str = "ER",
        reason: str = "",
        tolerance: float = TOLERANCE,
        **parameters: Any,
    ) -> list[SCons.Node.FS.File]:
        """A figure, drawn by ``draw(figure, *inputs, **parameters)``. Returns its files, the PNG first.

        Args:
            claim: takes the same inputs, and asserts what the figure is said to show.
            movie: draws like ``draw``, and yields after each frame. The gallery plays it.
            caption: by default the docstring of ``draw``.
            class_: "ER"; "CR", with its ``reason``; or "NR", with a supplied file in place of ``draw``.
            tolerance: the relative distance from its lock that ``check`` allows.
        """
        with self._declaring(f"figure {name}: ") as chapter:
            check_parameters(parameters, self._project.root)
            function = draw if callable(draw) else None
            docstring = inspect.getdoc(getattr(function, "func", function)) if function else None
            figure = Figure(
                name=name,
                chapter=chapter,
                function=function,
                inputs=tuple(map(self._input, inputs if function else (draw, *inputs))),
                parameters=parameters,
                number=number,
                caption=" ".join((caption or docstring or "").split()),
                claim=claim,
                movie=movie,
                class_=class_,
                reason=reason,
                tolerance=tolerance,
            )
            declare.add_figure(self._project, figure)
            return [self.fs.File(str(self._project.root / file)) for file in figure.files]

    def End(self) -> None:
        """Carry out the command line. This is the last line of an SConstruct."""
        SCons.Script.Help(command_line.HELP)
        if SCons.Script.GetOption("help"):
            return
        sys.path[:] = dict.fromkeys([*sys.path, *self._project.search_path])
        try:
            status, ordinary = self._carry_out()
        except (BuildError, OSError) as error:
            print(f"giee: {error}", file=sys.stderr)
            status, ordinary = 2, []
        if status or not ordinary:
            self.Exit(status)
        self.SConsignFile("work/.sconsign")
        SCons.Script.BUILD_TARGETS[:] = ordinary  # SCons goes on to make these, from figures that are current

    @reraising_ignored_interrupts()
    def _carry_out(self) -> tuple[int, list[Any]]:
        """The exit status so far, and the targets of ordinary SCons builders that are left to make."""
        option, project = SCons.Script.GetOption, self._project
        launch = Path(self.GetLaunchDir(), *option("directory"))
        folder = launch if option("climb_up") and launch.is_relative_to(project.root) else project.root
        settings = self._experiment()
        declare.check_inputs_are_spared(project)
        words = list(SCons.Script.COMMAND_LINE_TARGETS)
        ordinary = [word for word in words if self._is_ordinary_target(word, folder)]
        words = [word for word in words if word not in ordinary]
        if option("clean"):
            if ordinary and not words:
                return 0, ordinary
            words = [word for word in words if word not in command_line.VERBS]
        if not words and not ordinary:
            ordinary = list(SCons.Script.DEFAULT_TARGETS)
        commands = command_line.parse(words, project, folder, "burn" if option("clean") else "build")
        if settings and any(command.verb == "lock" for command in commands):
            raise BuildError(
                f"an experiment cannot be locked; write {', '.join(settings)} in the SConscript. Nothing was done."
            )
        for key, text in settings.items():
            experiments.apply(project, key, text, [figure for command in commands for figure in command.figures])
        session = Session(
            project,
            self._cache,
            DataResolver(
                project.root, self._cache, SCons.Script.ARGUMENTS.get("data", "auto"), Path(self.GetLaunchDir())
            ),
            jobs=max(option("num_jobs"), 1),
            keep_going=option("keep_going") or option("ignore_errors"),
            is_dry=option("no_exec"),
            is_silent=option("silent"),
        )
        if option("question"):
            figures = [figure for command in commands for figure in command.figures]
            return int(bool(session.state.to_make(figures, session.expected_kinds(figures)))), ordinary
        with ExitStack() as connections:
            if "cluster" in SCons.Script.ARGUMENTS and not session.is_dry:
                from giee.rules.execution.dask_pool import connected

                session.cluster = connections.enter_context(connected(SCons.Script.ARGUMENTS["cluster"]))
            return int(not command_line.run_commands(session, commands)), ordinary

    def _experiment(self) -> dict[str, str]:
        """The STEP.PARAMETER=VALUE arguments.

        Others are refused if they would be ignored, or be noticed by SCons only after the work was done.
        """
        for word in SCons.Script.Main.OptionsParser.largs:
            if word.startswith("-"):
                raise BuildError(f"there is no option {word}; `scons -h` lists the usual ones")
        scripts = {self._project.root / "SConstruct", *(c.script for c in self._project.chapters.values())}
        settings = {}
        for key, value in SCons.Script.ARGUMENTS.items():
            if key == "data" and value not in MODES:
                raise BuildError(f"data={value} is not one of {', '.join(MODES)}.{suggestion(value, MODES)}")
            quoted = re.compile(f"['\"]{re.escape(key)}['\"]".encode())
            if "." in key:
                settings[key] = value
            elif key not in SETTINGS and not any(
                path.is_file() and quoted.search(path.read_bytes()) for path in scripts
            ):
                hint = suggestion(key, SETTINGS) or f" To try a step's parameter, write STEP.{key}={value}."
                raise BuildError(f"nothing in this project reads {key}={value}.{hint}")
        return settings

    def _is_ordinary_target(self, word: str, folder: Path) -> bool:
        if word in command_line.VERBS or word in self._project.figures:
            return False
        if self.ans.lookup(word) is not None:
            return True
        try:
            return bool(self.fs.Entry(str(folder / word), create=False).has_explicit_builder())
        except (SCons.Errors.UserError, TypeError):
            return False

    def _input(self, source: Any) -> Node | Path:
        if isinstance(source, Node):
            return source
        if not isinstance(source, str | os.PathLike | SCons.Node.FS.Base):
            raise BuildError(
                f"an input is a data set, a step or a file's name, not a {type(source).__name__}. "
                "Pass other values as parameters, by keyword."
            )
        file = source if isinstance(source, SCons.Node.FS.Base) else self.fs.Entry(os.fspath(source))
        path = Path(file.abspath)
        if file.has_explicit_builder():
            raise BuildError(
                f"{self._project.relative(path)} is made by an ordinary builder, which runs after the steps"
            )
        if not path.is_file():
            raise BuildError(f"there is no file {path}. To use another step's result, pass what env.Flow returned.")
        return path

    @contextmanager
    def _declaring(self, subject: str = "") -> Iterator[Chapter]:
        """The chapter being read. A fault is reported at the caller's line, with no traceback."""
        project = self._project
        project.search_path += [folder for folder in sys.path if folder not in project.search_path]
        try:
            yield declare.chapter_of(project, Path(call_stack[-1].sconscript.srcnode().abspath))
        except BuildError as error:
            caller = inspect.stack(0)[3]  # past contextlib and the method
            print(
                f"giee: {project.relative(Path(caller.filename))}, line {caller.lineno}: {subject}{error}",
                file=sys.stderr,
            )
            self.Exit(2)


def _cores() -> int:
    return len(os.sched_getaffinity(0)) if hasattr(os, "sched_getaffinity") else os.cpu_count() or 1
