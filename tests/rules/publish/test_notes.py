"""A chapter's notes.md, and its equations."""

import re
from xml.etree import ElementTree

import pytest

from giee.rules.publish.gallery.mathml import to_mathml

NOTES = r"""An opening, with $x^2$ and prices of $5 and $6. <script>alert(1)</script>

## The slope

$$0 \approx F m - d$$

![](slope "time.samples=7")

| Symbol | Meaning |
| --- | --- |
| $d$ | data |

```python
x = "<b>"
```

See [the tide](#tide), [its chapter](../ch2_tides/notes.md), [the code](story.py), [below](#last-words) and
![a sketch](<my sketch.svg>), or ![afar](https://example.org/a.png).

## Last words
"""
FAULTY = r"""![](wav)

![](wave "sin.frequency=3")

![](slope "time.sample=3")

Some $\frac{1}{2$ and
$\nonsuch x$ and [a link](storey.py).

![](wave)
"""


@pytest.mark.long
def test_figures_stand_within_the_notes_and_every_link_works_from_figs(paper):
    paper.write({"ch1_waves/notes.md": NOTES, "ch1_waves/my sketch.svg": "<svg/>"})
    assert "warning" not in paper.scons()
    page = re.search("<article.*</article>", (paper / "figs/chapter-ch1_waves.html").read_text(), re.DOTALL)[0]
    parts = ["An opening,", 'display="block"', '<figure id="slope"', "<table>", "Last words", '<figure id="wave"']
    assert [*map(page.index, parts)] == sorted(map(page.index, parts))
    assert page.count("<math") == 3 and "$5 and $6" in page and "<script" not in page and '"<b>"' not in page
    for text in [
        "scons view slope time.samples=7",
        'href="chapter-ch2_tides.html#tide">the tide',
        'href="chapter-ch2_tides.html">its chapter',
        'href="../ch1_waves/story.py">the code',
        'href="#section/last-words">below',
        'src="../ch1_waves/my%20sketch.svg"',
        '<a href="https://example.org/a.png">afar',
    ]:
        assert text in page
    (paper / "ch1_waves/my sketch.svg").unlink()
    assert "line 18: there is no figure or file 'my sketch.svg'" in paper.scons()
    (paper / "ch1_waves/notes.md").unlink()
    paper.scons()
    assert "Last words" not in paper.gallery()


@pytest.mark.long
def test_each_fault_in_the_notes_is_named_in_every_build_and_stops_none(paper):
    paper.write({"ch1_waves/notes.md": FAULTY})
    for words in ["burn", "build"], []:
        assert re.findall("warning: ch1_waves/notes.md, line (.*)", paper.scons(*words)) == [
            "1: there is no figure or file 'wav'. Did you mean 'wave'?",
            "3: wave is made from no step 'sin'. Did you mean 'sine'?",
            "5: step ch1_waves/time has no parameter 'sample'. Did you mean 'samples'?",
            r"7: the equation $\frac{1}{2$ is shown as typed, since its braces do not match.",
            r"8: the equation $\nonsuch x$ is shown as typed, since the command \nonsuch is not known.",
            "8: there is no figure or file 'storey.py'.",
            "10: the figure wave has a place already, so this is only a link to it.",
        ]
    assert paper.gallery().count('class="entry"') == 4 and "time.sample=" not in paper.gallery()


@pytest.mark.parametrize(
    ("latex", "tags", "text"),
    [
        (r"\frac{a}{b^2}", {"mfrac", "msup"}, "ab2"),
        (r"\begin{aligned} 0 &\approx a \\ 1 &< b \end{aligned}", {"mtable"}, "0≈a1<b"),
        (r"\begin{bmatrix} F \\ \epsilon A \end{bmatrix}", {"mtable"}, "[FϵA]"),
        (r"\mathbf{F}^* \boldsymbol{\alpha} \mathbf 0", {"msup"}, "𝐅∗𝜶𝟎"),
        (r"\begin{equation} \operatorname*{min}_m x \label{eq:a} \end{equation}", {"mi"}, "minmx"),
        (r"f' \pm \Delta", {"mo"}, "f′±Δ"),
        (r"a \sin x", {"mspace"}, "asinx"),
        (r"\text{<script>}", {"mtext"}, "<script>"),
    ],
)
def test_an_equation_becomes_well_formed_mathml(latex, tags, text):
    math = ElementTree.fromstring(to_mathml(latex, is_block=True))
    assert tags <= {each.tag for each in math.iter()} and "".join(math.itertext()) == text


@pytest.mark.parametrize(
    "latex", [r"x^", r"x_1_2", r"\left( x", r"\frac{a}", r"\begin{matrix} a", r"\alpah", "a}", "a & b"]
)
def test_a_faulty_equation_is_refused(latex):
    with pytest.raises(ValueError, match=r"LaTeX|braces|not known|outside"):
        to_mathml(latex, is_block=False)


def test_an_equation_holds_no_link():
    assert "href" not in to_mathml(r"\href{https://example.org}{a}", is_block=False)


def test_mathematics_that_markdown_would_spoil_is_typeset_or_warned_of(paper):
    lines = [
        r"\begin{equation}",
        "y = x^2",
        r"\end{equation}",
        "",
        r"So \(x\).",
        "",
        "| a | b |",
        "| - | - |",
        "| $|x|$ | c |",
    ]
    (paper / "ch1_waves/notes.md").write_text("\n".join(lines))
    output = paper.scons()
    assert "5: mathematics goes between dollar signs" in output and "9: a | ends a table's cell" in output
    assert "<msup>" in paper.gallery() and r"\begin" not in paper.gallery()
