"""Errors and warnings as data. They are rendered in `mgdsl.report.diagnostics`."""

from dataclasses import dataclass
from typing import Literal


@dataclass(frozen=True, slots=True)
class Span:
    """A range of text in a file, with lines and columns counted from 1.

    In a table, the line and the column are those of a cell.
    """

    file: str
    line: int = 1
    column: int = 1
    end_line: int | None = None
    end_column: int | None = None  # one past the last character
    source: str | None = None  # the text of `line`, where there is one to show

    def __str__(self) -> str:
        return f"{self.file}:{self.line}:{self.column}"


@dataclass(frozen=True, slots=True)
class Note:
    """A remark on a diagnostic, which usually points to a second place."""

    message: str
    span: Span | None = None


@dataclass(frozen=True, slots=True)
class Diagnostic:
    """One error, warning or note: what is wrong, where it is, and a hint on how to mend it."""

    message: str
    span: Span | None = None
    hint: str | None = None
    notes: tuple[Note, ...] = ()
    severity: Literal["error", "warning", "note"] = "error"

    def __str__(self) -> str:
        place = f"{self.span}: " if self.span else ""
        hint = f" ({self.hint})" if self.hint else ""
        return f"{place}{self.message}{hint}"


class ModelError(Exception):
    """Errors in a model or its data, or the reasons why it cannot be solved exactly."""

    def __init__(self, *diagnostics: Diagnostic) -> None:
        super().__init__(*diagnostics)
        self.diagnostics = diagnostics

    def __str__(self) -> str:
        return "\n".join(map(str, self.diagnostics))


def error(
    message: str, span: Span | None = None, hint: str | None = None, *notes: Note
) -> ModelError:
    """Builds a `ModelError` with one diagnostic, for the caller to raise."""
    return ModelError(Diagnostic(message, span, hint, notes))
