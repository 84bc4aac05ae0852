"""The layout of a figure's graph of steps: one row for each, and an arc from each input to the step that takes it."""

from pathlib import Path
from typing import Any

from giee.rules.project.graph import Figure, Node, Project, Step, paths_in, upstream

ROW, ARC, WIDEST_ARC, CHARACTER = 26, 13, 120, 7.9  # pixels


def step_graph(project: Project, figure: Figure) -> dict[str, Any]:
    """The rows, arcs and size for the template's SVG."""
    places: dict[Node | Path, int] = {}
    edges: dict[tuple[int, int], None] = {}
    for node in upstream([figure], through_files=True):
        files = [*paths_in(node.inputs)] if isinstance(node, Step) else []
        for file in files:
            places.setdefault(file, len(places))
        places[node] = len(places)
        sources: list[Node | Path] = [*node.needs, *node.behind_files, *files]
        edges |= dict.fromkeys((places[source], places[node]) for source in sources if source in places)
    left = 8 + max((_bulge(*edge) for edge in edges), default=0)
    rows: list[dict[str, Any]] = [
        {
            "name": project.relative(each) if isinstance(each, Path) else each.name,
            "role": "file" if isinstance(each, Path) else each.role,
            "y": _height(place),
        }
        for each, place in places.items()
    ]
    arcs = []
    for start, end in edges:
        top, bottom, side = _height(start), _height(end), left - _bulge(start, end) * 4 // 3
        arcs.append(f"M{left} {top}C{side} {top} {side} {bottom} {left} {bottom}")
    width = left + 30 + round(CHARACTER * max(len(row["name"]) + len(row["role"]) for row in rows))
    return {"rows": rows, "arcs": arcs, "left": left, "width": width, "height": ROW * len(rows)}


def _height(place: int) -> int:
    return ROW * place + ROW // 2


def _bulge(start: int, end: int) -> int:
    return min(ARC * (end - start) + 4, WIDEST_ARC)
