"""Reading a chapter's notes.md: its HTML, its sections, and the places of its figures."""

import html
import os
import re
from collections.abc import Sequence
from pathlib import Path
from typing import Any
from urllib.parse import unquote

from markdown_it import MarkdownIt
from markdown_it.token import Token
from mdit_py_plugins.amsmath import amsmath_plugin
from mdit_py_plugins.dollarmath import dollarmath_plugin

from giee.rules.errors import suggestion
from giee.rules.project.graph import Chapter, Figure, Project
from giee.rules.publish.gallery.files import link_to, url
from giee.rules.publish.gallery.highlighting import highlight
from giee.rules.publish.gallery.mathml import to_mathml
from giee.rules.publish.gallery.outline import NOTES, Notes, Placement, Section
from giee.rules.publish.gallery.parts import Parts
from giee.rules.publish.gallery.search import search_words

FIGURE_PLACE = "<!--figure-->"  # which no text can become, since HTML in the notes is escaped
ELSEWHERE = re.compile(r"[A-Za-z][A-Za-z0-9+.-]*:|//")


class NotesReader:
    def __init__(self, project: Project, chapter: Chapter, pages: dict[str, str], parts: Parts) -> None:
        """``pages`` has the file of each chapter's page, by the chapter's name."""
        self._project, self._chapter, self._pages, self._parts = project, chapter, pages, parts
        self._sections = [Section("", "", "")]
        self._texts: list[list[str]] = [[]]  # of each section
        self._placements: dict[str, Placement] = {}
        self._warnings: list[tuple[int, str]] = []

    def read(self, text: str) -> Notes:
        markdown = MarkdownIt("commonmark", {"html": False, "highlight": lambda code, name, _: highlight(code, name)})
        # Without these two, prices such as "$5 and $6" would be mathematics.
        markdown.enable(["table", "strikethrough"]).use(
            dollarmath_plugin, allow_space=False, allow_digits=False, allow_labels=False, double_inline=True
        )
        tokens = markdown.use(amsmath_plugin).parse(text)
        line, links = 1, []
        for place, token in enumerate(tokens):
            line = token.map[0] + 1 if token.map else line
            if token.type == "heading_open":
                self._start_section(token, tokens[place + 1])
            elif token.type in ("math_block", "amsmath"):
                self._typeset(token, line)
            elif token.type == "fence":
                self._texts[-1].append(token.content)
            elif token.type == "inline":
                self._check_delimiters(token, tokens[place - 1].type, line)
                self._place_figures(tokens[place - 1 : place + 2], line)
                links += self._read_inline(token.children or [], line)
        for link, line in links:  # last, since one may lead to a later section
            link.attrSet("href", self._address(str(link.attrGet("href")), line))
        return Notes(
            markdown.renderer.render(tokens, markdown.options, {}).split(FIGURE_PLACE),
            [*self._placements.values()],
            [s._replace(words=search_words(*texts)) for s, texts in zip(self._sections, self._texts, strict=True)],
            self._warnings,
        )

    def _check_delimiters(self, inline: Token, parent: str, line: int) -> None:
        text = re.sub(r"`[^`]*`|\$\$.*?\$\$|\$[^$]*\$", "", inline.content, flags=re.DOTALL)
        if re.search(r"\\\(.*\\\)", text):
            self._warnings.append((line, r"mathematics goes between dollar signs, and not \( and \)."))
        elif parent in ("td_open", "th_open") and text.endswith("$"):
            self._warnings.append((line, r"a | ends a table's cell, even in mathematics. Write \lvert and \rvert."))

    def _start_section(self, heading: Token, content: Token) -> None:
        title = _plain(content.children or [])
        stem = name = "section/" + re.sub(r"[^\w-]", "", "-".join(title.lower().split()))
        for number in range(1, len(self._sections) + 1):
            name = f"{stem}-{number}" if any(section.id == name for section in self._sections) else name
        heading.attrSet("id", name)
        self._sections.append(Section(name, title, ""))
        self._texts.append([])

    def _place_figures(self, paragraph: Sequence[Token], line: int) -> None:
        """If a paragraph holds only figures of this chapter that have no place yet, it becomes their place."""
        opening, content, closing = paragraph
        images = [child for child in content.children or [] if child.type != "softbreak" and not _is_blank(child)]
        names = [unquote(str(image.attrGet("src"))) if image.type == "image" else "" for image in images]
        figures = self._project.figures
        free = {name for name in names if name in figures and figures[name].chapter is self._chapter}
        if opening.type != "paragraph_open" or not names or len(free - self._placements.keys()) < len(names):
            return
        for name, image in zip(names, images, strict=True):
            self._placements[name] = Placement(name, str(image.attrGet("title") or ""), line, len(self._sections) - 1)
        opening.hidden = closing.hidden = True
        content.children = [Token("html_inline", "", 0, content=FIGURE_PLACE * len(names))]

    def _read_inline(self, children: list[Token], line: int) -> list[tuple[Token, int]]:
        """Convert the mathematics and images of a paragraph, and return its links, each with its line."""
        links = []
        self._texts[-1].append(_plain(children))
        for child in children:
            if child.type in ("softbreak", "hardbreak"):
                line += 1
            elif child.type.startswith("math_inline"):
                self._typeset(child, line)
            elif child.type == "image":
                self._read_image(child, line)
            elif child.type == "link_open":
                links.append((child, line))
        return links

    def _typeset(self, token: Token, line: int) -> None:
        latex, is_block = token.content.strip(), token.type != "math_inline"
        try:
            text = to_mathml(latex, is_block=is_block)
        except ValueError as error:
            self._warnings.append((line, f"the equation ${' '.join(latex.split())}$ is shown as typed, since {error}."))
            text = f'<code class="faulty">{html.escape(latex)}</code>'
        _replace(token, f'<span class="equation">{text}</span>' if is_block else text)

    def _read_image(self, image: Token, line: int) -> None:
        source, label = str(image.attrGet("src")), _plain(image.children or [])
        name, figures = unquote(source), self._project.figures
        if source.startswith("data:"):
            return
        if figure := figures.get(name):
            if figure.chapter is self._chapter:
                cause = "has a place already" if name in self._placements else "needs a paragraph to itself"
                self._warnings.append((line, f"the figure {name} {cause}, so this is only a link to it."))
            _replace(image, _anchor(self._figure_address(figure), label or name))
        elif ELSEWHERE.match(source):  # the pages load nothing from the network
            _replace(image, _anchor(source, label or source))
        elif (path := self._path(name)).is_file():
            image.attrSet("src", link_to(self._project, path))
        else:
            self._warnings.append((line, f"there is no figure or file {name!r}.{suggestion(name, figures)}"))
            _replace(image, f'<code class="faulty">{html.escape(name)}</code>')

    def _address(self, href: str, line: int) -> str:
        """Make a link that is written from the notes' folder work from a page in figs/."""
        if ELSEWHERE.match(href):
            return href
        name, _, fragment = map(unquote, href.partition("#"))
        figures, sections = self._project.figures, [section.id for section in self._sections]
        if not name and f"section/{fragment}" in sections and fragment not in figures:
            return f"#section/{url(fragment)}"
        path = self._path(name)
        if (not name or not path.exists()) and (figure := figures.get(name or fragment)):
            return self._figure_address(figure)
        for chapter in self._project.chapters.values():
            if name and path in (chapter.folder, chapter.folder / NOTES) and chapter.name in self._pages:
                place = fragment if fragment in figures else f"section/{fragment}"
                return url(self._pages[chapter.name]) + f"#{url(place)}" * bool(fragment)
        if not name and fragment:
            hint = suggestion(fragment, [*figures, *(each.removeprefix("section/") for each in sections)])
            self._warnings.append((line, f"there is no figure or section {fragment!r}.{hint}"))
        elif not path.exists() and path not in self._project.products:
            self._warnings.append((line, f"there is no figure or file {name!r}.{suggestion(name, figures)}"))
        return link_to(self._project, path) + f"#{url(fragment)}" * bool(fragment) if name else href

    def _figure_address(self, figure: Figure) -> str:
        page = "" if figure.chapter is self._chapter else self._pages[figure.chapter.name]
        return f"{url(page)}#{url(figure.name)}"

    def _path(self, name: str) -> Path:
        self._parts.depend_on(path := Path(os.path.normpath(self._chapter.folder / name)))
        return path


def _plain(tokens: Sequence[Token]) -> str:
    kinds = ("text", "code_inline", "math_inline")
    return "".join(t.content if t.type in kinds else " " * t.type.endswith("break") for t in tokens)


def _is_blank(token: Token) -> bool:
    return token.type == "text" and not token.content.strip()


def _replace(token: Any, markup: str) -> None:
    token.type, token.content, token.children = "html_inline", markup, None


def _anchor(address: str, text: str) -> str:
    return f'<a href="{html.escape(address)}">{html.escape(text)}</a>'
