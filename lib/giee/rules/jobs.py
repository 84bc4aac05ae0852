"""The jobs of a build: for each node or claim, the call that a worker gets."""

from __future__ import annotations

import functools
from dataclasses import dataclass
from pathlib import Path
from typing import Any

from giee.rules.fingerprints import Kinds
from giee.rules.graph import ORIGINAL, STAND_IN, DataSet, Figure, Node, Step, data_sets_of, experiment_behind
from giee.rules.supply import Supply

STAMPS = {STAND_IN: "synthetic stand-in data", "substitute": "substitute data, not the original"}


@dataclass(eq=False, kw_only=True, repr=False)
class Claim(Node):
    """The trial of a figure's claim, which makes no file."""

    figure: Figure

    role = "claim of"

    @classmethod
    def of(cls, figure: Figure) -> Claim:
        return cls(name=figure.name, inputs=figure.inputs, figure=figure)


def pickled_call(node: Node, kinds: Kinds, folder: Path, supply: Supply) -> bytes:
    """The name of a function in ``tasks`` and its arguments, with the files under ``folder``."""
    import cloudpickle  # unlike pickle, it can send a lambda or a function from an SConscript

    return cloudpickle.dumps(_call(node, kinds, folder, supply))


def _call(node: Node, kinds: Kinds, folder: Path, supply: Supply) -> tuple[str, list[Any]]:
    from giee.rules.tasks import Input

    inputs = [
        Input(source.name, source, False)
        if isinstance(source, Path)
        else Input(source.name, folder / source.files[0], True)
        for source in node.inputs
    ]
    if isinstance(node, Claim):
        return "try_claim", [node.figure.claim, inputs, node.figure.parameters]
    targets = [folder / name for name in node.files]
    if isinstance(node, DataSet):
        if kinds[node.name] == STAND_IN or node.loader is None:
            return "compute", [node.stand_in, [], {}, *targets]
        files = {file.name: supply.path(node, file) for file in node.sources}
        return "compute", [functools.partial(node.loader, files), [], {}, *targets]
    assert isinstance(node, Step)
    if node.function is None:
        return "copy", [*node.inputs, *targets]
    if isinstance(node, Figure):
        return "draw", [node.function, node.movie, inputs, node.parameters, _stamp(node, kinds), targets]
    return "compute", [node.function, inputs, node.parameters, *targets]


def _stamp(figure: Figure, kinds: Kinds) -> str:
    names = [data_set.name for data_set in data_sets_of([figure]) if kinds[data_set.name] != ORIGINAL]
    notes = [f"{name}: {STAMPS[kinds[name]]}" for name in names]
    if experiment := experiment_behind(figure):
        notes.append(f"experiment: {' '.join(experiment)}")
    return "; ".join(notes)
