"""From the names in a paper's text to the figures and steps that it is made from."""

from collections.abc import Iterable
from pathlib import Path

from giee.rules.digests import file_digest
from giee.rules.errors import BuildError, suggestion
from giee.rules.project.graph import Figure, NamedFunction, Paper, PaperValues, Project, Step
from giee.rules.project.scons_graph import SConsGraph

PACKAGE = Path(__file__).parents[1] / "publish" / "paper" / "giee.sty"
INCLUDABLE = (".pdf", ".png", ".jpg", ".jpeg")
TYPESET = NamedFunction("giee.rules.publish.paper.latex", "typeset")
PRINT_VALUES = NamedFunction("giee.rules.publish.paper.values", "printed")


def link_paper(project: Project, graph: SConsGraph, paper: Paper) -> None:
    """Give the paper its inputs, once all scripts have been read.

    A wrong name goes to ``paper.faults``, so that it stops only a command that needs the paper.
    """
    from giee.rules.project.tex_sources import scan

    ours = {project.root / name for node in project.nodes() for name in node.files} - {project.root / paper.name}
    sources = scan(paper.source, lambda path: path in ours or graph.has_builder(path) or _is_file(path))
    figures: dict[Figure, None] = {}
    steps: dict[Step, None] = {}
    requests = []
    for mention in sources.mentions:
        try:
            if mention.kind == "figure":
                figures[_figure(project, mention.name)] = None
            else:
                step, members = _step(project, paper, mention.name)
                steps[step] = None
                requests.append((mention.kind, mention.name, mention.format, [*steps].index(step), members))
        except BuildError as error:
            paper.faults.append(f"{project.relative(mention.file)}, line {mention.line}: {error}")
    paper.inputs, paper.texts = tuple(figures), sources.texts
    paper.depends += dict.fromkeys([*sources.texts, *sources.others])
    if requests:
        name = f"figs/{paper.name.removesuffix('.pdf')}.values.json"
        project.outputs[name] = values = PaperValues(
            name=name,
            chapter=paper.chapter,
            function=PRINT_VALUES,
            inputs=tuple(steps),
            parameters={"requests": [*dict.fromkeys(requests)]},
        )
        paper.inputs += (values,)
    paper.parameters |= {
        "package": file_digest(PACKAGE),
        "titles": [figure.title for figure in figures],
        "launcher": project.launcher,
        "faults": paper.faults,
    }


def require_sound(nodes: Iterable[object]) -> None:
    """Refuse if any of these is a paper whose text names something that the project lacks."""
    if faults := [fault for node in nodes if isinstance(node, Paper) for fault in node.faults]:
        raise BuildError("\n      ".join(faults))


def _is_file(path: Path) -> bool:
    try:
        return path.is_file()
    except OSError:  # what a macro's argument holds may be too long for a name
        return False


def _figure(project: Project, name: str) -> Figure:
    if name not in project.figures:
        raise BuildError(f"there is no figure {name!r}.{suggestion(name, project.figures, cutoff=0.3)}")
    figure = project.figures[name]
    if not any(file.endswith(INCLUDABLE) for file in figure.files):
        raise BuildError(f"LaTeX cannot include {figure.files[0]}. Supply the figure as a PDF, PNG or JPEG.")
    return figure


def _step(project: Project, paper: Paper, dotted: str) -> tuple[Step, tuple[str, ...]]:
    """Split "scores.rms" into a step and its members. A step of the paper's own chapter comes first."""
    parts = dotted.replace("\\_", "_").split(".")
    for count in range(len(parts), 0, -1):
        name = ".".join(parts[:count])
        steps = [step for step in project.steps.values() if name in (step.name, step.full_name)]
        steps = [step for step in steps if step.chapter is paper.chapter] or steps
        if len(steps) > 1:
            raise BuildError(f"say which step is meant: {' or '.join(step.full_name for step in steps)}")
        if steps:
            return steps[0], tuple(parts[count:])
    names = [step.full_name if "/" in parts[0] else step.name for step in project.steps.values()]
    raise BuildError(f"there is no step {parts[0]!r}.{suggestion(parts[0], names, cutoff=0.3)}")
