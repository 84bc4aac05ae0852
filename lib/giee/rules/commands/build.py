"""build: bring figures, outputs, steps and ordinary targets up to date."""

import sys
import time
from collections.abc import Sequence

from giee.rules.commands.comparison import comparing
from giee.rules.execution.make import make
from giee.rules.execution.outcome import Outcome
from giee.rules.project.graph import Figure, Node, Paper, Result
from giee.rules.project.papers import require_sound
from giee.rules.project.scons_graph import Target
from giee.rules.publish.gallery import gallery_file, write_gallery
from giee.rules.session import Session, counted, counted_results, counted_together


def build(session: Session, goals: list[Node], targets: Sequence[Target] = ()) -> bool:
    start = time.perf_counter()
    outcome = Outcome()
    if session.is_dry:
        make(session, goals, [*targets], outcome)
        if goals or not targets:
            session.say(f"{len(outcome.stale & {*goals})} of {counted_together(goals)} would be made.")
        return not outcome.has_failed_builders
    goals, notes = _without_papers_that_need_latex(session, goals)
    try:
        # The gallery drops its stale figures early, in case we are killed.
        with comparing(session, goals, outcome):
            make(session, goals, [*targets], outcome, meanwhile=lambda: write_gallery(session, []))
    finally:
        write_gallery(session, [figure for figure in session.project.figures.values() if outcome.stopped(figure)])
        session.state.fingerprints.save()

    if any(isinstance(node, Figure) for node in outcome.made):
        _warn_of_ignored_style(session)
    _report_other_packages(session, [*goals, *(session.graph.nodes_behind([*targets]) if targets else ())])
    session.cache.save()
    if outcome.made or outcome.restored or outcome.failed or goals or not targets:
        session.say(_summary(outcome, goals, time.perf_counter() - start, session.keep_going))
    if any(isinstance(node, Figure) for node in (*goals, *outcome.made)):
        session.say(f"Gallery: {gallery_file(session.project)}")
    for paper in (goal for goal in goals if isinstance(goal, Paper) and not outcome.has_failed):
        session.say(f"Paper: {session.project.root / paper.name}")
    for note in notes:
        print(note, file=sys.stderr, flush=True)
    return not (outcome.has_failed or outcome.has_failed_variants)


def _without_papers_that_need_latex(session: Session, goals: list[Node]) -> tuple[list[Node], list[str]]:
    """Where LaTeX is not installed, put a stale paper's figures and values in its place, unless it was named."""
    require_sound(goals)
    kept, notes = dict.fromkeys(goals), []
    for paper in (goal for goal in goals if isinstance(goal, Paper) and not goal.is_named):
        if (note := paper.missing_latex()) and session.state.to_make([paper], session.expected_kinds([paper])):
            del kept[paper]
            kept |= dict.fromkeys(paper.needs)
            notes.append(note)
    return [*kept], notes[:1]


def _summary(outcome: Outcome, goals: list[Node], seconds: float, keep_going: bool) -> str:
    kept = f" Used {counted(len(outcome.restored), 'kept result')}." * bool(outcome.restored)
    if not outcome.made and not outcome.failed:
        if outcome.has_failed_builders:
            return "Stopped, since an ordinary builder failed."
        if outcome.restored:
            return f"Nothing to compute: {counted_results(goals)} up to date.{kept}"
        return f"Nothing {'more ' * outcome.has_run_builders}to do: {counted_results(goals)} up to date."
    built = [node for node in dict.fromkeys(outcome.made) if node in goals or isinstance(node, Result)]
    failed = [goal for goal in goals if outcome.stopped(goal)]
    untried = [goal for goal in goals if goal in outcome.stale and goal not in (*built, *failed, *outcome.restored)]
    summary = f"Built {counted_results(built) if built else 'nothing'} in {counted(len(outcome.made), 'step')}"
    summary += f", {seconds:.1f} s; {len({*goals} - outcome.stale)} already current.{kept}"
    if failed:
        summary += f" Failed: {', '.join(goal.name for goal in failed)}."
    if untried:
        summary += f" {len(untried)} not tried{'' if keep_going else '; -k keeps going after a failure'}."
    return summary


def _report_other_packages(session: Session, nodes: list[Node]) -> None:
    changes = {node: found for node in nodes if (found := session.state.package_changes(node))}
    if changes:
        packages = "; ".join(dict.fromkeys(change for found in changes.values() for change in found))
        session.say(f"Other packages made {counted_results([*changes])} ({packages}); `scons check` tests the new.")


def _warn_of_ignored_style(session: Session) -> None:
    """Every figure is drawn in a style of its own, so that it cannot depend on which modules were imported."""
    causes = []
    if matplotlib := sys.modules.get("matplotlib"):
        now, before = matplotlib.rcParams, matplotlib.rcParamsOrig
        names = [name for name in now if name not in ("backend", "backend_fallback") and now[name] != before[name]]
        causes += [f"a change to matplotlib's rcParams on import ({', '.join(names[:3])})"] * bool(names)
    file = session.project.root / "matplotlibrc"
    if file.is_file() and not any(file in figure.style for figure in session.project.figures.values()):
        causes.append("the file matplotlibrc")
    for cause in causes:
        session.warn(f"{cause} does not reach the figures. Pass it as giee.rules.Environment(style=...).")
