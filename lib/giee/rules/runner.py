"""Running the jobs of a build on a pool of workers, each as soon as its inputs are made."""

import graphlib
import pickle
import sys
from dataclasses import dataclass, field

from giee.rules.fingerprints import Kinds
from giee.rules.graph import Figure, Node, upstream
from giee.rules.jobs import Claim, pickled_call
from giee.rules.pool import Pool
from giee.rules.session import Session
from giee.rules.state import State
from giee.rules.worker import Answer, Setup


@dataclass
class Outcome:
    made: list[Node] = field(default_factory=list)
    failed: list[Node] = field(default_factory=list)

    def stopped(self, figure: Figure) -> list[Node]:
        """The failures that the figure or its claim met."""
        behind = set(upstream([figure]))
        return [n for n in self.failed if n in behind or (isinstance(n, Claim) and n.figure is figure)]


def run(
    session: Session,
    state: State,
    nodes: list[Node],
    figures: list[Figure],
    kinds: Kinds,
    *,
    keep_going: bool,
) -> Outcome:
    """Make ``nodes``, which come inputs first, for the sake of ``figures``."""
    outcome = Outcome()
    fingerprints = state.fingerprints.of([*figures], kinds)
    setup = Setup(session.project.root, state.fingerprints.sources.texts, state.fingerprints.kernel_stamps())
    chain = _chain_lengths(nodes)
    order = graphlib.TopologicalSorter({node: [need for need in node.needs if need in chain] for node in nodes})
    order.prepare()
    ready: list[Node] = []
    undrawn, is_preparing = any(isinstance(node, Figure) for node in nodes), False
    width = max(len(str(node)) for node in nodes)

    def finish(node: Node, answer: Answer) -> None:
        if answer.error is not None:
            outcome.failed.append(node)
            _report_failure(node, answer.error, [f for f in figures if node in outcome.stopped(f)])
            return
        if not isinstance(node, Claim):
            state.store(node, kinds, fingerprints[node], answer.value)
        outcome.made.append(node)
        order.done(node)
        count = f"{len(outcome.made):{len(str(len(nodes)))}}/{len(nodes)}"
        session.say(f"[{count}] {node!s:{width}} {answer.seconds:6.2f} s")

    with Pool(session.jobs, setup) as pool:
        while True:
            ready = sorted([*ready, *order.get_ready()], key=chain.__getitem__, reverse=True)
            while ready and pool.has_room and (keep_going or not outcome.failed):
                if is_preparing and isinstance(ready[0], Figure):
                    break  # sooner done by the worker that has begun the imports
                node = ready.pop(0)
                try:
                    call = pickled_call(node, kinds, state.folder, session.supply)
                except Exception as error:  # pickling runs the user's code, and may raise anything
                    finish(node, Answer(error=f"It cannot be sent to a worker: {error}"))
                else:
                    pool.submit(node, call, node.role)
                    undrawn = undrawn and not isinstance(node, Figure)
            if not pool.is_busy:
                return outcome
            if undrawn and pool.has_room and not outcome.failed:
                pool.submit(None, pickle.dumps(("prepare_to_draw", [])), Figure.role)
                undrawn, is_preparing = False, True
            done, answer = pool.next_answer()
            if done is None:
                is_preparing = False
            else:
                finish(done, answer)


def _chain_lengths(nodes: list[Node]) -> dict[Node, int]:
    """How many jobs must follow each, one after another. The longest chains start first."""
    lengths = dict.fromkeys(nodes, 0)
    for node in reversed(nodes):
        for need in node.needs:
            if need in lengths:
                lengths[need] = max(lengths[need], lengths[node] + 1)
    return lengths


def _report_failure(node: Node, error: str, figures: list[Figure]) -> None:
    names = ", ".join(figure.name for figure in figures)
    purpose = "" if isinstance(node, Figure | Claim) else f", for figure{'s' * (len(figures) > 1)} {names}"
    print(f"FAILED: {node}{purpose}\n{error}\n", file=sys.stderr, flush=True)
