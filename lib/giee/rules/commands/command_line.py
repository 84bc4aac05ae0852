"""The command line: verbs, and the names of the figures that they act on."""

from collections.abc import Callable
from contextlib import nullcontext
from typing import NamedTuple

from giee.rules.commands import build, burn, challenge, check, clean, debug, fetch, listing, lock, test, view, why
from giee.rules.commands.selection import Selection, Selector
from giee.rules.commands.serve import entry as live
from giee.rules.errors import BuildError
from giee.rules.execution import ordinary
from giee.rules.execution.make import survey
from giee.rules.project.declare import RESERVED_NAMES
from giee.rules.project.graph import Node
from giee.rules.project.scons_graph import Target
from giee.rules.session import Session


class Verb(NamedTuple):
    act: Callable[[Session, list[Node]], bool]
    help: str
    takes_conditional: bool = False  # CR figures that were not named
    writes: bool = True


VERBS = {
    "build": Verb(build.build, "Bring the figures and outputs up to date."),
    "burn": Verb(burn.burn, "Delete the figures, outputs and intermediates, never a download."),
    "clean": Verb(clean.clean, "Delete the intermediates and kept results. The figures stay up to date."),
    "view": Verb(view.view, "Build, then open the gallery at that figure, or print its path."),
    "serve": Verb(live.serve, "Open a live gallery, with knobs, that follows each saved edit.", writes=False),
    "list": Verb(listing.list_figures, "Show each figure's class, data and state.", True, writes=False),
    "why": Verb(why.why, "Say what would be rebuilt, and which change causes it.", writes=False),
    "fetch": Verb(fetch.fetch, "Download the data, for work offline later."),
    "check": Verb(
        check.check, "Recompute in a scratch copy, run the claims, and compare with the locks.", writes=False
    ),
    "challenge": Verb(challenge.challenge, "Spoil each array that a figure draws, and name those its claim accepts."),
    "debug": Verb(debug.debug, "Run one step or drawing here, with pdb at a breakpoint or an error.", writes=False),
    "lock": Verb(lock.lock, "Accept today's numbers."),
    "test": Verb(test.run_tests, "Run the test suite.", writes=False),
    "buildall": Verb(build.build, "Build the CR figures too.", True),
    "burnall": Verb(burn.burn, "Burn the CR figures too.", True),
}

_VERB_LINES = "\n".join(f"  {name:9} {verb.help}" for name, verb in VERBS.items())
HELP = f"""\
usage: scons [OPTION...] [VERB...] [NAME...] [data=MODE] [cluster=ADDRESS] [STEP.PARAMETER=VALUE...]

Verbs run in the order given, as in `scons burn build view`. No verb means build,
and with no name either, what Default() names or else everything.
{_VERB_LINES}

A NAME is a figure (invstack), its number (2.6), a chapter or its prefix (ch2), a data set
(galilee: every figure made from it), a step, an alias, or the path of an output, an ordinary
target or a folder. A verb with no name acts on all. NAME.VERB (invstack.view) works too.

STEP.PARAMETER=VALUE (altitude.niter=50) is an experiment: it holds for this command only, is
marked on the figure, and cannot be locked. The gallery shows it beside its baseline. A sweep
(altitude.niter=5:20:50) tries each of the values. `scons view` shows each figure's steps.

port=NUMBER is the port for serve. By default it is any free one.
cluster=ADDRESS (cluster=tcp://head:8786) runs the steps on that Dask scheduler's workers.

Classes of figure:
  ER  Easily reproducible; the default.
  CR  Conditionally reproducible: slow, or on restricted data. Touched only when named
      by its own name or number, or by buildall and burnall.
  NR  Not reproducible: a supplied file, never burned.

Data:
  data=auto     Real data from the cache, the mirror or the network; else stand-ins. The default.
  data=real     Real data, or fail.
  data=standin  Seeded synthetic stand-ins, with no look for real data.
  GIEE_DATA_MIRROR names a folder or URL that holds the files. GIEE_OFFLINE=1 forbids the network.

Options:
  -j N  Use N cores, one for each step unless env.Threads says more. The default is all.
  -k    Keep going after a failure.      -n  Say what would be done, and do nothing.
  -c    Burn, ordinary targets too.      -u  From a chapter's folder, act on that chapter.
  -s    Print only results and errors.   -q  Do nothing; exit with 0 if all is current.

In an SConscript:
  raw = env.Fetch("name")                                  a data set of data/registry.toml
  out = env.Flow("name", function, raw, parameter=1)       a step
  env.Result("name", draw, out, number="1.1", claim=test)  a figure
  env.Output("out/name.sgy", out)                          a file of any other kind
  env.Paper("paper.tex")                                   a PDF from figures, values and tables
The SConstruct starts with env = giee.rules.Environment() and ends with env.End().
"""


