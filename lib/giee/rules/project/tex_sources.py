"""What a LaTeX document asks for: giee's figures, values and tables, and the files that it includes."""

import os
import re
from collections.abc import Callable, Iterator
from dataclasses import dataclass, field
from pathlib import Path
from typing import NamedTuple

# Comments, and text that is printed as it stands or not at all. Escapes are matched so that \% starts no comment.
_UNREAD = re.compile(
    r"\\begin\{(verbatim\*?|Verbatim|lstlisting|minted|comment)\}.*?\\end\{\1\}"
    r"|\\verb\*?([^a-zA-Z\s*])[^\n]*?\2"
    r"|\\iffalse\b(?:(?!\\if|\\else\b).)*?\\fi\b(?=\s)"
    r"|(?P<escape>\\[\\%]|\\(?:url|href)\{[^{}\n]*\})|%[^\n]*",
    re.DOTALL,
)
_OPTIONS = r"\*?\s*(?:\[((?:[^\[\]{}]|\{[^{}]*\})*)\])?\s*"
_MENTION = re.compile(rf"\\giee(figure|value|table){_OPTIONS}\{{([^{{}}]*)\}}")
_TEXT = re.compile(
    r"\\(?:(?:sub)?import\*?\s*\{(?P<folder>[^{}]*)\}|input|include|subfile|InputIfFileExists)\s*\{(?P<name>[^{}]*)\}"
    r"|\\input\s+(?P<bare>[^\s\\{}]+)"
)
_SUFFIXES = {
    "includegraphics": ("", ".pdf", ".png", ".jpg", ".jpeg", ".eps"),
    "bibliography": ("", ".bib"),
    "addbibresource": ("",),
    "bibliographystyle": (".bst",),
    "documentclass": (".cls",),
    "usepackage": (".sty",),
    "RequirePackage": (".sty",),
    "verbatiminput": ("",),
    "lstinputlisting": ("",),
}
_FILE = re.compile(rf"\\({'|'.join(_SUFFIXES)}){_OPTIONS}\{{([^{{}}]*)\}}")
_GRAPHICS_PATH = re.compile(r"\\graphicspath\s*\{((?:\s*\{[^{}]*\})+)")


class Mention(NamedTuple):
    kind: str  # "figure", "value" or "table"
    name: str
    format: str  # as it is typed
    file: Path
    line: int


@dataclass
class TexSources:
    mentions: list[Mention] = field(default_factory=list)
    texts: list[Path] = field(default_factory=list)  # the document, and the files that it inputs
    others: list[Path] = field(default_factory=list)  # its own pictures, bibliographies and styles


def scan(document: Path, exists: Callable[[Path], bool]) -> TexSources:
    """Read a document and all that it inputs. ``exists`` says whether a file is there, or will be built.

    A name that a macro supplies, such as ``#1``, cannot be known without running LaTeX, and is passed over.
    """
    found, graphics_folders = TexSources(), [document.parent]
    wanted: list[tuple[str, str, list[Path]]] = []

    def candidates(folders: list[Path], name: str, suffixes: tuple[str, ...]) -> Iterator[Path]:
        paths = (Path(os.path.normpath(f / (name.strip().strip('"') + end))) for f in folders for end in suffixes)
        return filter(exists, paths)

    def read(file: Path, folders: list[Path]) -> None:
        if file in found.texts:
            return
        found.texts.append(file)
        text = _UNREAD.sub(_blank, file.read_text("utf-8", "replace")) if file.is_file() else ""
        for match in _MENTION.finditer(text):
            kind, format_, name = match.groups("")
            if "#" not in name + format_:
                found.mentions.append(
                    Mention(kind, name.strip(), format_, file, text.count("\n", 0, match.start()) + 1)
                )
        for group in _GRAPHICS_PATH.findall(text):
            graphics_folders.extend(document.parent / name for name in re.findall(r"\{([^{}]+)\}", group))
        for command, _, names in _FILE.findall(text):
            for name in names.split(","):
                wanted.append((command, name, folders))
                for style in candidates(folders, name, _SUFFIXES[command]) if name.strip() != "giee" else ():
                    if style.suffix in (".sty", ".cls"):
                        read(style, folders)
        for match in _TEXT.finditer(text):
            within = [folder / match["folder"] for folder in folders] if match["folder"] else []
            if part := next(candidates(within or folders, match["name"] or match["bare"] or "", (".tex", "")), None):
                read(part, [*within, *([part.parent] if match[0].startswith(r"\subfile") else []), *folders])

    read(document, [document.parent])
    for command, name, folders in wanted:
        places = folders + graphics_folders if command == "includegraphics" else folders
        found.others += [path for path in candidates(places, name, _SUFFIXES[command]) if path.name != "giee.sty"]
    return found


def _blank(match: re.Match[str]) -> str:
    return match["escape"] or "\n" * match[0].count("\n")
