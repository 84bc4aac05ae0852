"""The SCons environment: its rules declare a project, and End carries out the command."""

import inspect
import os
import sys
from collections.abc import Callable, Iterator, Mapping, Sequence
from contextlib import contextmanager
from pathlib import Path
from typing import Any

import SCons.Defaults
import SCons.Node
import SCons.Node.FS
import SCons.Script
import SCons.Util
from SCons.Script.SConscript import SConsEnvironment, call_stack

from giee.rules.commands import invocation
from giee.rules.commands.reading import Reading
from giee.rules.datasets.registry import REGISTRY
from giee.rules.errors import BuildError, suggestion
from giee.rules.fingerprint.describe import check_parameters
from giee.rules.project import declare
from giee.rules.project.captions import captions_of
from giee.rules.project.graph import TOLERANCE, Chapter, Figure, Output, Paper, Step
from giee.rules.project.papers import TYPESET
from giee.rules.project.scons_nodes import Handle


class _LoadsToolsLate(SConsEnvironment):
    """Loads SCons's usual tools when a builder that it lacks is first asked for."""

    _may_load_tools = False

    def __getattr__(self, name: str) -> Any:
        if not (name[0].isupper() and self._may_load_tools):
            raise AttributeError(f"{type(self).__name__!r} object has no attribute {name!r}")
        self._may_load_tools = False
        chosen = {key: value for key, value in self.items() if key not in ("BUILDERS", "TOOLS", "SCANNERS")}
        self.Tool("default")
        self.Replace(**chosen)
        return getattr(self, name)


