"""A paper as an archive for a journal or arXiv, which compiles with LaTeX alone."""

import gzip
import io
import os
import re
import tarfile
import tempfile
import zipfile
from pathlib import Path

from giee._atomic import replacing
from giee.rules.errors import BuildError
from giee.rules.fingerprint.fingerprints import Kinds
from giee.rules.project.graph import Paper, Project
from giee.rules.publish.paper.latex import own_files, run_latex, typeset

SUFFIXES = (".zip", ".tar.gz", ".tgz")
PARENT = "parent"  # the folder that stands for .. in the archive


def write_archive(project: Project, paper: Paper, kinds: Kinds, archive: Path) -> tuple[int, list[str]]:
    """Pack all that LaTeX read for the paper, once those files have compiled on their own.

    Returns:
        Their count, and LaTeX's warnings.
    """
    folder = paper.source.parent
    with typeset(project, paper, kinds) as made:
        files = {path.name: path.read_bytes() for path in made.generated}
    texts = {path: path.read_bytes() for path in made.read if path in paper.texts}
    climbs = any(re.search(rb"[{,\s]\.\./", text) for text in texts.values())
    for path in made.read:
        name = os.path.relpath(path, folder)
        if name.startswith("../"):  # it was named by a path that climbs, or else found through TEXINPUTS
            is_named = climbs and (path.is_relative_to(project.root) or path in paper.depends)
            name = name.replace("../", f"{PARENT}/") if is_named else path.name
        files[name] = _without_climbs(texts[path]) if path in texts else path.read_bytes()
    _require_compiling(files, paper)
    with replacing(archive) as temporary:
        (_write_zip if archive.suffix == ".zip" else _write_tar)(temporary, dict(sorted(files.items())))
    return len(files), made.warnings


def _without_climbs(text: bytes) -> bytes:
    def rename(match: re.Match[bytes]) -> bytes:
        return match[0].replace(b"../", PARENT.encode() + b"/")

    commands = (
        rb"input|include\w*|subfile|(?:sub)?import|bibliography\w*|addbibresource|usepackage|documentclass|\w+input\w*"
    )
    return re.sub(
        rb"\\(?:%s)\*?\s*(?:\[[^]]*\])?\s*\{[^{}]*\}|\\graphicspath\s*\{(?:\s*\{[^{}]*\})+" % commands, rename, text
    )


def _require_compiling(files: dict[str, bytes], paper: Paper) -> None:
    with tempfile.TemporaryDirectory(prefix="giee-bundle-") as name:
        folder = Path(name).resolve() / "archive"
        for file, content in files.items():
            (folder / file).parent.mkdir(parents=True, exist_ok=True)
            (folder / file).write_bytes(content)
        document = folder / paper.source.name
        _, error, _ = run_latex(document, paper.parameters["engine"])
        if not error and (outside := [path for path in own_files(document) if not path.is_relative_to(folder)]):
            error = f"it reads {outside[0]}"
    if error:
        raise BuildError(
            f"the archive would not compile on its own: {error}\nKeep that file in the paper's folder, or below it."
        )


def _write_zip(path: Path, files: dict[str, bytes]) -> None:
    with zipfile.ZipFile(path, "w") as archive:
        for name, content in files.items():
            member = zipfile.ZipInfo(name)
            member.external_attr = 0o100644 << 16
            archive.writestr(member, content, zipfile.ZIP_DEFLATED)


def _write_tar(path: Path, files: dict[str, bytes]) -> None:
    with tarfile.open(fileobj=(buffer := io.BytesIO()), mode="w") as archive:
        for name, content in files.items():
            member = tarfile.TarInfo(name)
            member.size = len(content)
            archive.addfile(member, io.BytesIO(content))
    path.write_bytes(gzip.compress(buffer.getvalue(), mtime=0))
