"""Presents diagnostics as text that shows the source line, or as JSON for a program."""

import os
import traceback
import unicodedata
from collections.abc import Iterable, Iterator
from contextlib import contextmanager
from pathlib import Path
from typing import TYPE_CHECKING

import click

from mgdsl.diagnostics import Diagnostic, ModelError, Note, Span

if TYPE_CHECKING:
    from mgdsl.results.schema import DiagnosticEntry, Position

_COLOURS = {"error": "red", "warning": "yellow", "note": "cyan"}
_MAX_WIDTH = 110  # characters of a source line; a longer one is cut around its caret


def render(diagnostic: Diagnostic, *, colour: bool = False) -> str:
    """Returns a diagnostic as text, with its source line marked and its notes and hint below."""

    def paint(text: str, shade: str | None = None) -> str:
        return click.style(text, fg=shade, bold=True) if colour else text

    spans = [diagnostic.span, *(note.span for note in diagnostic.notes)]
    margin = " " * max(len(str(span.line)) if span else 1 for span in spans)

    def excerpt(span: Span | None, mark: str, shade: str) -> list[str]:
        if span is None:
            return []
        lines = [f"{margin}{paint('-->', 'blue')} {_printable(str(span))}"]
        if span.source is not None:
            text, indent, length = _window(span, span.source)
            lines.append(f"{paint(f'{span.line:>{len(margin)}} |', 'blue')} {text}".rstrip())
            lines.append(
                f"{margin} {paint('|', 'blue')} {' ' * indent}{paint(mark * length, shade)}"
            )
        return lines

    shade = _COLOURS[diagnostic.severity]
    lines = [paint(diagnostic.severity, shade) + paint(f": {_printable(diagnostic.message)}")]
    lines += excerpt(diagnostic.span, "^", shade)
    for note in diagnostic.notes:
        lines.append(f"{margin} {paint('= note', 'blue')}: {_printable(note.message)}")
        lines += excerpt(note.span, "-", "blue")
    if diagnostic.hint:
        lines.append(f"{margin} {paint('= hint', 'green')}: {_printable(diagnostic.hint)}")
    return "\n".join(lines)


def show(diagnostics: Iterable[Diagnostic]) -> None:
    """Prints diagnostics to standard error. Click removes the colours if that is no terminal."""
    for diagnostic in diagnostics:
        click.echo(render(diagnostic, colour=not os.environ.get("NO_COLOR")) + "\n", err=True)


def as_json(diagnostic: Diagnostic) -> "DiagnosticEntry":
    """Returns a diagnostic in the form that documents and `--json` use."""
    return {
        "severity": diagnostic.severity,
        "message": diagnostic.message,
        **_place(diagnostic.span),
        "hint": diagnostic.hint,
        "notes": [{"message": note.message, **_place(note.span)} for note in diagnostic.notes],
    }


def diagnostics_of(failure: Exception) -> tuple[Diagnostic, ...]:
    """Returns what to tell the user about an exception.

    Anything but a `ModelError` or a lack of memory is reported as a bug in mgdsl.
    """
    if isinstance(failure, ModelError):
        return failure.diagnostics
    if isinstance(failure, MemoryError):
        return (Diagnostic("mgdsl ran out of memory"),)
    package = Path(__file__).parents[1]
    calls = [
        f"{Path(frame.filename).relative_to(package.parent).as_posix()}:{frame.lineno}"
        for frame in traceback.extract_tb(failure.__traceback__)
        if Path(frame.filename).is_relative_to(package)
    ]
    notes = (Note(f"it arose at {', called from '.join(calls[:-5:-1])}"),) if calls else ()
    message = f"internal error in mgdsl: {type(failure).__name__}: {failure}".removesuffix(": ")
    hint = "this is a bug in mgdsl and not in the model; please report it with this message"
    return (Diagnostic(message, hint=hint, notes=notes),)


@contextmanager
def collecting(errors: list[Diagnostic]) -> Iterator[None]:
    """Adds any exception in the block to `errors`, so that the steps after it still run."""
    try:
        yield
    except Exception as failure:
        errors.extend(diagnostics_of(failure))


def _place(span: Span | None) -> "Position":
    if span is None:
        return {"file": None, "line": None, "column": None}
    return {"file": span.file, "line": span.line, "column": span.column}


def _printable(text: str) -> str:
    """Replaces each character that could control a terminal by one that is harmless."""
    if text.isprintable():
        return text
    return "".join(c if c.isprintable() else " " if c.isspace() else "\ufffd" for c in text)


def _window(span: Span, source: str) -> tuple[str, int, int]:
    """Returns the part of a line to show, and its mark's start and length in terminal cells."""
    start = span.column - 1
    if span.end_column is None:
        end = start + 1
    else:
        end = span.end_column - 1 if span.end_line in (None, span.line) else len(source.rstrip())
    left = 0 if end <= _MAX_WIDTH or start < _MAX_WIDTH // 2 else start - _MAX_WIDTH // 3
    right = left + _MAX_WIDTH
    lead = "... " if left else ""
    text = lead + _printable(source[left:right]) + (" ..." if source[right:].strip() else "")
    before, marked = _printable(source[left:start]), _printable(source[start : min(end, right)])
    return text, len(lead) + _cells(before), max(_cells(marked), 1)


def _cells(text: str) -> int:
    """Returns the number of terminal cells that a text takes."""
    wide = sum(unicodedata.east_asian_width(c) in "WF" for c in text)
    return len(text) + wide - sum(unicodedata.category(c) == "Mn" for c in text)
