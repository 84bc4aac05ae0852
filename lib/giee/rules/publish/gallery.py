"""figs/index.html: every figure, by chapter, in one page that needs no server and no network."""

import ast
import contextlib
import os
import re
from collections.abc import Iterator
from pathlib import Path
from typing import Any, NamedTuple

from giee._atomic import write_text
from giee.rules.digests import digest, file_digest
from giee.rules.project.graph import (
    Chapter,
    Figure,
    Node,
    Project,
    Step,
    data_sets_of,
    experiment_behind,
    upstream,
)
from giee.rules.publish.provenance import CLASSES, rebuild_command
from giee.rules.session import Session

PICTURES = (".png", ".jpg", ".jpeg", ".gif", ".svg", ".webp")


class Status(NamedTuple):
    """All that a figure's entry in the page depends on. While none of it changes, the page need not be made again."""

    state: str
    kinds: dict[str, str]
    recipe: list[list[str]]
    files: dict[str, str]


def gallery_file(project: Project) -> Path:
    return project.root / "figs" / "index.html"


def write_gallery(session: Session, failed: list[Figure]) -> None:
    project, cache, page = session.project, session.cache, gallery_file(session.project)
    statuses = {figure: _status(session, figure, figure in failed) for figure in project.figures.values()}
    scripts = [project.root / "SConstruct", project.root / "scons", *(c.script for c in project.chapters.values())]
    everything = digest(
        [
            str(project.root),
            [[str(script), cache.file_digest(script)] for script in scripts],
            [[d.name, d.credit, d.terms, not d.loader, not d.stand_in] for d in project.data_sets.values()],
            [[f.key, f.reason, f.exempt, experiment_behind(f), *status] for f, status in statuses.items()],
        ]
    )
    if not (known := cache.get("gallery", everything)) or known != file_digest(page):
        if statuses or page.exists():
            write_text(page, _page(session, statuses))
        cache.put("gallery", everything, file_digest(page))


def _page(session: Session, statuses: dict[Figure, Status]) -> str:
    import jinja2

    project = session.project
    users: dict[str, list[Figure]] = {}
    for figure in sorted(project.figures.values(), key=_by_number):
        for data_set in data_sets_of([figure]):
            users.setdefault(data_set.name, []).append(figure)
    chapters = []
    for chapter in project.chapters.values():
        members = sorted((f for f in project.figures.values() if f.chapter is chapter), key=_by_number)
        if members:
            title, introduction = _docstring(chapter.script)
            figures = [_entry(session, figure, statuses[figure]) for figure in members]
            chapters.append(
                {
                    "name": chapter.name,
                    "title": title or chapter.name,
                    "introduction": introduction,
                    "figures": figures,
                }
            )
    title, introduction = _docstring(project.root / "SConstruct")
    loader = jinja2.FileSystemLoader(Path(__file__).parent)
    templates = jinja2.Environment(loader=loader, autoescape=True, trim_blocks=True, lstrip_blocks=True)
    return templates.get_template("gallery.html").render(
        title=title or "Figures", introduction=introduction, chapters=chapters, users=users
    )


def _by_number(figure: Figure) -> tuple[bool, list[int]]:
    return not figure.number, [int(digits) for digits in re.findall(r"\d+", figure.number)]


def _docstring(script: Path) -> tuple[str, list[str]]:
    """A script's docstring, as a title and paragraphs."""
    text = None
    with contextlib.suppress(OSError, SyntaxError):  # it may be in the middle of an edit
        text = ast.get_docstring(ast.parse(script.read_bytes()))
    title, *paragraphs = (" ".join(part.split()) for part in (text or "").split("\n\n"))
    return title.removesuffix("."), paragraphs


def _status(session: Session, figure: Figure, has_failed: bool) -> Status:
    record = session.state.record(figure)
    kinds = session.recorded_kinds(figure)  # the page states them
    if session.is_current_as_recorded(figure):
        state = "current"
    else:
        state = "failed" if has_failed else "out of date" if record else "not built"
    recipe = [[node.key, fingerprint] for node, fingerprint in session.state.fingerprints.of([figure], kinds).items()]
    return Status(state, kinds, recipe, record["files"] if record else {})


def _entry(session: Session, figure: Figure, status: Status) -> dict[str, Any]:
    project, state, kinds, data_sets = session.project, status.state, status.kinds, data_sets_of([figure])
    links = {
        "movie" if figure.movie and name == figure.files[-1] else Path(name).suffix[1:].upper(): _link(
            project, project.root / name
        )
        for name in [*figure.files, figure.record]
    }
    is_playable = state == "current" and "movie" in links
    experiment = experiment_behind(figure)
    return {
        "figure": figure,
        "caption": figure.caption(kinds),
        "state": state,
        "picture": next(iter(links.values())) if figure.files[0].endswith(PICTURES) else None,
        "size": _png_size(project.root / figure.files[0]) if state == "current" else None,
        "links": links,
        "movie": _movie_size(project.root / figure.files[-1]) if is_playable else None,
        "meaning": CLASSES[figure.class_],
        "data": [(data_set, kinds[data_set.name]) for data_set in data_sets],
        "recipe": "\n".join(_recipe(session, figure, kinds)),
        "sources": _source_links(project, figure),
        "experiment": " ".join(experiment),
        "command": rebuild_command(project, figure, kinds),
    }


def _recipe(session: Session, figure: Figure, kinds: dict[str, str]) -> Iterator[str]:
    for node in upstream([figure]):
        if not isinstance(node, Step):
            yield f'{node.name} = Fetch("{node.name}")'
        elif node.function is not None:
            dependencies = session.state.fingerprints.dependencies(node, kinds)
            parameters = [f"{name}={dependencies['parameters'][name]}" for name in node.parameters]
            arguments = ", ".join([*map(_input_name, node.inputs), *parameters])
            function = ".".join(dependencies["function"].partition(" #")[0].split(".")[-2:])
            yield f"{function}({arguments})" if node is figure else f"{node.name} = {function}({arguments})"


def _input_name(source: Node | Path | list[Path]) -> str:
    return f"[{', '.join(path.name for path in source)}]" if isinstance(source, list) else source.name


def _source_links(project: Project, figure: Figure) -> dict[str, str]:
    steps = [node for node in upstream([figure]) if isinstance(node, Step)]
    chapters: set[Chapter] = {step.chapter for step in steps}
    files = {chapter.script for chapter in chapters}
    files |= {project.root / code.co_filename for step in steps if (code := getattr(step.function, "__code__", None))}
    return {project.relative(file): _link(project, file) for file in sorted(files) if file.is_relative_to(project.root)}


def _link(project: Project, path: Path) -> str:
    return Path(os.path.relpath(path, gallery_file(project).parent)).as_posix()


def _png_size(path: Path) -> tuple[int, int] | None:
    """The size to show a PNG at. Known before the pictures load, it lets a link land on its figure."""
    with path.open("rb") as file:
        header = file.read(24)
    if header[1:4] != b"PNG":
        return None
    return int.from_bytes(header[16:20]) * 2 // 3, int.from_bytes(header[20:24]) * 2 // 3


def _movie_size(path: Path) -> dict[str, int]:
    from PIL import JpegImagePlugin

    # Not Image.open, which takes a long strip for a decompression bomb.
    with JpegImagePlugin.JpegImageFile(path) as strip:
        frames = int(strip.info["comment"])
        return {"frames": frames, "width": strip.width, "height": strip.height // frames}
