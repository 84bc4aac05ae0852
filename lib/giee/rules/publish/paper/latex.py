"""Running LaTeX, through SCons's PDF builder, in a temporary folder of links to the paper's files.

So every run starts clean, and none leaves a file among the sources.
"""

import os
import re
import subprocess
import sys
import tempfile
from collections.abc import Callable, Iterator
from contextlib import contextmanager, suppress
from pathlib import Path
from typing import NamedTuple

from giee._atomic import write_text
from giee.rules.errors import BuildError
from giee.rules.fingerprint.fingerprints import Kinds
from giee.rules.project.graph import Paper, Project
from giee.rules.publish.paper import logs
from giee.rules.publish.paper.package import write_package

# What an earlier run of LaTeX, as by an editor, may have left under the document's name.
LEFTOVERS = (
    ".aux .bbl .bcf .blg .fls .glo .gls .idx .ilg .ind .lof .log .lot .nav .nlo .nls .out .pdf .run.xml .snm .toc"
)
SCONSTRUCT = """\
import os
SConsignFile(os.path.join(ARGUMENTS["scratch"], "signatures"))
DefaultEnvironment(tools=[])
env = Environment(tools=["pdflatex", "pdftex"], ENV=dict(os.environ))
env.Replace(PDFLATEX=ARGUMENTS["engine"], LATEXRETRIES=5)
env.Append(PDFLATEXFLAGS=["-halt-on-error", "-file-line-error"])
name = os.path.splitext(ARGUMENTS["document"])[0]
Default(env.PDF(File(name + ".pdf"), File(ARGUMENTS["document"])))
"""


class Typeset(NamedTuple):
    pdf: Path
    generated: list[Path]  # what a journal needs besides the sources: the package, the figures, the bibliography
    read: list[Path]  # the user's own files
    absent: list[Path]  # those that it looked for beside the document, and did not find
    warnings: list[str]


@contextmanager
def typeset(project: Project, paper: Paper, kinds: Kinds) -> Iterator[Typeset]:
    """Make the PDF from figures and values that are up to date. The files last until the block ends."""
    if message := paper.missing_latex():
        raise BuildError(message)
    with tempfile.TemporaryDirectory(prefix="giee-paper-") as name:
        scratch = Path(name).resolve()
        document = _link_sources(paper, mirror := scratch / "mirror")

        def original(name: str | Path) -> Path:
            path = Path(os.path.normpath(document.parent / name))
            return Path(paper.source.anchor, path.relative_to(mirror)) if path.is_relative_to(mirror) else path

        generated = write_package(project, paper, kinds, document.parent)
        log, error, sought = run_latex(
            document, paper.parameters["engine"], lambda name: project.relative(original(name))
        )
        write_text(project.root / f"{paper.key}.log", log.replace(str(mirror), ""))
        if error:
            raise BuildError(f"{error}\nThe whole log is {paper.key}.log")
        own = [path for path in own_files(document) if not path.resolve().is_relative_to(scratch)]
        generated += filter(Path.is_file, map(document.with_suffix, (".bbl", ".ind", ".gls", ".nls")))
        read = [*dict.fromkeys(map(original, own))]
        places = {
            document.parent / (name + end) for name in sought for end in ("", ".tex")[: 2 - name.endswith(".tex")]
        }
        absent = {original(path) for path in places if not os.path.lexists(path)} - _leftovers(paper)
        yield Typeset(document.with_suffix(".pdf"), generated, read, sorted(absent), logs.latex_warnings(log))


def run_latex(document: Path, engine: str, name_of: Callable[[str], str] = str) -> tuple[str, str | None, set[str]]:
    """Run LaTeX and BibTeX in the document's folder until references settle.

    Returns:
        The log, the error if any, and the names of the files that LaTeX looked for.
    """
    variables = {"SOURCE_DATE_EPOCH": "0", **os.environ, "SCONSFLAGS": "", "max_print_line": "10000"}
    variables["KPATHSEA_DEBUG"] = "32"  # which prints each search for a file
    with tempfile.TemporaryDirectory(prefix="giee-latex-") as scratch:
        settings = [f"scratch={scratch}", f"engine={engine}", f"document={document.name}"]
        run = subprocess.run(
            [sys.executable, "-P", "-m", "SCons", "-Q", "--no-site-dir", "-f", "-", *settings],
            input=SCONSTRUCT.encode(),
            cwd=document.parent,
            env=variables,
            stdout=subprocess.PIPE,
            stderr=subprocess.STDOUT,
        )
    log, output = _text(document.with_suffix(".log")), run.stdout.decode(errors="replace")
    sought = set(re.findall(r"kpse_find_file: searching for (.+) of type (?:tex|graphic/figure) ", output))
    output = re.sub(r"kdebug:.*\n", "", output)
    error = logs.bibliography_error(_text(document.with_suffix(".blg")))
    if run.returncode or not document.with_suffix(".pdf").is_file():
        error = error or logs.latex_error(log, name_of) or "\n".join(output.splitlines()[-3:])
    elif missing := re.search(r"\b(bibtex|biber): (?:command )?not found", output):
        error = f"the bibliography needs the program {missing[1]}, which is not installed"
    return log or output, error, sought


def own_files(document: Path) -> list[Path]:
    """The files that LaTeX's last pass and BibTeX read, less those of the TeX installation."""
    names = re.findall(r"^INPUT (.+)", _text(document.with_suffix(".fls")), re.MULTILINE)
    if bibliography := logs.bibliography_files(_text(document.with_suffix(".blg"))):
        names += _kpsewhich(*bibliography, cwd=document.parent).splitlines()
    paths, distribution = dict.fromkeys(Path(os.path.normpath(document.parent / n)) for n in names), _distribution()
    return [path for path in paths if path.is_file() and not any(map(path.is_relative_to, distribution))]


def _link_sources(paper: Paper, mirror: Path) -> Path:
    """Make real folders down to each text, since LaTeX writes beside those. Return the link to the document."""
    folders = {folder for text in paper.texts for folder in text.parents}
    leftovers = _leftovers(paper)
    for folder in sorted(folders):
        (copy := mirror / folder.relative_to(folder.anchor)).mkdir()
        with suppress(OSError):  # a folder that we may enter and not list
            for entry in {*folder.iterdir()} - folders - leftovers:
                (copy / entry.name).symlink_to(entry)
    return mirror / paper.source.relative_to(paper.source.anchor)


def _leftovers(paper: Paper) -> set[Path]:
    own = {paper.source.with_suffix(suffix) for suffix in LEFTOVERS.split()}
    return (own | {text.with_suffix(".aux") for text in paper.texts}) - {*paper.texts}


def _distribution() -> list[Path]:
    """The folders of the TeX installation, without the user's own tree of styles."""
    trees = _kpsewhich("-expand-braces=$TEXMF:$TEXMFROOT:$TEXMFCNF:$VARTEXFONTS:$TEXMFCACHE").strip().split(os.pathsep)
    own = _kpsewhich("-var-value=TEXMFHOME").strip()
    folders = [Path(name.lstrip("!")) for name in trees if name.lstrip("!") != own]
    return [folder for folder in folders if folder.name.startswith(("tex", "fonts")) or "texmf" in str(folder)]


def _kpsewhich(*words: str, cwd: Path | None = None) -> str:
    return subprocess.run(["kpsewhich", *words], cwd=cwd, capture_output=True, text=True).stdout


def _text(path: Path) -> str:
    return path.read_text("utf-8", "replace") if path.is_file() else ""
