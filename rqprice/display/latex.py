"""Escape text for LaTeX, and typeset the model's symbols in math mode."""

import re

from rqprice.files.markdown import printable

_GREEK = dict(
    zip(
        "αβγδεζηθικλμνξπρστυφχψωΓΔΘΛΞΠΣΦΨΩ",
        """alpha beta gamma delta varepsilon zeta eta theta iota kappa lambda mu nu xi pi rho sigma
        tau upsilon phi chi psi omega Gamma Delta Theta Lambda Xi Pi Sigma Phi Psi Omega""".split(),
        strict=True,
    )
)
_SIGNS = {"≤": "leq", "≥": "geq", "±": "pm", "×": "times", "÷": "div", "≈": "approx", "·": "cdot"}
_IN_MATH = {char: f"\\{name} " for char, name in (_GREEK | _SIGNS).items()}
_IN_MATH |= {"µ": r"\mu ", "−": "-", "*": "^*"}
_IN_TEXT = {char: f"\\{char}" for char in "#$%&_{}"} | {
    "\\": r"\textbackslash{}",
    "^": r"\textasciicircum{}",
    "~": r"\textasciitilde{}",
    "<": r"\textless{}",
    ">": r"\textgreater{}",
    "|": r"\textbar{}",
    "`": r"\textasciigrave{}",
    "[": "{[}",  # At the start of a row, these two would be read as part of the last line's end.
    "*": "{*}",
    "–": "--",
    "…": r"\dots{}",
}
_LATIN = "[QRpzKcLhb]"
_MATH = re.compile(
    rf"""(
        Δ(?:π|{_LATIN}\b) | π\*                # Δπ, ΔQ, and the best profit
      | (?<![^\s(]){_LATIN}(?==|\*$|\ [≤≥])    # K=45, Q* and R ≥ Q
      | (?<=[≤≥]\ ){_LATIN}\b
      | (?<=^Price\ )p$ | (?<=quantity\ )Q$ | (?<=point\ )R$ | (?<=noise\ )z$
      | ^[-+](?=\d[\d,.]*%?$)                  # A number's sign
      | [{"".join(_GREEK)}{"".join(_SIGNS)}µ−]
    )((?<={_LATIN})\*$)?""",
    re.VERBOSE,
)


def latex(text: str, symbols: bool = False) -> str:
    """Escape `text` for LaTeX, and put Greek letters and the model's symbols in math mode.

    If `symbols` is True, a cell that is a single letter such as K is also set as a symbol.
    """
    text = printable(text)
    if symbols and (letter := re.fullmatch(rf"({_LATIN})(, .*)?", text)):
        return f"${letter[1]}${latex(letter[2] or '')}"
    parts = []
    done = 0
    for match in _MATH.finditer(text):
        math = "".join(_IN_MATH.get(char, char) for char in match[0]).strip()
        parts += [_escaped(text[done : match.start()]), f"${math}$"]
        done = match.end()
    return "".join([*parts, _escaped(text[done:])])


def _escaped(text: str) -> str:
    unjoined = re.sub("-(?=-)", "-\0", text)  # Two hyphens would become a dash.
    return "".join(_IN_TEXT.get(char, char) for char in unjoined).replace("\0", "{}")