class Environment(_LoadsToolsLate):
    """A SCons Environment with giee's rules. It puts the project's root on ``sys.path``.

    SCons's search for compilers is slow, so it waits for the first use of a builder such as ``Program``.

    Args:
        style: a matplotlib style to lay over giee's: its name, its file, a dict of rcParams, or a list of these.
        formats: the formats to write each figure in besides PNG and PDF, such as ``("svg",)``.
        **settings: SCons's own, such as ``tools=["pdflatex"]`` or ``CCFLAGS="-O2"``.
    """

    def __init__(self, *, style: Any = None, formats: Sequence[str] = (), **settings: Any) -> None:
        default = SCons.Defaults.DefaultEnvironment(tools=[])  # which serves a bare ``Program(...)``
        if type(default) is SConsEnvironment and not default.get("TOOLS"):
            default.__class__, default._may_load_tools = _LoadsToolsLate, True
        super().__init__(**{"tools": [], "style": style, "formats": formats, **settings})
        self._may_load_tools = "tools" not in settings
        self._reading = Reading.of(self)

    def Fetch(self, name: str) -> Handle:
        """Declare the use of a data set.

        Args:
            name: its name in ``data/registry.toml``.

        Returns:
            The data set, as an input for steps, figures and outputs.
        """
        with self._declaring():
            registry = self._reading.registry
            if name not in registry:
                raise BuildError(f"{REGISTRY} has no data set {name!r}.{suggestion(str(name), registry)}")
            return Handle.of(self._reading.project.data_sets.setdefault(name, registry[name]), self.fs.File)

    def Flow(self, name: str, function: Callable[..., Any], /, *inputs: Any, **parameters: Any) -> Handle:
        """Declare a step, which stores ``function(*inputs, **parameters)`` in ``work/CHAPTER/NAME.h5``.

        Args:
            name: unique within the chapter.
            function: returns arrays, Grids, DataFrames, dataclasses or anything else that docs/recipes.md lists.
            *inputs: data sets and steps, which arrive as their values; files, folders and the targets of any
                builder, which arrive as Paths; and lists of files, which arrive as lists of Paths.
            **parameters: anything that can be pickled. SCons nodes arrive as Paths.

        Returns:
            The step, as an input for other rules. To an ordinary builder it stands for the step's file.
        """
        with self._declaring(f"step {name}: ") as chapter:
            step = Step(name=name, chapter=chapter, function=function, **self._arguments(inputs, parameters))
            declare.add_step(self._reading.project, step)
            return Handle.of(step, self.fs.File)

    def Result(
        self,
        name: str,
        draw: Callable[..., Any] | str,
        /,
        *inputs: Any,
        number: str = "",
        claim: Callable[..., Any] | None = None,
        movie: Callable[..., Any] | None = None,
        caption: str | Mapping[str, str] | None = None,
        class_: str = "ER",
        reason: str = "",
        tolerance: float = TOLERANCE,
        **parameters: Any,
    ) -> list[SCons.Node.FS.File]:
        """Declare a figure, drawn by ``draw(figure, *inputs, **parameters)``.

        Args:
            name: unique within the project.
            draw: draws on the matplotlib Figure that it gets, which is also pyplot's current one.
            *inputs: as for ``Flow``.
            number: such as "2.10".
            claim: takes the same inputs, and asserts what the figure is said to show.
            movie: draws like ``draw``, and yields after each frame. The gallery plays it.
            caption: by default the docstring of ``draw``. In it, a line that starts with ``[real]`` or ``[standin]`` is
                for that kind of data only, up to the next mark or blank line. Or ``{"real": …, "standin": …}``.
            class_: "ER"; "CR", with its ``reason``; or "NR", with a supplied file in place of ``draw``.
            reason: why a CR figure is not built by default.
            tolerance: the relative distance from its lock that ``check`` allows.
            **parameters: as for ``Flow``. Unless ``draw`` takes it, ``exempt={"fit/residual": "the reason"}`` names
                arrays that are noise by nature, which ``challenge`` then leaves alone. ``title="A few words"`` heads
                the figure in the gallery, and goes to ``draw`` too if it takes one.

        Returns:
            The figure's files as SCons nodes: the PNG, the PDF, and any others.
        """
        with self._declaring(f"figure {name}: ") as chapter:
            project, function = self._reading.project, draw if _is_function(draw) else None
            docstring = inspect.getdoc(getattr(function, "func", function)) if function else None
            exempt = declare.take_exemptions(function, parameters)
            title = declare.take_title(function, parameters)
            figure = Figure(
                name=name,
                chapter=chapter,
                function=function,  # type: ignore[arg-type]
                **self._arguments(inputs if function else (draw, *inputs), parameters),
                number=number,
                title=title,
                captions=captions_of(caption or docstring or ""),
                exempt=exempt,
                claim=claim,
                movie=movie,
                class_=class_,
                reason=reason,
                tolerance=tolerance,
                style=declare.style_of(project, self._reading.names.as_parameter(self["style"])) if function else [],
                formats=declare.formats_of(self["formats"]) if function else (),
            )
            declare.add_figure(project, figure)
            return self._reading.graph.files(figure)

    def Output(self, path: Any, /, *inputs: Any, **parameters: Any) -> SCons.Node.NodeList:
        """Declare a file that is built, checked, locked and burned as a figure is.

        ``Output("image.sgy", step)`` calls ``giee.write``, which goes by the extension. ``Output("report.txt",
        function, step, digits=3)`` calls ``function(path, value, digits=3)``.

        Args:
            path: the file, relative to the SConscript's folder as in SCons.
            *inputs: one step; or a function that writes the path that it gets, and then its inputs, as for ``Flow``.
            **parameters: for that function, or for ``giee.write``.

        Returns:
            The file, in a list of SCons nodes as any builder gives.
        """
        with self._declaring(f"output {path}: ") as chapter:
            project = self._reading.project
            if not isinstance(path, str | os.PathLike | SCons.Node.FS.Base):
                raise BuildError("its first argument is the path of one file")
            entry = path if isinstance(path, SCons.Node.FS.Base) else self.fs.Entry(self.subst(os.fspath(path)))
            function = inputs[0] if inputs and _is_function(inputs[0]) else None
            arguments = self._arguments(inputs[1:] if function else inputs, parameters)
            output = Output(name=project.relative(Path(entry.abspath)), chapter=chapter, function=function, **arguments)
            if entry.has_explicit_builder() and output.name not in project.outputs:
                raise BuildError("an ordinary builder makes that file too")
            declare.add_output(project, output)
            return SCons.Node.NodeList(self._reading.graph.mark_as_derived(output))

    def Paper(self, source: Any) -> SCons.Node.NodeList:
        """Declare a LaTeX document, whose PDF is made beside it from the figures, values and tables that it names.

        After ``\\usepackage{giee}`` it can use ``\\gieefigure{NAME}``, ``\\gieevalue[FORMAT]{STEP.KEY}`` and
        ``\\gieetable{STEP}``. The program is pdflatex, or the Environment's ``PDFLATEX``.

        Args:
            source: the main .tex file, relative to the SConscript's folder.

        Returns:
            The PDF, in a list of SCons nodes as any builder gives.
        """
        with self._declaring("paper: ") as chapter:
            project, files = self._reading.project, SCons.Util.flatten(source)
            if len(files) != 1 or not str(files[0]).endswith(".tex"):
                raise BuildError('it takes one .tex file, as in env.Paper("paper.tex")')
            entry = files[0] if isinstance(files[0], SCons.Node.FS.Base) else self.fs.File(os.fspath(files[0]))
            path = Path((entry if entry.has_builder() else entry.srcnode()).abspath)
            if not (entry.has_builder() or path.is_file()):
                raise BuildError(f"there is no file {path}")
            name = project.relative(Path(entry.abspath).with_suffix(".pdf"))
            settings = {"engine": self.subst("$PDFLATEX") or "pdflatex"}
            paper = Paper(name=name, chapter=chapter, function=TYPESET, parameters=settings, source=path)
            declare.add_output(project, paper)
            return SCons.Node.NodeList(self._reading.graph.mark_as_derived(paper))

    def Threads(self, step: Any, count: int) -> None:
        """Give a step several cores. No other job uses them while it runs.

        Args:
            step: what ``Flow``, ``Fetch``, ``Result`` or ``Output`` returned, or a list of such.
            count: the number of threads for giee, numba, BLAS and OpenMP, in its programs too. ``-j`` is the most.
        """
        with self._declaring("Threads: "):
            project = self._reading.project
            if isinstance(count, bool) or not hasattr(count, "__index__") or count < 1:
                raise BuildError(f"the count is a whole number from 1 up, and not {count!r}")
            owners = {project.root / name: node for node in project.nodes() for name in node.files}
            for file in SCons.Util.flatten(step):
                if (node := owners.get(Path(getattr(file, "abspath", "")))) is None:
                    raise BuildError(f"pass what env.Flow, env.Result or env.Output returned, and not {str(file)!r}")
                node.threads = int(count)

    def End(self) -> None:
        """Carry out the command line, and exit. This is the last line of an SConstruct."""
        invocation.carry_out(self._reading)

    def _arguments(self, inputs: Sequence[Any], parameters: dict[str, Any]) -> dict[str, Any]:
        names, converted = self._reading.names, {}
        for name, value in parameters.items():
            try:
                converted[name] = names.as_parameter(value)
            except (BuildError, RecursionError) as error:
                cause = error if isinstance(error, BuildError) else "it is nested too deeply to be sent to a step"
                raise BuildError(f"parameter {name}: {cause}") from None
        check_parameters(converted, self._reading.project.root)
        caller = sys._getframe(2)
        place = os.path.abspath(caller.f_code.co_filename), caller.f_lineno
        return {"inputs": tuple(map(names.as_input, inputs)), "parameters": converted, "place": place}

    @contextmanager
    def _declaring(self, subject: str = "") -> Iterator[Chapter]:
        """The chapter being read. A fault is reported at the caller's line, with no traceback."""
        project, script = self._reading.project, call_stack[-1].sconscript
        caller = sys._getframe(3)  # past contextlib and the method
        line = f"{project.relative(Path(caller.f_code.co_filename))}, line {caller.f_lineno}: {subject}"
        self._reading.names.line = line
        self._reading.note_folders()
        try:
            yield declare.chapter_of(project, Path(script.srcnode().abspath), Path(self.fs.getcwd().abspath))
        except BuildError as error:
            print(f"giee: {line}{error}", file=sys.stderr)
            self.Exit(2)


def _is_function(value: Any) -> bool:
    return callable(value) and not SCons.Util.is_Sequence(value)
