"""A document of headings, prose and formulas, written as LaTeX or as Markdown."""

import re
from collections.abc import Iterable
from dataclasses import dataclass

from mgdsl.export.mathematics.lettering import in_prose, printable
from mgdsl.export.mathematics.notation import BREAK, unbroken, width


@dataclass(frozen=True)
class Heading:
    """The title of the document or of a section."""

    level: int  # 1 for the title
    text: str


@dataclass(frozen=True)
class Prose:
    """A paragraph. Unless it is the export's `own` text, it is escaped."""

    text: str
    own: bool = False  # written here, so what stands between dollar signs is mathematics


@dataclass(frozen=True)
class Display:
    """A displayed formula, with the name and the comment to print above it."""

    tex: str
    label: str = ""
    remark: str = ""


Part = Heading | Prose | Display

_PREAMBLE = r"""\documentclass[10pt]{article}
\usepackage[a4paper,margin=22mm]{geometry}
\usepackage{amsmath,amssymb,iftex}
\newcommand{\lt}{<}
\newcommand{\gt}{>}
% Letters that pdfLaTeX has no font for are shown as code points, and are copied as themselves.
% LuaLaTeX and XeLaTeX print them, given a font: \usepackage{fontspec}\setmainfont{...}
\ifPDFTeX
  \DeclareRobustCommand{\foreign}[3]{\mbox{\pdfliteral page{/Span<</ActualText<feff#2>>>BDC}%
    \normalfont\tiny[#3]\pdfliteral page{EMC}}}
\else
  \DeclareRobustCommand{\foreign}[3]{#1}
\fi
\newcommand{\entry}[2]{\par\addvspace{5pt}%
  {\raggedright\small\texttt{#1}\quad\textit{#2}\par}\nobreak}
% A formula is a paragraph, so that TeX breaks it over lines and pages at the marked places.
\newcommand{\formula}[1]{{%
  \leftskip=4em \rightskip=0pt plus 1.5\hsize \parskip=2pt
  \lineskip=4pt \lineskiplimit=3pt \linepenalty=300 \binoppenalty=10000 \relpenalty=10000
  \thinmuskip=3mu \medmuskip=4mu \thickmuskip=5mu
  \noindent\hspace*{-2em}$\displaystyle #1$\par}\smallskip}
\setlength{\parindent}{0pt}
\setlength{\parskip}{4pt}
\setlength{\emergencystretch}{3em}
\setcounter{secnumdepth}{0}
\begin{document}
"""
_SECTIONS = {1: r"{\LARGE\raggedright %s\par}\medskip", 2: r"\section*{%s}", 3: r"\subsection*{%s}"}
_MARKDOWN_WIDTH = 95


def latex(parts: Iterable[Part]) -> str:
    """The parts as a complete LaTeX document."""
    return _PREAMBLE + "\n\n".join(map(_latex, parts)) + "\n\\end{document}\n"


def _latex(part: Part) -> str:
    if isinstance(part, Heading):
        return _SECTIONS[part.level] % in_prose(part.text)
    if isinstance(part, Prose):
        return part.text if part.own else _short_lines(in_prose(part.text))
    entry = rf"\entry{{{in_prose(part.label)}}}{{{_short_lines(in_prose(part.remark))}}}" + "\n"
    tex = re.sub(rf"{BREAK}(\d)", lambda mark: f"\n  \\penalty{int(mark[1]) * 250} ", part.tex)
    return (entry if part.label or part.remark else "") + rf"\formula{{{tex}}}"


def _short_lines(tex: str) -> str:
    """TeX reads a line into a buffer of fixed size."""
    return re.sub(r"(.{90,}?[^\\ ]) +(?=\S)", "\\1\n", tex)


def markdown(parts: Iterable[Part]) -> str:
    """The parts as Markdown, with formulas between `$$`."""
    return "\n\n".join(map(_markdown, parts)) + "\n"


def _markdown(part: Part) -> str:
    if isinstance(part, Heading):
        return f"{'#' * part.level} {_escaped(part.text)}"
    if isinstance(part, Prose):
        return part.text if part.own else _escaped(part.text)
    label = part.label and f"**{_escaped(part.label)}**"
    entry = ": ".join(filter(None, [label, _escaped(part.remark)]))
    first, *rest = _lines(part.tex)
    if rest:
        rows = [f"& {first}", *(rf"& \qquad {{}} {line}" for line in rest)]
        first = "\\begin{aligned}\n" + " \\\\\n".join(rows) + "\n\\end{aligned}"
    return (entry and f"{entry}\n\n") + f"$$\n{{}}{first}\n$$".replace("{}\\begin", "\\begin")


def _escaped(text: str) -> str:
    text = re.sub(r"[\\`*_\[\]$#|~!]|^[-+=]|(?<=\d)[.)](?= )", r"\\\g<0>", printable(text).strip())
    return text.replace("&", "&amp;").replace("<", "&lt;").replace(">", "&gt;")


def _lines(tex: str) -> list[str]:
    """Each line ends at the best break in the last two thirds of what fits on it."""
    first, *marked = tex.split(BREAK)
    pieces = [(0, first), *((int(piece[0]), piece[1:]) for piece in marked)]
    widths = [width(text) for _, text in pieces]
    lines, start = [], 0
    while start < len(pieces):
        stop, used, candidates = start + 1, widths[start], []
        while stop < len(pieces):
            candidates.append((used < _MARKDOWN_WIDTH / 3, pieces[stop][0], -stop))
            used += widths[stop]
            if used > _MARKDOWN_WIDTH:
                stop = -min(candidates)[2]
                break
            stop += 1
        lines.append(unbroken("".join(text for _, text in pieces[start:stop])).strip())
        start = stop
    return lines
