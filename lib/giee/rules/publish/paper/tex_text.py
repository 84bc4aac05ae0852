"""Plain text as LaTeX that prints it as it stands, with the fonts of the smallest installation."""

import re
import unicodedata

_ASCII = {
    **{sign: f"\\{sign}" for sign in "%&#"},
    # Only the typewriter font has all of these in their ASCII places.
    **{sign: rf"\texttt{{\symbol{{{ord(sign)}}}}}" for sign in '_{}\\~^"`'},
    **{sign: rf"\ensuremath{{{sign}}}" for sign in "<>|"},
    "$": r"\ensuremath{\mathdollar}",
    "]": "{]}",  # which would end an optional argument
    "-": "-{}",  # two would join as a dash
    "'": "'{}",
}
_TEXT = {"–": "--{}", "—": "---{}", "‘": "`{}", "’": "'{}", "“": "``{}", "”": "''{}", "…": r"\dots{}", "\xa0": "~"}
_MATH_NAMES = r"""
    − - ± \pm ∓ \mp × \times ÷ \div · \cdot ⋅ \cdot ∗ \ast • \bullet ° ^\circ ∘ \circ ′ ' ″ '' † \dagger
    ≈ \approx ≃ \simeq ∼ \sim ≠ \neq ≡ \equiv ≤ \leq ≥ \geq ≪ \ll ≫ \gg ∝ \propto ∞ \infty √ \surd
    ∂ \partial ∇ \nabla ∑ \sum ∏ \prod ∫ \int ‖ \Vert ∥ \parallel ⊥ \perp ∈ \in ⊗ \otimes ⊕ \oplus ⟨ \langle ⟩ \rangle
    → \rightarrow ← \leftarrow ↔ \leftrightarrow ↑ \uparrow ↓ \downarrow ⇒ \Rightarrow ℓ \ell ⁄ / ∆ \Delta ⊤ \top
    α \alpha β \beta γ \gamma δ \delta ε \varepsilon ϵ \epsilon ζ \zeta η \eta θ \theta ϑ \vartheta ι \iota κ \kappa
    λ \lambda μ \mu µ \mu ν \nu ξ \xi ο o π \pi ρ \rho σ \sigma ς \varsigma τ \tau υ \upsilon φ \varphi ϕ \phi χ \chi
    ψ \psi ω \omega Γ \Gamma Δ \Delta Θ \Theta Λ \Lambda Ξ \Xi Π \Pi Σ \Sigma Υ \Upsilon Φ \Phi Ψ \Psi Ω \Omega
""".split()  # noqa: SIM905
_MATH = dict(zip(_MATH_NAMES[::2], _MATH_NAMES[1::2], strict=True))
_GREEK_CAPITALS = dict(zip("ΑΒΕΖΗΙΚΜΝΟΡΤΧ", "ABEZHIKMNOPTX", strict=True))
_ACCENTS = dict(zip("\u0300\u0301\u0302\u0303\u0304\u0306\u0307\u0308\u030a\u030b\u030c", "`'^~=u.\"rHv", strict=True))
_ACCENTS |= {"\u0323": "d", "\u0327": "c"}
_SCRIPTS = {"<super>": r"\textsuperscript", "<sub>": r"\textsubscript"}


def tex_text(text: str) -> str:
    """Escape any text. Runs of white space become one space."""
    words = re.sub(r"[^\S\xa0]+", " ", unicodedata.normalize("NFC", text))
    return "".join(map(_letter, re.findall(".[\u0300-\u036f]*", words)))


def tex_number(printed: str) -> str:
    """Typeset a number that Python has formatted, with a true minus sign and any power of ten."""
    if match := re.fullmatch(r"(.*\d\.?)[eE]([+-]\d+)", printed):
        return rf"{tex_number(match[1])}\ensuremath{{{{}}\times10^{{{int(match[2])}}}}}"
    return tex_text(printed.replace("-", "−").replace("inf", "∞"))


def _letter(letter: str) -> str:
    """``letter`` is one character, with any combining accents."""
    if letter in _ASCII or letter in _TEXT:
        return (_ASCII | _TEXT)[letter]
    if letter in _MATH:
        return rf"\ensuremath{{{_MATH[letter]}}}"
    if letter.isascii():
        return letter if letter.isprintable() else f"[U+{ord(letter):04X}]"
    if letter in _GREEK_CAPITALS:
        return _GREEK_CAPITALS[letter]
    parts = unicodedata.normalize("NFD", letter)
    if len(parts) == 2 and parts[1] in _ACCENTS and (parts[0].isascii() or parts[0] in _MATH):
        base = r"\i" if parts[0] == "i" and parts[1] < "\u0320" else _letter(parts[0])
        return rf"\{_ACCENTS[parts[1]]}{{{base}}}"
    if len(letter) > 1:
        return "".join(map(_letter, letter))
    if (plain := unicodedata.normalize("NFKC", letter)) != letter:  # such as ², ½ or a thin space
        script = _SCRIPTS.get(unicodedata.decomposition(letter).partition(" ")[0], "")
        return f"{script}{{{tex_text(plain)}}}"
    known = rf"\gieecharacter{{{letter}}}{{{ord(letter):04X}}}"
    return known if letter.isprintable() else f"[U+{ord(letter):04X}]"
