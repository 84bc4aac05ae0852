"""env.Paper, with real LaTeX. What the PDF says is read back with Poppler."""

import os
import shutil
import subprocess
import sys
import tarfile
import unicodedata
import zipfile

import pytest

from giee.rules.project.tex_sources import scan

needs_latex = pytest.mark.skipif(
    not (shutil.which("pdflatex") and shutil.which("pdftotext")),
    reason="needs pdflatex and pdftotext, from Debian's texlive-latex-base and poppler-utils",
)
AWKWARD = r"50% of $5 & #1 a_b {c} \input ~ ^ <x> | -- α Δ ε −3 ±2 × m² é ř 字"
SCRIPT = f"""
def read(path):
    return [float(word) for word in path.read_text().split()]

def score(depths):
    return {{"mean": sum(depths) / len(depths), "count": len(depths), "note": {AWKWARD!r}, "tiny": -2.5e-7}}

def listed(depths):
    return {{"well": [f"w_{{k}}" for k in range(len(depths))], "depth": depths}}

def unused():
    raise RuntimeError("the paper does not need this")

depths = env.Flow("depths", read, "depths.txt")
env.Flow("scores", score, depths)
env.Flow("wells", listed, depths)
env.Result("profile_1", draw, depths, caption={AWKWARD!r})
env.Result("other", draw, env.Flow("unused", unused))
env.Paper("text/paper.tex")
"""
BODY = r"""
The mean of \gieevalue{scores.count} is \gieevalue[.2f]{scores.mean} in Figure~\ref{fig:profile_1}, after \cite{notes}.
% \gieefigure{other}
\verb|\gieevalue{unused}| \input{parts/results} \include{parts/more}
\bibliographystyle{plain} \bibliography{../works}
"""


def document(body, class_="article", preamble=""):
    return (
        rf"\documentclass{{{class_}}}{preamble}\usepackage{{giee}}"
        + f"\n\\begin{{document}}\n{body}\n\\end{{document}}"
    )


def words(pdf):
    text = subprocess.check_output(["pdftotext", "-layout", pdf, "-"], text=True)
    return " ".join(unicodedata.normalize("NFKC", text).split())


def bundle(project, *arguments, cwd=""):
    command = [sys.executable, "-m", "giee", "bundle", *arguments]
    return subprocess.run(
        command, cwd=project / cwd, env=os.environ | project.environment, capture_output=True, text=True
    )


@pytest.fixture(scope="module")
def written_once(tmp_path_factory, project_at):
    project = project_at(tmp_path_factory.mktemp("paper") / "a paper").write(
        {
            "SConstruct": 'import giee.rules\nenv=giee.rules.Environment()\nSConscript("SConscript", "env")\nenv.End()',
            "SConscript": 'Import("env")\ndef draw(figure, value):\n    figure.add_subplot().plot(value)' + SCRIPT,
            "depths.txt": "1.5 2.25 6",
            "works.bib": "@misc{notes, title={Soundings}, key={notes}, year=1992}",
            "text/paper.tex": document(BODY),
            "text/parts/results.tex": r"\gieefigure{profile_1}\gieetable{wells}\par\def\get#1{\input{#1}}\get{x}",
            "text/parts/more.tex": r"Start \gieevalue{scores.note} end. $t = \gieevalue[.1e]{scores.tiny}$",
            "text/x.tex": "Hidden words.",
        }
    )
    if shutil.which("pdflatex"):
        project.scons("build", "lock", "text/paper.pdf")
    return project


@pytest.fixture
def project(written_once, tmp_path, project_at):
    return project_at(shutil.copytree(written_once.root, tmp_path / "moved [paper]"))


@needs_latex
def test_the_pdf_has_the_figure_the_numbers_the_table_and_settled_references(written_once):
    text = words(written_once / "text/paper.pdf")
    assert "The mean of 3 is 3.25 in Figure 1, after [1]." in text and "[1] Soundings, 1992." in text
    assert "well depth w_0 1.50 w_1 2.25 w_2 6.00" in text and "t = −2.5 × 10−7" in text
    assert "ER, easily reproducible: scons burn build profile_1" in text
    assert sorted(path.name for path in (written_once / "text").iterdir()) == [
        "paper.pdf",
        "paper.tex",
        "parts",
        "x.tex",
    ]


@needs_latex
def test_captions_and_values_stay_text(written_once):
    text = words(written_once / "text/paper.pdf").replace(" ", "").replace("∆", "Δ")
    assert text.count(r"50%of$5&#1a_b{c}\input~^<x>|--αΔε−3±2×m2éř[U+5B57]") == 2


@needs_latex
def test_the_pdf_follows_every_edit_and_no_other(project):
    assert project.made("text/paper.pdf") == set()
    project.edit("SConscript", "does not need", "has no need of")
    project.write({"text/draft.tex": "Not in the paper."})
    assert project.made("text/paper.pdf") == set()
    for name, old, new in [("text/x.tex", "Hidden", "Secret"), ("works.bib", "1992", "1993")]:
        project.edit(name, old, new)
        assert name in project.scons("why", "text/paper.pdf")
        assert project.made("text/paper.pdf") == {"paper.pdf"} and new in words(project / "text/paper.pdf")
    project.edit("depths.txt", "6", "9")
    assert "scores.mean [.2f] differs" in project.scons("build", "check", "text/paper.pdf", fails=True)
    assert "is 4.25 in" in (text := words(project / "text/paper.pdf")) and "w_2 9.00" in text


