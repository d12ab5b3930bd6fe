"""Going on after an error, and suggesting what was meant."""

from collections.abc import Iterable, Iterator
from contextlib import contextmanager
from difflib import get_close_matches

from mgdsl.diagnostics import Diagnostic, ModelError, Note, Span

_MAX_SHOWN = 50


class ErrorLog:
    """Collects errors without repeats, so that checking can go on after the first.

    A `ModelError` without diagnostics stands for an error that has been logged already.
    """

    def __init__(self) -> None:
        self._found: dict[tuple[str, Span | None], Diagnostic] = {}

    def add(self, message: str, span: Span | None, hint: str | None = None, *notes: Note) -> None:
        """Logs one error."""
        self.extend([Diagnostic(message, span, hint, notes)])

    def extend(self, diagnostics: Iterable[Diagnostic]) -> None:
        """Logs diagnostics, except those whose message and place are logged already."""
        for diagnostic in diagnostics:
            self._found.setdefault((diagnostic.message, diagnostic.span), diagnostic)

    @contextmanager
    def caught(self) -> Iterator[None]:
        """Logs a `ModelError` that the block raises, and goes on unless the log is full."""
        try:
            yield
        except ModelError as failure:
            self.extend(failure.diagnostics)
            if len(self._found) >= _MAX_SHOWN:
                self.raise_any()

    def ordered(self) -> list[Diagnostic]:
        """The diagnostics to show, file by file and from top to bottom."""
        files: dict[str, int] = {}

        def place(diagnostic: Diagnostic) -> tuple[int, int, int]:
            span = diagnostic.span or Span("")
            return files.setdefault(span.file, len(files)), span.line, span.column

        return sorted(self._found.values(), key=place)[:_MAX_SHOWN]

    def raise_any(self, kind: type[ModelError] = ModelError) -> None:
        """Raises the logged diagnostics, if there are any, as one error of this kind."""
        if self._found:
            raise kind(*self.ordered()) from None


def nearest(name: str, names: Iterable[str]) -> str | None:
    """A hint that names the likeliest spelling, if any is close."""
    spellings = {each.lower(): each for each in sorted(names) if each != name}
    close = get_close_matches(name.lower()[:100], spellings, 1, 0.7 if len(name) > 4 else 0.6)
    return f"did you mean `{spellings[close[0]]}`?" if close else None
