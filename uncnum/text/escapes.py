"""Users' text stays text in LaTeX, Markdown, HTML and CSV."""

from __future__ import annotations

import html
import re

_SCRIPTS = {"super": "⁰¹²³⁴⁵⁶⁷⁸⁹⁻⁺", "sub": "₀₁₂₃₄₅₆₇₈₉₋₊"}
_SIGN_NAMES = (
    "pm mp infty cdot cdot times div leq geq neq approx sim propto to leftarrow surd partial sum "
    "int nabla prime ell hbar perp parallel angle langle rangle Delta epsilon vartheta phi varrho"
)
_SIGNS = zip("±∓∞·⋅×÷≤≥≠≈∼∝→←√∂∑∫∇′ℓħ⊥∥∠⟨⟩∆ϵϑϕϱ", _SIGN_NAMES.split(), strict=True)
# Greek capitals that look like Latin ones, and the signs for kelvin and ångström.
_ALIKE = zip("ΑΒΕΖΗΙΚΜΝΟΡΤΥΧ\u212a\u212b", "ABEZHIKMNOPTYXK\u00c5", strict=True)
_GREEK_NAMES = (
    "alpha beta gamma delta varepsilon zeta eta theta iota kappa lambda mu nu xi o pi rho "
    "varsigma sigma tau upsilon varphi chi psi omega Gamma Delta Theta Lambda Xi Pi Sigma Phi Psi "
    "Omega mu Omega"
)
_GREEK = zip("αβγδεζηθικλμνξοπρςστυφχψωΓΔΘΛΞΠΣΦΨΩ\u00b5\u2126", _GREEK_NAMES.split(), strict=True)
_LATEX = str.maketrans(
    {character: "\\" + character for character in "&%$#_{}"}
    | {letter: "o" if name == "o" else rf"\ensuremath{{\{name}}}" for letter, name in _GREEK}
    | {sign: rf"\ensuremath{{\{name}}}" for sign, name in _SIGNS}
    | dict(_ALIKE)
    | {
        "\\": r"\textbackslash{}",
        "~": r"\textasciitilde{}",
        "^": r"\textasciicircum{}",
        "<": r"\textless{}",
        ">": r"\textgreater{}",
        "|": r"\textbar{}",
        "[": "{[}",  # after a row's \\, these two would be read as options
        "*": "{*}",
        "\u2212": r"\ensuremath{-}",
        "\u00a0": "~",
        "\u2009": r"\,",
        "\u202f": r"\,",
        "℃": r"\ensuremath{{}^\circ}C",
        "°": r"\ensuremath{{}^\circ}",
    }
)


def one_line(text: str) -> str:
    """No line breaks, and no control characters for a terminal to obey."""
    return re.sub(r"[\x00-\x1f\x7f-\x9f\u2028\u2029]+", " ", text)


def latex_text(text: str) -> str:
    text = re.sub(r"-(?=-)|,(?=,)|[!?`](?=`)|'(?=')", r"\g<0>{}", one_line(text).translate(_LATEX))
    for place, digits in _SCRIPTS.items():
        text = re.sub(f"[{digits}]+", rf"\\text{place}script{{\g<0>}}", text)
        text = text.translate(str.maketrans(digits, "0123456789-+"))
    return text


def markdown_text(text: str) -> str:
    return html.escape(re.sub(r"([\\|*_`\[\]$~])", r"\\\1", one_line(text)), quote=False)


def html_text(text: str) -> str:
    return html.escape(text).replace("$", "<span>$</span>")  # notebooks read $...$ as maths


def csv_text(text: str) -> str:
    text = one_line(text)
    return "'" + text if text.lstrip().startswith(("=", "+", "-", "@")) else text
