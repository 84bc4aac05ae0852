"""Bringing nodes and ordinary targets up to date, in whatever order they are made from each other."""

from __future__ import annotations

from collections.abc import Callable, Sequence
from pathlib import Path

import SCons.Node.FS
import SCons.Script

from giee.rules.execution import ordinary
from giee.rules.execution.jobs import Claim
from giee.rules.execution.outcome import Outcome
from giee.rules.execution.prerequisites import learn_prerequisites, note_companions
from giee.rules.execution.restoring import restore
from giee.rules.project.graph import Node, Output, Paper, Result, upstream
from giee.rules.project.papers import require_sound
from giee.rules.project.scons_graph import Target
from giee.rules.session import Session


def survey(session: Session, targets: Sequence[Target] = ()) -> set[Target]:
    """Find which of the products that nodes read are out of date, so that those nodes count as stale.

    Returns:
        What a build of these products and of ``targets`` would make.
    """
    learn_prerequisites(session)
    project, graph, state = session.project, session.graph, session.state
    products = sorted({path for node in project.nodes() for path in node.prerequisites})
    state.outdated.clear()
    found: set[Target] = set()

    def is_current(node: Node) -> bool:
        return node in state.current([node], session.expected_kinds([node]))

    for node in project.nodes():
        if (state.record(node) or {}).get("unseen_change"):
            for target in graph.ordinary_targets_behind(node):  # SCons did not see it either
                target.set_always_build()
    if products or targets:
        for target in ordinary.find_outdated(session, [*map(graph.entry, products), *targets], is_current):
            found.add(target)
            if isinstance(target, SCons.Node.FS.Base):
                state.outdated.add(Path(target.abspath))
    return found


def make(
    session: Session,
    goals: list[Node],
    targets: list[Target],
    outcome: Outcome,
    *,
    claims: bool = False,
    meanwhile: Callable[[], None] | None = None,
) -> None:
    """Make the goals and targets, and add to ``outcome``.

    Args:
        claims: whether to test the goals' claims too.
        meanwhile: is called soon after workers have been started.
    """
    require_sound(goals)
    untested = [Claim.of(goal) for goal in goals if claims and isinstance(goal, Result) and goal.claim]

    def make_nodes(nodes: list[Node]) -> dict[Node, bool]:
        finished = {*outcome.made, *outcome.failed} - {*outcome.postponed}
        untested[:] = [claim for claim in untested if claim not in finished]
        return _make_nodes(session, nodes, [claim for claim in untested if claim.figure in nodes], outcome, meanwhile)

    while True:
        is_mixed = targets or any(node.prerequisites for node in upstream(goals))
        if is_mixed or SCons.Script.Main.OptionsParser.values.tree_printers:
            _make_with_scons(session, goals, targets, outcome, make_nodes)
        else:
            make_nodes(goals)
        if not outcome.postponed or (outcome.has_failed and not session.keep_going):
            return
        outcome.made[:] = [
            node for node in outcome.made if not isinstance(node, Claim) or node not in outcome.postponed
        ]
        outcome.postponed.clear()
        survey(session)


def _make_with_scons(
    session: Session, goals: list[Node], targets: list[Target], outcome: Outcome, make_nodes: ordinary.MakeNodes
) -> None:
    """SCons walks the graph, and asks for our nodes as soon as the products that they read are up to date."""

    def make_ready_nodes(nodes: list[Node]) -> dict[Node, bool]:
        if not session.is_dry:
            session.refresh()
            session.state.outdated -= {path for node in upstream(nodes) for path in node.prerequisites}
        return make_nodes(nodes)

    session.graph.connect()
    targets = [*(session.graph.files(goal)[0] for goal in goals), *targets]
    build = ordinary.OrdinaryBuild(session, targets, outcome)
    try:
        build.run(make_ready_nodes, survey(session, targets) if session.is_dry else set())
    finally:
        if not session.is_dry:
            session.refresh()
            survey(session)


def _make_nodes(
    session: Session, goals: list[Node], claims: list[Claim], outcome: Outcome, meanwhile: Callable[[], None] | None
) -> dict[Node, bool]:
    """Returns, for each goal that is now current, whether it had to be made."""
    if outcome.has_failed and not session.keep_going:
        return {}
    if held_up := {*outcome.failed, *outcome.postponed}:
        goals = [goal for goal in goals if held_up.isdisjoint(upstream([goal]))]
        claims = [claim for claim in claims if claim.figure in goals]
    require_sound(goals)
    kinds = session.obtained_kinds(goals)
    outcome.restored += (restored := restore(session, goals, kinds))
    outcome.stale.update(restored)
    for node in restored:
        session.say(f"{'would restore' if session.is_dry else 'Restored'} {node}")
        if isinstance(node, Output) and not session.is_dry:
            note_companions(session, node)
    nodes, made_before = session.state.to_make(goals, kinds), len(outcome.made)
    if session.is_dry:
        for node in nodes:
            if node not in outcome.stale:
                session.say(f"would make {node}")
    outcome.stale.update(nodes)
    papers = [node for node in nodes if isinstance(node, Paper)]
    jobs = [*(node for node in nodes if not isinstance(node, Paper)), *claims]
    if not session.is_dry and jobs:
        from giee.rules.execution.scheduler import Scheduler

        for claim in claims:
            session.state.fingerprints.include(claim.figure.claim)
        session.explain_stand_ins()
        Scheduler(session, jobs, goals, kinds, outcome, later=len(papers)).run(meanwhile)
    for paper in papers if not session.is_dry else ():
        from giee.rules.execution.typesetting import make_paper

        is_ready = {*nodes}.intersection(paper.needs) <= {*outcome.made[made_before:]} - {*outcome.postponed}
        if is_ready and (session.keep_going or not outcome.has_failed):
            make_paper(session, paper, kinds, outcome)
    session.kept.trim()
    unfinished = set() if session.is_dry else {*nodes} - {*outcome.made[made_before:]} | {*outcome.postponed}
    return {goal: goal in outcome.stale for goal in goals if goal not in unfinished}
