"""The pages: an index of thumbnails and a page for each chapter, or a single page if there is only one chapter."""

from collections.abc import Callable
from pathlib import Path
from typing import Any

from giee.rules.digests import digest
from giee.rules.errors import BuildError
from giee.rules.project.graph import GALLERY_FOLDER, GALLERY_PAGES, Chapter, Figure
from giee.rules.publish.gallery.entries import Entries, Entry, Setting
from giee.rules.publish.gallery.experiments import experiment_from_notes
from giee.rules.publish.gallery.files import GalleryFiles, gallery_file, link_to, url
from giee.rules.publish.gallery.outline import NO_NOTES, NOTES, Notes, Placement, by_number, heading_of
from giee.rules.publish.gallery.parts import Parts
from giee.rules.publish.gallery.pictures import thumbnail
from giee.rules.publish.gallery.status import Status
from giee.rules.publish.gallery.templating import render
from giee.rules.session import Session

FOLDER, PAGES = GALLERY_FOLDER.removeprefix("figs/"), GALLERY_PAGES.removeprefix("figs/")


class Gallery:
    """The gallery as it should be now. ``entries`` has each figure's entry, and ``write`` puts it all on disk."""

    def __init__(self, session: Session, statuses: dict[Figure, Status], files: GalleryFiles) -> None:
        self._session, self._project, self._statuses, self._files = session, session.project, statuses, files
        self._parts, self._index = Parts(session), gallery_file(session.project).name
        self._renderer = Entries(session, self._parts)
        self._members: dict[Chapter, list[Figure]] = {chapter: [] for chapter in self._project.chapters.values()}
        self._users: dict[str, list[Figure]] = {}  # of each data set
        for figure in sorted(statuses, key=by_number):
            self._members[figure.chapter].append(figure)
            for name in statuses[figure].kinds:
                self._users.setdefault(name, []).append(figure)
        shown = [chapter for chapter, figures in self._members.items() if figures or self._notes_text(chapter)]
        self._is_one_page = len(shown) < 2
        self._pages = {
            chapter.name: self._index if self._is_one_page else files.reserve(PAGES + (chapter.name or "top"), ".html")
            for chapter in shown
        }
        self.warnings: list[str] = []
        self.entries: dict[Figure, Entry] = {}
        self._chapters = [*map(self._chapter, shown)]

    def write(self, papers: list[str]) -> dict[str, str | None]:
        """Return the digest of each file that was written or read, by its absolute path."""
        project = self._project
        title, introduction = self._heading(project.root / "SConstruct")
        site = {
            "title": title or (self._chapters[0]["title"] if len(self._chapters) == 1 else "") or "Figures",
            "introduction": introduction,
            "papers": [(name, link_to(project, project.root / name)) for name in papers],
            "is_one_page": self._is_one_page,
            "chapters": [{key: chapter[key] for key in ("name", "title", "page")} for chapter in self._chapters],
        }
        for chapter in self._chapters:
            self._page(chapter["page"], "chapter.html", [site, chapter["version"]], site=site, chapter=chapter)
        if len(self._chapters) != 1:
            version = [site, *(chapter["version"] for chapter in self._chapters)]
            self._page(self._index, "index.html", version, site=site, chapters=self._chapters)
        digests = self._files.commit()
        self._parts.cache.save()
        return self._parts.reads | digests

    def _chapter(self, chapter: Chapter) -> dict[str, Any]:
        """Make the chapter's entries, scripts and thumbnails, and return what its templates need."""
        title, introduction = self._heading(chapter.script)
        title, notes, page = title or chapter.name, self._notes(chapter), self._pages[chapter.name]
        placements = {self._project.figures[each.figure]: each for each in notes.placements}
        figures = [*placements, *(figure for figure in self._members[chapter] if figure not in placements)]
        faults, cards = [*notes.warnings], []
        for figure in figures:
            placement = placements.get(figure)
            setting = Setting(
                self._experiment(figure, placement, faults),
                f"{title} {notes.sections[placement.section].words if placement else ''}",
                self._files.reserve(f"{FOLDER}/make-{figure.name}", ".py"),
                {name: self._kin(figure, name) for name in self._statuses[figure].kinds},
            )
            entry = self.entries[figure] = self._renderer.entry(figure, self._statuses[figure], setting)
            if entry.script:
                self._files.put(setting.script, entry.script)
            cards.append(self._card(figure, entry))
        name = self._project.relative(chapter.folder / NOTES)
        self.warnings += [f"{name}, line {line}: {text}" for line, text in sorted(faults)]
        found = {"name": chapter.name, "title": title, "introduction": introduction, "page": page}
        versions = [
            [self.entries[figure].version, card["thumbnail"]] for figure, card in zip(figures, cards, strict=True)
        ]
        return found | {
            "notes": notes,
            "cards": cards,
            "entries": [self.entries[figure].html for figure in figures],
            "version": digest([found, notes, versions]),
        }

    def _card(self, figure: Figure, entry: Entry) -> dict[str, Any]:
        small, status = entry.picture, self._statuses[figure]
        if entry.picture and not self._is_one_page and not figure.files[0].endswith(".svg"):
            name, picture = self._files.reserve(f"{FOLDER}/{figure.name}", ".jpg"), figure.files[0]
            version = (self._session.state.record(figure) or {})["files"]
            small = url(name) if self._file(name, version, lambda: thumbnail(self._project.root / picture)) else None
        return {
            "name": figure.name,
            "number": figure.number,
            "state": status.state,
            "has_failed_check": bool(status.faults),
            "title": entry.title,
            "words": entry.words,
            "picture": entry.picture,
            "thumbnail": small,
            "link": f"{url(self._pages[figure.chapter.name])}#{url(figure.name)}",
        }

    def _kin(self, figure: Figure, data_set: str) -> list[tuple[str, str, str]]:
        return [
            (self._pages[other.chapter.name] * (other.chapter is not figure.chapter), other.number, other.name)
            for other in self._users[data_set]
            if other is not figure
        ]

    def _experiment(self, figure: Figure, placement: Placement | None, faults: list[tuple[int, str]]) -> list[str]:
        """The words of the experiment in the notes. A fault in it is added to ``faults``."""
        if not (placement and placement.experiment):
            return []

        def read() -> tuple[list[str], str]:
            try:
                return experiment_from_notes(figure, placement.experiment), ""
            except BuildError as error:
                return [], str(error)

        version = placement.experiment, self._statuses[figure].recipe
        words, fault = self._parts.get(f"experiment of {figure.name}", version, read)
        faults += [(placement.line, fault)] * bool(fault)
        return words

    def _notes_text(self, chapter: Chapter) -> str:
        return (self._parts.read(chapter.folder / NOTES) or b"").decode("utf-8-sig", errors="replace").rstrip()

    def _notes(self, chapter: Chapter) -> Notes:
        if not (text := self._notes_text(chapter)):
            return NO_NOTES

        def read() -> Notes:
            from giee.rules.publish.gallery.notes import NotesReader

            return NotesReader(self._project, chapter, self._pages, self._parts).read(text)

        figures = [[figure.name, figure.chapter.name] for figure in self._statuses]
        version = digest([text, str(chapter.folder), self._pages, figures])
        return self._parts.get(f"notes of {chapter.name}", version, read)

    def _heading(self, script: Path) -> tuple[str, list[str]]:
        name = self._project.relative(script)
        return self._parts.get(f"heading of {name}", str(script), lambda: heading_of(self._parts.read(script)))

    def _page(self, name: str, template: str, version: object, **values: Any) -> None:
        self._file(name, digest(version), lambda: render(template, self._parts.cache, **values))

    def _file(self, name: str, version: object, make: Callable[[], str | bytes | None]) -> bool:
        """Keep the file if it was made for this version and is intact, or else make it. Return whether it exists."""
        if not self._files.keep(name, self._parts.cache.get(f"digest of {name}", version)):
            if (content := make()) is None:
                return False
            self._parts.cache.put(f"digest of {name}", version, self._files.put(name, content))
        return True
