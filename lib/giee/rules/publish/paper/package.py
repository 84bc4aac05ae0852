"""Writing giee.sty for one paper, with its captions, values and tables, and copying its figures beside it."""

import json
import re
import shutil
from collections.abc import Iterator
from pathlib import Path

from giee.rules.fingerprint.fingerprints import Kinds
from giee.rules.project.graph import (
    STAND_IN,
    Figure,
    Node,
    Paper,
    PaperValues,
    Project,
    data_sets_of,
    experiment_behind,
)
from giee.rules.project.papers import INCLUDABLE, PACKAGE
from giee.rules.publish.paper.tex_text import tex_text
from giee.rules.publish.provenance import CLASSES, rebuild_command, stamp


def write_package(project: Project, paper: Paper, kinds: Kinds, folder: Path) -> list[Path]:
    """Write the package and the figures into the folder, in place of any links of those names, and return them."""
    lines, files = [], [folder / PACKAGE.name]
    printed = {node.name: node for node in paper.behind_files if not isinstance(node, Figure)}
    for need in paper.needs:
        if isinstance(need, Figure):
            source = next(name for suffix in INCLUDABLE for name in need.files if name.endswith(suffix))
            stem = re.sub(r"[^A-Za-z0-9-]", "-", need.name)
            files.append(folder / f"giee-{len(files)}-{stem}{Path(source).suffix}")
            files[-1].unlink(missing_ok=True)
            shutil.copyfile(project.root / source, files[-1])
            lines.append(_figure(project, need, kinds, files[-1].name))
        elif isinstance(need, PaperValues):
            lines += _values(project, need)
            printed |= {name: need.needs[place] for _, name, _, place, _ in need.parameters["requests"]}
    lines += _warning(printed, kinds)
    files[0].unlink(missing_ok=True)
    files[0].write_text(PACKAGE.read_text("utf-8") + "".join(f"{line}\n" for line in lines), "utf-8")
    return files


def _figure(project: Project, figure: Figure, kinds: Kinds, file: str) -> str:
    note = rf"\textbf{{{figure.class_}}}, {CLASSES[figure.class_]}"
    if figure.class_ != "NR":
        note += rf": \texttt{{{tex_text(rebuild_command(project, figure, kinds))}}}"
    if origin := stamp(figure, kinds):
        note += rf"\par\noindent\textbf{{{tex_text(origin)}}}"
    texts = [*map(tex_text, (figure.title or figure.caption(kinds), figure.caption(kinds)))]
    arguments = "".join(f"{{{each}}}" for each in (file, f"fig:{figure.name}", *texts, note))
    return _definition("figure", "", figure.name, rf"\giee@figure{arguments}")


def _values(project: Project, values: PaperValues) -> Iterator[str]:
    texts = json.loads((project.root / values.name).read_bytes())
    for (kind, name, format_, _, _), text in zip(values.parameters["requests"], texts, strict=True):
        yield _definition(kind, format_, name, rf"\gieetext{{{text}}}" if kind == "value" else text)


def _warning(printed: dict[str, Node], kinds: Kinds) -> Iterator[str]:
    """Name the values, tables and built files that come from a stand-in or an experiment."""
    doubtful: dict[str, list[str]] = {}
    for name, node in printed.items():
        if experiment_behind(node) or any(kinds[data_set.name] == STAND_IN for data_set in data_sets_of([node])):
            doubtful.setdefault(stamp(node, kinds), []).append(name)
    if doubtful:
        notes = (f"The values of {', '.join(names)} rest on {origin}." for origin, names in doubtful.items())
        yield rf"\giee@warn{{{tex_text(' '.join(notes))}}}"


def _definition(kind: str, format_: str, name: str, text: str) -> str:
    return rf"\giee@define{{{kind}}}{{{format_}}}{{{name}}}{{{text}}}"
