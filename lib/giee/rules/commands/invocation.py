"""End: from SCons's options and words to a session, the commands to run in it, and an exit status."""

import os
import re
import sys
from contextlib import ExitStack
from pathlib import Path

import SCons.Defaults
import SCons.Errors
import SCons.SConf
import SCons.Script
import SCons.Script.Main

from giee.rules.commands import bundle, check, command_line, experiments, load
from giee.rules.commands.reading import Reading
from giee.rules.commands.selection import Selector
from giee.rules.commands.serve import entry as live
from giee.rules.datasets.resolve import MODES, DataResolver
from giee.rules.errors import BuildError, suggestion
from giee.rules.interrupts import reraising_ignored_interrupts
from giee.rules.project.graph import Figure, Project
from giee.rules.project.scons_graph import Target
from giee.rules.session import Session

SETTINGS = ("data", "cluster")
SWEEP_VERBS = ("burn", "burnall", "clean", "build", "buildall", "view", "serve")


def carry_out(reading: Reading) -> None:
    SCons.Script.Help(command_line.HELP)
    if SCons.Script.GetOption("help"):
        return
    try:
        status = int(not _run(reading))
    except (BuildError, OSError, SCons.Errors.UserError) as error:
        print(f"giee: {error}", file=sys.stderr)
        status = 2
    SCons.Script.Exit(status)


@reraising_ignored_interrupts()
def _run(reading: Reading) -> bool:
    option, arguments, project = SCons.Script.GetOption, SCons.Script.ARGUMENTS, reading.project
    request, settings = check.take_request(), _experiments(project)
    archive_request, load_request = bundle.take_request(), load.take_request()
    if SCons.SConf.NeedConfigHBuilder():
        SCons.SConf.CreateConfigHBuilder(SCons.Defaults.DefaultEnvironment())
    reading.finish()
    launch_folder = Path(SCons.Script.GetLaunchDir())
    session = Session(
        project,
        reading.graph,
        reading.cache,
        DataResolver(project.root, reading.cache, arguments.get("data", "auto"), launch_folder),
        launch_folder,
        jobs=max(option("num_jobs"), 1),
        keep_going=option("keep_going") or option("ignore_errors"),
        is_dry=option("no_exec") or option("question"),
        is_silent=option("silent"),
    )
    if archive_request:
        return bundle.bundle(session, *archive_request)
    if load_request:
        return load.answer_request(session, load_request)
    commands = [] if request else _commands(session)
    builder = live.take_connection()
    if settings and any(command.verb == "lock" for command in commands):
        names = ", ".join(settings)
        raise BuildError(f"an experiment cannot be locked; write {names} in the SConscript. Nothing was done.")
    if settings:
        goals = check.requested(project, request) if request else [goal for each in commands for goal in each.goals]
        targets = [target for command in commands for target in command.targets]
        goals += reading.graph.nodes_behind(targets) if targets else []
        session.variants = experiments.variants_of(project, settings, goals)
        experiments.assign(project, session.variants[-1])
        if len(session.variants) > 1 and not _shows_a_sweep(commands):
            raise BuildError(
                "a sweep is shown in the gallery, so it needs build, view or serve, and a figure. Nothing was done."
            )
    if option("question"):
        return all(command_line.is_up_to_date(session, command) for command in commands)
    if option("clean"):
        return all(command_line.remove_targets(session, command) for command in commands)
    with ExitStack() as connections:
        # ``check`` connects from its copy of the project.
        builds = request or any(command.verb != "check" for command in commands)
        if "cluster" in arguments and builds and not session.is_dry:
            from giee.rules.execution.dask_pool import connected

            session.cluster = connections.enter_context(connected(arguments["cluster"]))
        if builder:
            from giee.rules.commands.serve.builder import Builder

            goals = next(each.goals for each in commands if each.verb == "serve")
            return Builder(session, goals, _ordinary_targets_to_serve(session), builder).run()
        return check.answer_request(session, request) if request else command_line.run_commands(session, commands)


def _ordinary_targets_to_serve(session: Session) -> list[Target]:
    """With no name and no ``Default``, the project's ordinary targets that are made from its steps and results."""
    project, graph = session.project, session.graph
    if [*SCons.Script.COMMAND_LINE_TARGETS] != ["serve"] or SCons.Script.DEFAULT_TARGETS:
        return []
    paths = [path for path, owner in project.products.items() if not owner and path.is_relative_to(project.root)]
    return [target for target in map(graph.entry, paths) if graph.nodes_behind([target])]


def _shows_a_sweep(commands: list[command_line.Command]) -> bool:
    is_drawn = any(isinstance(goal, Figure) for command in commands for goal in command.goals)
    return is_drawn and all(command.verb in SWEEP_VERBS for command in commands)


def _commands(session: Session) -> list[command_line.Command]:
    option, root = SCons.Script.GetOption, session.project.root
    typed_in = Path(os.path.realpath(session.launch_folder.joinpath(*option("directory"))))
    folder = typed_in if option("climb_up") and typed_in.is_relative_to(root) else root
    selector = Selector(session.project, session.graph, folder, [*command_line.VERBS])
    words = [
        w for w in SCons.Script.COMMAND_LINE_TARGETS if not (option("clean") and command_line.is_verb(w, selector))
    ]
    return command_line.parse(words, selector)


def _experiments(project: Project) -> dict[str, str]:
    """The STEP.PARAMETER=VALUE arguments.

    Others are refused if they would be ignored, or be noticed by SCons only after the work was done.
    """
    for word in SCons.Script.Main.OptionsParser.largs:
        if word.startswith("-"):
            raise BuildError(f"there is no option {word}; `scons -h` lists the usual ones")
    scripts = {project.root / "SConstruct", *(chapter.script for chapter in project.chapters.values())}
    settings, known = (
        {},
        SETTINGS + ("port",) * any(word.endswith("serve") for word in SCons.Script.COMMAND_LINE_TARGETS),
    )
    for key, value in SCons.Script.ARGUMENTS.items():
        if key == "data" and value not in MODES:
            raise BuildError(f"data={value} is not one of {', '.join(MODES)}.{suggestion(value, MODES)}")
        quoted = re.compile(f"['\"]{re.escape(key)}['\"]".encode())
        if "." in key:
            settings[key] = value
        elif key not in known and not any(path.is_file() and quoted.search(path.read_bytes()) for path in scripts):
            hint = suggestion(key, known) or f" To try a step's parameter, write STEP.{key}={value}."
            raise BuildError(f"nothing in this project reads {key}={value}.{hint}")
    return settings