@needs_latex
def test_two_builds_in_two_places_give_the_same_bytes(project, written_once):
    project.write({"text/paper.aux": r"\undefined left by an editor"})
    assert "paper.pdf" in project.made("burn", "build", "text/paper.pdf")
    assert (project / "text/paper.pdf").read_bytes() == (written_once / "text/paper.pdf").read_bytes()


@needs_latex
def test_stand_ins_and_experiments_are_named_in_the_pdf(project):
    project.write(
        {
            "data/registry.toml": 'format = 1\n[survey]\nstand_in = "made:up"',
            "made.py": "def up():\n    return [1.0, 2.0]",
        }
    )
    project.edit(
        "SConscript", 'read, "depths.txt"', 'lambda raw, gain: [gain * x for x in raw], env.Fetch("survey"), gain=1'
    )
    project.scons("text/paper.pdf", "depths.gain=2")
    text, origin = words(project / "text/paper.pdf"), "survey: synthetic stand-in data; experiment: depths.gain=2"
    assert "is 3.00 in" in text and f"profile_1 depths.gain=2 {origin}" in text
    assert f"scores.tiny rest on {origin}" in text
    project.scons("text/paper.pdf")
    assert "experiment" not in words(project / "text/paper.pdf")


@pytest.mark.parametrize(
    ("old", "new", "message"),
    [
        (
            "{profile_1}",
            "{profil_1}",
            "text/parts/results.tex, line 1: there is no figure 'profil_1'. Did you mean 'profile_1'?",
        ),
        ("{wells}", "{wels}", "there is no step 'wels'. Did you mean 'wells'?"),
        ("table{wells}", "value{scores.maen}", "there is no member 'maen'. Did you mean 'mean'?"),
    ],
)
def test_a_misspelt_name_is_an_error_with_the_nearest(project, old, new, message):
    project.edit("text/parts/results.tex", old, new)
    assert message in project.scons("text/paper.pdf", fails=True)
    project.scons("list")


@needs_latex
@pytest.mark.parametrize(
    ("name", "old", "new", "message"),
    [
        (
            "text/parts/more.tex",
            "Start",
            "\n\\Start",
            "text/parts/more.tex, line 2: Undefined control sequence.\n    \\Start",
        ),
        ("text/paper.tex", "{giee}", "{giee,absent}", "File `absent.sty' not found"),
        ("text/x.tex", "Hidden", r"\newcommand\val[1]{\gieevalue{#1}}\val{depths.0}", "`depths.0' was not built"),
        ("works.bib", "notes,", "notes", "works.bib, line 1: I was expecting"),
    ],
)
def test_a_failure_shows_the_line_that_matters_and_keeps_the_old_pdf(project, name, old, new, message):
    before = (project / "text/paper.pdf").read_bytes()
    project.edit(name, old, new)
    output = project.scons("text/paper.pdf", fails=True)
    assert message in output and len(output.splitlines()) < 10
    assert (project / "text/paper.pdf").read_bytes() == before and "stale" in project.scons("list", "text/paper.pdf")


@needs_latex
def test_a_reference_that_stays_open_is_reported(project):
    project.edit("text/x.tex", "Hidden", r"\ref{nowhere}")
    assert "warning: text/paper.pdf: Reference `nowhere' is undefined" in project.scons("text/paper.pdf")


@needs_latex
@pytest.mark.parametrize(
    ("class_", "preamble", "extra"),
    [
        ("amsart", r"\usepackage{hyperref}", r"\section{On \gieevalue{scores.count}} \listoffigures"),
        ("proc", "", r"\gieefigure*[width=2cm]{profile_1}"),
        (
            "book",
            "",
            r"\chapter{On \gieevalue{scores.count}} \begin{minipage}{5cm}\gieefigure{profile_1}\end{minipage}",
        ),
        ("letter", "", ""),
        ("minimal", "", ""),
    ],
)
def test_the_macros_work_under_other_classes(project, class_, preamble, extra):
    body = rf"{extra} It is \gieevalue[.0\%]{{scores.mean}}. \gieefigure{{profile_1}} \gieetable[.1f]{{wells}}"
    (project / "text/paper.tex").write_text(document(body, class_, preamble))
    project.scons("text/paper.pdf")
    text = words(project / "text/paper.pdf")
    assert "It is 325%." in text and "w_2 6.0" in text and "Figure 1" in text and "50% of $5" in text


@needs_latex
def test_a_file_that_the_build_makes_is_made_before_the_paper(project):
    project.append("SConscript", 'env.Command("text/made.tex", "depths.txt", Copy("$TARGET", "$SOURCE"))')
    project.edit("text/parts/more.tex", "Start", r"Raw \input{made}")
    project.scons("text/paper.pdf")
    project.edit("depths.txt", "6", "77")
    project.scons("text/paper.pdf")
    assert "Raw 1.5 2.25 77" in words(project / "text/paper.pdf")
    assert project.made("text/paper.pdf") == set()


