"""What a reader is told of where a result came from: its kinds of data, its experiment, and how to rebuild it."""

import shlex

from giee.rules.fingerprint.fingerprints import Kinds
from giee.rules.project.graph import ORIGINAL, STAND_IN, Figure, Node, Project, data_sets_of, experiment_behind

CLASSES = {"ER": "easily reproducible", "CR": "conditionally reproducible", "NR": "not reproducible"}
STAMPS = {STAND_IN: "synthetic stand-in data", "substitute": "substitute data, not the original"}


def stamp(node: Node, kinds: Kinds) -> str:
    """Name the data behind the node that are not original, and any experiment. It is empty if there are none."""
    names = [data_set.name for data_set in data_sets_of([node]) if kinds[data_set.name] != ORIGINAL]
    notes = [f"{name}: {STAMPS[kinds[name]]}" for name in names]
    if experiment := experiment_behind(node):
        notes.append(f"experiment: {' '.join(experiment)}")
    return "; ".join(notes)


def data_option(figure: Figure, kinds: Kinds) -> list[str]:
    """The word for a command line that chooses these kinds of data, if there is a choice and one word makes it."""
    choices = [data_set for data_set in data_sets_of([figure]) if data_set.loader and data_set.stand_in]
    modes = {"data=standin" if kinds[data_set.name] == STAND_IN else "data=real" for data_set in choices}
    return [*modes] if len(modes) == 1 else []


def rebuild_command(project: Project, figure: Figure, kinds: Kinds) -> str:
    """The command that makes the figure again as it is, from the same kind of data."""
    words = [project.launcher, "burn", "build", figure.name, *data_option(figure, kinds)]
    return shlex.join([*words, *experiment_behind(figure)])