class Command(NamedTuple):
    verb: str
    goals: list[Node]
    targets: list[Target]  # ordinary ones, which only a build makes


def is_verb(word: str, selector: Selector) -> bool:
    return word in VERBS and not _is_taken(word, word, selector)


def _is_taken(verb: str, word: str, selector: Selector) -> bool:
    """A verb that was added after the first release yields to anything that the project calls by that word."""
    if verb in RESERVED_NAMES:
        return False
    try:
        selector.named(word, takes_conditional=True)
    except BuildError:
        return False
    return True


def parse(words: list[str], selector: Selector) -> list[Command]:
    """What to do, in order. Ordinary targets are made by the last build, or after the other verbs."""
    verbs: list[tuple[str, list[str] | None]] = []
    names: list[str] = []
    for word in words:
        name, _, verb = word.rpartition(".")
        if is_verb(word, selector):
            verbs.append((word, None))
        elif verb in VERBS and name and not selector.is_exact(word) and not _is_taken(verb, word, selector):
            verbs.append((verb, [name]))
        else:
            names.append(word)
    if not verbs or (names and all(own for _, own in verbs)):
        verbs.append(("build", None))

    commands: list[Command] = []
    targets = Selection()
    for verb, own in verbs:
        takes_conditional = VERBS[verb].takes_conditional
        chosen = {name: selector.named(name, takes_conditional) for name in own or names}
        selection = sum(chosen.values(), Selection()) if words else selector.default()
        # A folder's ordinary targets are for a build alone, and a verb with no name of ours acts on everything.
        named = [each for name, each in chosen.items() if not each.goals and selector.is_exact(name)]
        targets += Selection([], selection.targets) if VERBS[verb].act is build.build else sum(named, Selection())
        if verb in words and not own and len(named) == len(chosen) and (verb != "build" or not chosen):
            selection = selector.everything(takes_conditional)
        if commands and commands[-1].verb == verb:
            selection = Selection(commands.pop().goals) + selection
        commands.append(Command(verb, selection.goals, []))
    if targets.targets:
        is_building = VERBS[commands[-1].verb].act is build.build
        commands.append(Command("build", commands.pop().goals if is_building else [], targets.targets))
    # view builds first, so `build view` need not report twice.
    return [
        command
        for command, following in zip(commands, [*commands[1:], None], strict=True)
        if not (command.verb == "build" and following == ("view", command.goals, command.targets))
    ]


def run_commands(session: Session, commands: list[Command]) -> bool:
    """Run the verbs in order, and return whether all succeeded."""
    succeeded = True
    for verb, goals, targets in commands:
        with session.locked() if VERBS[verb].writes else nullcontext():
            survey(session)
            succeeded &= build.build(session, goals, targets) if targets else VERBS[verb].act(session, goals)
        if not succeeded and not session.keep_going:
            break
    return succeeded


def is_up_to_date(session: Session, command: Command) -> bool:
    """The answer to -q."""
    outdated = survey(session, command.targets)
    stale = session.state.to_make(command.goals, session.expected_kinds(command.goals))
    return not stale and outdated.isdisjoint(command.targets)


def remove_targets(session: Session, command: Command) -> bool:
    """Do what -c asks: delete the targets, and all that was built on the way to them."""
    graph = session.graph
    behind = graph.nodes_behind(command.targets) if command.targets else []
    goals = [*command.goals, *(node for node in behind if getattr(node, "class_", "") != "CR")]
    with session.locked():
        survey(session)
        if goals or not command.targets:
            burn.burn(session, goals, kept=graph.never_cleaned)
        graph.connect()
        ordinary.clean(session, [*(file for goal in goals for file in graph.files(goal)), *command.targets])
    return True