@needs_latex
def test_a_file_that_latex_looked_for_counts_when_it_appears(project):
    project.edit("text/paper.tex", "{giee}", "{giee,url}")
    project.edit(
        "text/parts/more.tex", "Start", r"\url{a%20b} \gieevalue{depths.0} \IfFileExists{x/y.txt}{Final}{Draft}"
    )
    project.scons("text/paper.pdf")
    project.write({"text/x/y.txt": ""}).scons("text/paper.pdf")
    assert "1.5 Final" in words(project / "text/paper.pdf") and project.made("text/paper.pdf") == set()


@needs_latex
def test_an_experiment_that_comes_in_through_an_output_is_named(project):
    project.append("SConscript", 'env.Output("text/made.tex", lambda path, k: path.write_text(str(k)), k=2)')
    project.edit("text/parts/more.tex", "Start", r"\input{made}")
    project.scons("text/paper.pdf", "text/made.tex.k=7")
    assert "text/made.tex rest on experiment" in words(project / "text/paper.pdf")


def test_without_latex_the_figures_are_built_and_one_line_says_what_to_install(project, tmp_path):
    project.edit("SConscript", 'env.Result("other"', '("other"')
    project.edit("depths.txt", "6", "9")
    output = project.scons(PATH=str(tmp_path))
    assert output.count("texlive-latex-base") == 1 and "figure profile_1" in output
    assert "texlive-latex-base" in project.scons("text/paper.pdf", PATH=str(tmp_path), fails=True)
    assert "2 of 2" in project.scons("lock", "check", PATH=str(tmp_path))


@needs_latex
@pytest.mark.parametrize("name", ["text/paper.zip", "text/sent.tar.gz"])
def test_the_bundle_compiles_with_latex_alone(project, tmp_path, name):
    project.edit("depths.txt", "6", "9")
    run = bundle(project, *(["paper.tex", "-o", "sent.tar.gz"] if "sent" in name else []), cwd="text")
    assert run.returncode == 0, run.stderr
    if name.endswith("zip"):
        zipfile.ZipFile(project / name).extractall(tmp_path / "journal")
    else:
        tarfile.open(project / name).extractall(tmp_path / "journal", filter="data")  # noqa: SIM115
    expected = words(project / "text/paper.pdf")
    shutil.rmtree(project.root)
    for _ in range(3):  # as arXiv does, with no BibTeX
        subprocess.run(
            ["pdflatex", "-halt-on-error", "paper"], cwd=tmp_path / "journal", check=True, capture_output=True
        )
    assert words(tmp_path / "journal/paper.pdf") == expected and "is 4.25 in" in expected


@needs_latex
def test_a_bundle_that_would_not_compile_elsewhere_is_refused(project):
    project.edit("text/x.tex", "Hidden", rf'\input{{"{project / "depths.txt"}"}}')
    run = bundle(project)
    assert run.returncode == 1 and "would not compile on its own" in run.stderr
    assert not (project / "text/paper.zip").exists()


@needs_latex
def test_a_data_frame_and_the_members_of_a_fit_are_printed(blank):
    script = """
    def wells():
        import pandas as pd
        columns = {"depth": [1.5, 2.25], "cores": pd.array([12, None], "Int64"), "rock": pd.Categorical(["sand", None])}
        return pd.DataFrame(columns, pd.Index(["Alma", "Brae"], name="well"))

    def fit():
        import giee, numpy as np
        return giee.solve(np.diag([2.0, 4.0]), np.array([1.0, 1.0]), niter=2)

    env.Flow("wells", wells), env.Flow("fit", fit), env.Paper("paper.tex")
    """
    body = r"\gieetable{wells}\par Fit \gieevalue[.2f]{fit.fitting_success} \gieevalue{fit.model.1} in "
    blank.write({"SConscript": script, "paper.tex": document(body + r"\gieevalue{fit.iterations} steps")}).scons()
    assert "well depth cores rock Alma 1.50 12 sand Brae 2.25 – – Fit 1.00 0.25 in 2 steps" in words(
        blank / "paper.pdf"
    )


def test_the_scan_skips_what_latex_does_not_run(tmp_path):
    text = r"""100\% \gieevalue{a} \\% \gieevalue{no}
    \begin{verbatim}\gieevalue{no}\end{verbatim} \iffalse \gieevalue{no} \fi
    \gieefigure* [trim={1 2 3 4}] { b } \input part \subimport{deep/}{leaf} \input{paper}"""
    (tmp_path / "deep").mkdir()
    files = {"paper": text, "part": r"\gieetable{c}", "deep/leaf": r"\input{twig}", "deep/twig": r"\gieevalue[d]{d}"}
    for name, content in files.items():
        (tmp_path / f"{name}.tex").write_text(content)
    found = scan(tmp_path / "paper.tex", os.path.isfile).mentions
    assert [(each.name, each.line) for each in found] == [("a", 1), ("b", 3), ("c", 1), ("d", 1)]
