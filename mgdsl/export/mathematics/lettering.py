"""Escapes users' text so that TeX prints it and never runs it, in pdfLaTeX and in Markdown."""

import re
import unicodedata
from itertools import groupby

_SMALL = "alpha beta gamma delta epsilon zeta eta theta iota kappa lambda mu nu xi pi rho sigma tau"
_OTHERS = "upsilon phi chi psi omega Gamma Delta Theta Lambda Xi Pi Sigma Phi Psi Omega"
GREEK = dict(zip("αβγδεζηθικλμνξπρστυφχψωΓΔΘΛΞΠΣΦΨΩ", f"{_SMALL} {_OTHERS}".split(), strict=True))
# Signs that mean something to TeX, Markdown or HTML, each as it is printed in mathematics.
_SIGNS = {
    **{sign: f"\\{sign}" for sign in "#$%&_{}"},
    "\\": r"\backslash", "^": r"\hat{\ }", "~": r"\sim", "`": r"\grave{\ }", "*": r"\ast",
    "[": r"\lbrack", "]": r"\rbrack", "|": r"\vert", "<": r"\lt", ">": r"\gt", '"': "{}''",
}  # fmt: skip
_ACCENTS = dict(zip("\u0300\u0301\u0302\u0303\u0304\u0306\u0307\u0308\u030a\u030b\u030c\u0327",
                    "`'^~=u.\"rHvc", strict=True))  # fmt: skip
_IN_PDFLATEX = {
    **{letter: f"\\ensuremath{{\\{name}}}" for letter, name in GREEK.items()},
    "ß": r"\ss", "ø": r"\o", "Ø": r"\O", "æ": r"\ae", "Æ": r"\AE", "œ": r"\oe", "ł": r"\l",
    "Ł": r"\L", "ı": r"\i", "–": "--", "—": "---", "‘": "`", "’": "'", "“": "``", "”": "''",
    "°": r"\ensuremath{^\circ}", "±": r"\ensuremath{\pm}", "×": r"\ensuremath{\times}",
    "≤": r"\ensuremath{\le}", "≥": r"\ensuremath{\ge}", "µ": r"\ensuremath{\mu}",
}  # fmt: skip
_MAX_RUN = 6  # of code points, which cannot break across lines


def printable(text: str) -> str:
    """Replaces the characters that cannot be printed with a space or a replacement mark."""
    return "".join(c if c.isprintable() else " " if c.isspace() else "\ufffd" for c in text)


def in_mathematics(text: str, font: str, latex: bool) -> str:
    """Escapes text for use inside a formula. `font` is a text command, such as `textit`."""
    pieces = []
    for is_sign, run in groupby(printable(text), _SIGNS.__contains__):
        if is_sign:
            pieces += [f"{{{_SIGNS[sign]}}}" for sign in run]
        else:
            words = "".join(run)
            pieces.append(f"\\{font}{{{_for_pdflatex(words) if latex else words}}}")
    return "".join(pieces)


def in_prose(text: str) -> str:
    """Escapes text for the body of a LaTeX document."""
    pieces = re.split(f"([{re.escape(''.join(_SIGNS))}])", printable(text))
    return "".join(
        _for_pdflatex(piece, r"\allowbreak") if piece not in _SIGNS
        else _SIGNS[piece] if piece in "#%&_{}"
        else f"\\ensuremath{{{{{_SIGNS[piece]}}}}}"
        for piece in pieces
    )  # fmt: skip


def _for_pdflatex(text: str, after_run: str = "") -> str:
    """What its fonts lack goes to `\\foreign`, with its UTF-16 units and its code points."""
    pieces: list[str] = []
    for known, run in groupby(text.replace("--", "-{}-"), lambda c: _letter(c) is not None):
        letters = "".join(run)
        if known:
            pieces += filter(None, map(_letter, letters))
            continue
        for start in range(0, len(letters), _MAX_RUN):
            part = letters[start : start + _MAX_RUN]
            points = " ".join(f"{ord(letter):04X}" for letter in part)
            units = part.encode("utf-16-be").hex()
            pieces.append(
                f"\\foreign{{{part}}}{{{units}}}{{{points}}}{after_run and after_run + '{}'}"
            )
    return "".join(pieces)


def _letter(letter: str) -> str | None:
    if letter.isascii():
        return letter
    if letter in _IN_PDFLATEX:
        return f"{{{_IN_PDFLATEX[letter]}}}"
    base, *marks = list(unicodedata.normalize("NFD", letter))
    if base.isascii() and base.isalpha() and len(marks) == 1 and marks[0] in _ACCENTS:
        return f"\\{_ACCENTS[marks[0]]}{{{base}}}"
    return None
