"""From LaTeX to the MathML that browsers draw by themselves."""

import contextlib
import html
import re
import unicodedata
from xml.etree import ElementTree

from latex2mathml.converter import convert_to_element

# latex2mathml lines up the columns of align* only.
ALIGNED = re.compile(r"\\(begin|end)\{(?:aligned|align|split)\}")
UNDRAWN = re.compile(r"\\label\{[^{}]*\}|\\no(?:number|tag)\b|\\(?:begin|end)\{equation\*?\}|(?<=\\operatorname)\*")
UNSAFE_ATTRIBUTES = ("href", "style", "class", "id", "xmlns")
# Chromium ignores mathvariant, so these become Unicode's mathematical letters.
VARIANTS = {
    "bold": "BOLD",
    "italic": "ITALIC",
    "bold-italic": "BOLD ITALIC",
    "double-struck": "DOUBLE-STRUCK",
    "script": "SCRIPT",
    "fraktur": "FRAKTUR",
    "sans-serif": "SANS-SERIF",
    "monospace": "MONOSPACE",
}
PARTS = {"mfrac": 2, "mroot": 2, "msub": 2, "msup": 2, "msubsup": 3, "mover": 2, "munder": 2}
BEFORE_A_SIGN = {*"=≈<>≤≥←→,(["}
THIN_SPACE = "0.167em"


def to_mathml(latex: str, *, is_block: bool) -> str:
    """Return a ``<math>`` element, with all its text escaped.

    Raises:
        ValueError: if the LaTeX is faulty, or has a command that cannot be converted.
    """
    bare = re.sub(r"\\.", "", latex, flags=re.DOTALL)
    if bare.count("{") != bare.count("}"):
        raise ValueError("its braces do not match")
    latex = UNDRAWN.sub("", latex)
    try:
        math = convert_to_element(ALIGNED.sub(r"\\\1{align*}", latex), display="block" if is_block else "inline")
    except Exception as error:  # the library's errors have no common base, and mostly no message
        words = re.sub(r"(?<=[a-z])(?=[A-Z])", " ", type(error).__name__.removesuffix("Error")).lower()
        raise ValueError(f"it is not valid LaTeX ({words})") from None
    for element in math.iter():
        text = element.text = html.unescape(element.text or "")
        if element.tag != "mtext" and re.match(r"\\[A-Za-z]", text):
            raise ValueError(f"the command {text} is not known")
        if (element.tag, text) == ("mi", "&") and r"\&" not in latex:
            raise ValueError("its & is outside a matrix or an aligned block")
        if len(element) < PARTS.get(element.tag, 0):
            raise ValueError("it is not valid LaTeX (a command lacks an argument)")
        for name in UNSAFE_ATTRIBUTES:
            element.attrib.pop(name, None)
        _match_latex(element, text)
    for element in math.iter("msup"):
        if element[1].text in ("′", "″", "‴"):  # these are raised already
            element.tag = "mrow"
    for row in math.iter("mrow"):
        _space_row(row)
    return ElementTree.tostring(math, encoding="unicode", short_empty_elements=False)


def _match_latex(element: ElementTree.Element, text: str) -> None:
    """Mend a symbol that a browser would draw otherwise than LaTeX does."""
    if style := VARIANTS.get(element.get("mathvariant", "")):
        element.text = "".join(_styled(character, style) for character in text)
        element.set("mathvariant", "normal")
    elif element.tag == "mi" and len(text) == 1 and "Α" <= text <= "Ω":
        element.set("mathvariant", "normal")
    elif element.tag == "mi" and text in ("±", "∓"):
        element.tag = "mo"
    elif element.tag == "mo" and text == "*":
        element.text = "∗"  # the plain asterisk is raised already, and floats off as a superscript
    elif element.tag == "mo" and text in ("|", "‖", "/", "∇", "∂") and "minsize" not in element.attrib:
        element.attrib |= {"lspace": "0", "rspace": "0"}
        element.attrib.setdefault("stretchy", "true" if element.get("fence") == "true" else "false")
    elif element.tag == "mo" and text == "¯":
        element.text = "―"  # or a \bar is so short that it reads as a dot


def _styled(character: str, style: str) -> str:
    name = re.sub(r"^(LATIN|GREEK) |LETTER |LUNATE ", "", unicodedata.name(character, ""))
    for full_name in f"MATHEMATICAL {style} {name}", f"{style} {name}":
        with contextlib.suppress(KeyError):
            return unicodedata.lookup(full_name)
    return character


def _space_row(row: ElementTree.Element) -> None:
    """Set "sin" apart from the letters beside it, and a sign close to its number, as LaTeX does."""

    def is_function(element: ElementTree.Element) -> bool:
        base = element[0] if element.tag in ("msub", "msup", "msubsup") and len(element) else element
        return base.tag == "mi" and len(base.text or "") > 1

    for place in range(len(row) - 1, 0, -1):
        pair = row[place - 1], row[place]
        if pair[0].text in BEFORE_A_SIGN and pair[1].text in ("−", "+", "±"):
            pair[1].set("form", "prefix")
        if any(map(is_function, pair)) and not any(each.tag in ("mo", "mspace") for each in pair):
            row.insert(place, ElementTree.Element("mspace", width=THIN_SPACE))
