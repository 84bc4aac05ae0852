"""Writing giee.sty for one paper, with its captions, values and tables, and copying its figures beside it."""

import json
import re
import shutil
from collections.abc import Iterator
from pathlib import Path

from giee.rules.fingerprint.fingerprints import Kinds
from giee.rules.project.graph import STAND_IN, Figure, Paper, PaperValues, Project, data_sets_of, experiment_behind
from giee.rules.project.papers import INCLUDABLE, PACKAGE
from giee.rules.publish.paper.tex_text import tex_text
from giee.rules.publish.provenance import CLASSES, rebuild_command, stamp


def write_package(project: Project, paper: Paper, kinds: Kinds, folder: Path) -> list[Path]:
    """Write the package and the figures into the folder, in place of any links of those names, and return them."""
    lines, files = [], [folder / PACKAGE.name]
    for need in paper.needs:
        if isinstance(need, Figure):
            source = next(name for suffix in INCLUDABLE for name in need.files if name.endswith(suffix))
            stem = re.sub(r"[^A-Za-z0-9-]", "-", need.name)
            files.append(folder / f"giee-{len(files)}-{stem}{Path(source).suffix}")
            files[-1].unlink(missing_ok=True)
            shutil.copyfile(project.root / source, files[-1])
            lines.append(_figure(project, need, kinds, files[-1].name))
        elif isinstance(need, PaperValues):
            lines += _values(project, need, kinds)
    files[0].unlink(missing_ok=True)
    files[0].write_text(PACKAGE.read_text("utf-8") + "".join(f"{line}\n" for line in lines), "utf-8")
    return files


def _figure(project: Project, figure: Figure, kinds: Kinds, file: str) -> str:
    note = rf"\textbf{{{figure.class_}}}, {CLASSES[figure.class_]}"
    if figure.class_ != "NR":
        note += rf": \texttt{{{tex_text(rebuild_command(project, figure, kinds))}}}"
    if origin := stamp(figure, kinds):
        note += rf"\par\noindent\textbf{{{tex_text(origin)}}}"
    texts = [*map(tex_text, (figure.title or figure.name, figure.caption(kinds)))]
    arguments = "".join(f"{{{each}}}" for each in (file, f"fig:{figure.name}", *texts, note))
    return _definition("figure", "", figure.name, rf"\giee@figure{arguments}")


def _values(project: Project, values: PaperValues, kinds: Kinds) -> Iterator[str]:
    texts = json.loads((project.root / values.name).read_bytes())
    doubtful: dict[str, dict[str, None]] = {}
    for (kind, name, format_, place, _), text in zip(values.parameters["requests"], texts, strict=True):
        yield _definition(kind, format_, name, rf"\gieetext{{{text}}}" if kind == "value" else text)
        step = values.needs[place]
        if experiment_behind(step) or any(kinds[data_set.name] == STAND_IN for data_set in data_sets_of([step])):
            doubtful.setdefault(stamp(step, kinds), {})[name] = None
    if doubtful:
        notes = (f"The values of {', '.join(names)} rest on {origin}." for origin, names in doubtful.items())
        yield rf"\giee@warn{{{tex_text(' '.join(notes))}}}"


def _definition(kind: str, format_: str, name: str, text: str) -> str:
    return rf"\giee@define{{{kind}}}{{{format_}}}{{{name}}}{{{text}}}"
