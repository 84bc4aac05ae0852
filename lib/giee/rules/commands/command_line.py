"""The command line: verbs, and the names of the figures that they act on."""

import os
from collections.abc import Callable
from contextlib import nullcontext
from pathlib import Path
from typing import NamedTuple

from giee.rules.commands import build, burn, check, clean, fetch, listing, lock, test, view, why
from giee.rules.errors import BuildError, suggestion
from giee.rules.project.graph import Figure, Project, data_sets_of
from giee.rules.session import Session


class Verb(NamedTuple):
    act: Callable[[Session, list[Figure]], bool]
    help: str
    takes_conditional: bool = False  # CR figures that were not named
    writes: bool = True


VERBS = {
    "build": Verb(build.build, "Bring the figures up to date."),
    "burn": Verb(burn.burn, "Delete the figures and the intermediates behind them, never a download."),
    "clean": Verb(clean.clean, "Delete the intermediates. The figures stay up to date."),
    "view": Verb(view.view, "Build, then open the gallery at that figure, or print its path."),
    "list": Verb(listing.list_figures, "Show each figure's class, data and state.", True, writes=False),
    "why": Verb(why.why, "Say what would be rebuilt, and which change causes it.", writes=False),
    "fetch": Verb(fetch.fetch, "Download the data, for work offline later."),
    "check": Verb(
        check.check, "Recompute in a scratch folder, run the claims, and compare with the locks.", writes=False
    ),
    "lock": Verb(lock.lock, "Accept today's numbers."),
    "test": Verb(test.run_tests, "Run the test suite.", writes=False),
    "buildall": Verb(build.build, "Build the CR figures too.", True),
    "burnall": Verb(burn.burn, "Burn the CR figures too.", True),
}

_VERB_LINES = "\n".join(f"  {name:9} {verb.help}" for name, verb in VERBS.items())
HELP = f"""\
usage: scons [OPTION...] [VERB...] [NAME...] [data=MODE] [cluster=ADDRESS] [STEP.PARAMETER=VALUE...]

Verbs run in the order given, as in `scons burn build view`. No verb means build.
{_VERB_LINES}

A NAME is a figure (invstack), its number (2.6), a chapter or its prefix (ch2), or a data set
(galilee: every figure made from it). No name means all. NAME.VERB (invstack.view) works too.

STEP.PARAMETER=VALUE (altitude.niter=50) is an experiment: it holds for this command only, is
marked on the figure, and cannot be locked. `scons view` shows each figure's steps.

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
  -j N  Run N steps at once; the default is one for each core.
  -k    Keep going after a failure.      -n  Say what would be done, and do nothing.
  -c    The same as burn.                -u  From a chapter's folder, act on that chapter.
  -s    Print only results and errors.   -q  Do nothing; exit with 0 if all is current.

In an SConscript:
  raw = env.Fetch("name")                                  a data set of data/registry.toml
  out = env.Flow("name", function, raw, parameter=1)       a step
  env.Result("name", draw, out, number="1.1", claim=test)  a figure
The SConstruct starts with env = giee.rules.Environment() and ends with env.End().
"""


class Command(NamedTuple):
    verb: str
    figures: list[Figure]


def parse(words: list[str], project: Project, folder: Path, default_verb: str) -> list[Command]:
    """What to do, in order. ``folder`` is where the command was typed, within the project."""
    verbs: list[tuple[str, list[str] | None]] = []
    names: list[str] = []
    for word in words:
        name, _, verb = word.rpartition(".")
        if word in VERBS:
            verbs.append((word, None))
        elif verb in VERBS and name and word not in project.figures:
            verbs.append((verb, [name]))
        else:
            names.append(word)
    if not verbs or (names and all(own for _, own in verbs)):
        verbs.append((default_verb, None))

    commands: list[Command] = []
    for verb, own in verbs:
        figures = _select(own or names, project, folder, VERBS[verb].takes_conditional)
        if commands and commands[-1].verb == verb:
            figures = list(dict.fromkeys(commands.pop().figures + figures))
        commands.append(Command(verb, figures))
    # view builds first, so `build view` need not report twice.
    return [
        command
        for command, following in zip(commands, [*commands[1:], None], strict=True)
        if not (command.verb == "build" and following == ("view", command.figures))
    ]


def run_commands(session: Session, commands: list[Command]) -> bool:
    """Run the verbs in order, and return whether all succeeded."""
    succeeded = True
    for verb, figures in commands:
        with session.locked() if VERBS[verb].writes else nullcontext():
            succeeded &= VERBS[verb].act(session, figures)
        if not succeeded and not session.keep_going:
            break
    return succeeded


def _select(names: list[str], project: Project, folder: Path, takes_conditional: bool) -> list[Figure]:
    everything = list(project.figures.values())

    def allowed(group: list[Figure]) -> list[Figure]:
        return [figure for figure in group if takes_conditional or figure.class_ != "CR"]

    if not names:
        return allowed(_under(folder, everything) or everything)
    chosen = []
    for name in names:
        path = Path(os.path.normpath(folder / name))
        named = (
            [project.figures[name]]
            if name in project.figures
            else [f for f in everything if f.number == name or project.relative(path) in f.files]
        )
        chosen += named or allowed(_group(name, path, project))
    return list(dict.fromkeys(chosen))


def _group(name: str, path: Path, project: Project) -> list[Figure]:
    everything = list(project.figures.values())
    chapters = [chapter for chapter in project.chapters if chapter]
    if name in project.data_sets and name not in chapters:
        return [figure for figure in everything if project.data_sets[name] in data_sets_of([figure])]
    prefixed = [chapter for chapter in chapters if chapter.startswith(name)]
    # ch1 means ch1_adjoints, and not ch10_more as well.
    whole_words = [chapter for chapter in prefixed if not chapter[len(name) :][:1].isalnum()]
    matches = [name] if name in chapters else whole_words or prefixed
    if len(matches) > 1 and not whole_words:
        raise BuildError(f"{name!r} could mean any of the chapters {', '.join(matches)}. Nothing was done.")
    if matches:
        return [figure for figure in everything if figure.chapter.name in matches]
    if found := _under(path, everything):
        return found
    known = [
        *VERBS,
        *project.figures,
        *chapters,
        *project.data_sets,
        *(f.number for f in everything if f.number),
    ]
    stem, _, ending = name.rpartition(".")
    if stem in known:
        known = [f"{stem}.{verb}" for verb in VERBS] if ending else [stem]
    raise BuildError(
        f"{name!r} is no verb, figure, number, chapter or data set.{suggestion(name, known, cutoff=0.3)} "
        "Nothing was done; `scons list` shows the figures."
    )


def _under(folder: Path, figures: list[Figure]) -> list[Figure]:
    return [figure for figure in figures if figure.chapter.folder.is_relative_to(folder)]
