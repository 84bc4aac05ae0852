"""Deciding whether the gallery must be written again. A build with nothing to do goes no further than this."""

import functools
from pathlib import Path

from giee.rules.digests import digest
from giee.rules.project.graph import Figure
from giee.rules.publish.gallery.files import GalleryFiles, gallery_file
from giee.rules.publish.gallery.status import statuses_of
from giee.rules.session import Session


def write_gallery(session: Session, failed: list[Figure]) -> None:
    """Bring the gallery up to date with the project, and warn of any faults in the notes."""
    project, cache = session.project, session.cache
    if not project.figures and not gallery_file(project).exists():
        return
    statuses = statuses_of(session, failed)
    papers = [paper.name for paper in project.papers() if session.is_current_as_recorded(paper)]
    chapters = [[chapter.name, str(chapter.script)] for chapter in project.chapters.values()]
    credits = [[d.name, d.credit, d.terms, not d.loader, not d.stand_in] for d in project.data_sets.values()]
    versions = [status.version for status in statuses.values()]
    everything = digest([str(project.root), project.launcher, chapters, credits, papers, versions])

    digests, warnings = cache.get("gallery", everything) or ({}, [])
    if not digests or any(cache.file_digest(Path(path)) != before for path, before in digests.items()):
        if (files := GalleryFiles(project, cache)).is_users(gallery_file(project).name):
            warnings = ["figs/index.html is not the gallery's, so no gallery was written. Move that file away."]
        else:
            from giee.rules.publish.gallery.pages import Gallery

            gallery = Gallery(session, statuses, files)
            digests, warnings = gallery.write(papers), gallery.warnings
            cache.put("gallery", everything, (digests, warnings))
    for warning in warnings:
        if warning not in (said := _warnings_said(id(session))):
            said.add(warning)
            session.warn(warning)


@functools.cache
def _warnings_said(session_id: int) -> set[str]:
    """One command may write the gallery several times."""
    return set()
