"""One figure's entry: its picture, caption, check, code, script and data."""

import shlex
from pathlib import Path
from typing import Any, NamedTuple

from giee.rules.digests import digest
from giee.rules.project.graph import Figure, Step, data_sets_of, experiment_behind, upstream
from giee.rules.publish.gallery.code import CodeFinder, Excerpt
from giee.rules.publish.gallery.experiments import likely_experiment
from giee.rules.publish.gallery.files import link_to
from giee.rules.publish.gallery.highlighting import highlight
from giee.rules.publish.gallery.outline import title_of
from giee.rules.publish.gallery.parts import Parts
from giee.rules.publish.gallery.pictures import PICTURES, movie_size, png_size
from giee.rules.publish.gallery.scripts import Script, script_for
from giee.rules.publish.gallery.search import search_words
from giee.rules.publish.gallery.status import CURRENT, Status
from giee.rules.publish.gallery.step_graph import step_graph
from giee.rules.publish.gallery.templating import render
from giee.rules.publish.provenance import CLASSES, data_option, rebuild_command
from giee.rules.session import Session
from giee.rules.store.trials import trials_folder

MOST_HELPER_LINES = 120  # that are shown with one function


class Setting(NamedTuple):
    """What an entry gets from the pages around it."""

    experiment: list[str]  # the one in the notes
    context: str  # the words of its chapter's title and of its section of the notes
    script: str  # the name of its script's file
    kin: dict[str, list[tuple[str, str, str]]]  # for each data set, the other figures' links, labels and names


class Entry(NamedTuple):
    html: str
    title: str
    words: str  # to search
    picture: str | None  # its URL, if it is current and a browser can show it
    script: str  # empty if none is offered
    version: str  # a digest of the HTML


class Entries:
    def __init__(self, session: Session, parts: Parts) -> None:
        self._session, self._project, self._parts = session, session.project, parts
        self._finder = CodeFinder(session, parts)

    def entry(self, figure: Figure, status: Status, setting: Setting) -> Entry:
        """The figure's ``<figure>`` element, and what the other parts of the gallery need to know of it."""
        data_sets = map(self._project.data_sets.__getitem__, status.kinds)
        data = [[d.name, d.credit, d.terms, not d.loader, not d.stand_in] for d in data_sets]
        version = digest([str(self._project.root), self._project.launcher, status.version, data, setting])
        return self._parts.get(f"entry of {figure.name}", version, lambda: self._render(figure, status, setting))

    def _render(self, figure: Figure, status: Status, setting: Setting) -> Entry:
        project, kinds, is_current = self._project, status.kinds, status.state == CURRENT
        links = {
            "movie" if figure.movie and name == figure.files[-1] else Path(name).suffix[1:].upper(): link_to(
                project, project.root / name
            )
            for name in figure.files
        } | {"record": link_to(project, project.root / figure.record)}
        picture = next(iter(links.values())) if is_current and figure.files[0].endswith(PICTURES) else None
        script, listings, methods = self._parts.get(
            f"code of {figure.name}", (str(project.root), figure.key, status.recipe), lambda: self._code(figure, status)
        )
        caption, data_sets = figure.caption(kinds), data_sets_of([figure])
        title = title_of(figure, caption)
        steps = [node.name for node in upstream([figure])]
        credits = [data_set.credit for data_set in data_sets]
        labels = [figure.number, title, caption, setting.context, "movie" * bool(figure.movie), *steps, *credits]
        words = search_words(*labels, script.recipe, *methods, *methods.values())
        trial = setting.experiment or likely_experiment(figure)
        html = render(
            "entry.html",
            self._parts.cache,
            figure=figure,
            state=status.state,
            version=status.version,
            faults=status.faults,
            trials=status.trials,
            trials_folder=link_to(project, trials_folder(project, figure)),
            title=title,
            caption=caption,
            words=words,
            picture=picture,
            size=png_size(project.root / figure.files[0]) if picture else None,
            links=links,
            movie=movie_size(project.root / figure.files[-1]) if is_current and figure.movie else None,
            meaning=CLASSES[figure.class_],
            data=[(data_set, kinds[data_set.name], setting.kin[data_set.name]) for data_set in data_sets],
            graph=step_graph(project, figure),
            recipe=self._highlighted(f"recipe of {figure.name}", script.recipe),
            listings=[{**each, "html": self._highlighted(f"source {each['key']}", each["text"])} for each in listings],
            methods=sorted(methods, key=str.casefold),
            script=setting.script if script.text else None,
            obstacle=script.obstacle,
            sconscript=(project.relative(figure.chapter.script), link_to(project, figure.chapter.script)),
            experiment=" ".join(experiment_behind(figure)),
            trial=trial and shlex.join([project.launcher, "view", figure.name, *trial, *data_option(figure, kinds)]),
            rebuild=rebuild_command(project, figure, kinds),
            check=shlex.join([project.launcher, "check", figure.name, *data_option(figure, kinds)]),
        )
        version = digest(html.encode(errors="backslashreplace"), 32)
        return Entry(html, title, words, picture, script.text if is_current else "", version)

    def _code(self, figure: Figure, status: Status) -> tuple[Script, list[dict[str, Any]], dict[str, str]]:
        """The script, the source of each function, and the giee functions that the steps call."""
        if figure.function is None:
            return Script("", "", ""), [], {}
        steps = [node for node in upstream([figure], through_files=True)[:-1] if isinstance(node, Step)]
        functions = [("Step", step.name, step.function) for step in steps]
        functions += [("Claim", "", figure.claim), ("Drawing", "", figure.function)]
        listings: dict[Excerpt, dict[str, Any]] = {}
        shown: set[Excerpt] = set()
        methods: dict[str, str] = {}
        for role, name, function in functions:
            if function is None:
                continue
            excerpts, called = self._finder.code_of(function)
            methods |= called if role == "Step" else {}
            if excerpts and excerpts[0] not in listings:
                own, helpers, room = excerpts[0], [], MOST_HELPER_LINES
                for helper in excerpts[1:] if role != "Drawing" else ():
                    if helper not in shown and (lines := helper.text.count("\n") + 1) <= room:
                        helpers.append(helper)
                        room -= lines
                shown.update([own, *helpers])
                listings[own] = self._listing(role, own, helpers)
            if excerpts and name:
                listings[excerpts[0]]["names"].append(name)
        return script_for(self._session, figure, status.kinds, self._finder), [*listings.values()], methods

    def _listing(self, role: str, own: Excerpt, helpers: list[Excerpt]) -> dict[str, Any]:
        path = self._project.absolute(own.file)
        texts = [own.text]
        file = own.file
        for helper in sorted(helpers, key=lambda each: (each.file != own.file, each)):
            texts.append(f"# In {self._project.relative(Path(helper.file))}:\n" * (helper.file != file) + helper.text)
            file = helper.file
        return {
            "role": role,
            "names": [],
            "file": self._project.relative(path),
            "link": link_to(self._project, path),
            "line": own.line,
            "key": digest([own.file, *(each.text.partition("\n")[0] for each in (own, *helpers))], 16),
            "text": "\n\n".join(texts),
        }

    def _highlighted(self, key: str, text: str) -> str:
        return text and self._parts.get(key, digest(text, 32), lambda: highlight(text))
