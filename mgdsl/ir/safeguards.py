"""Private first-stage declarations of the library, which give way to a variant that breaks them.

A *safeguard* is a private constraint that rules out an impossible use of the library's public
variables. A user can neither drop nor replace a private name. So if a variant drops or reshapes
what a safeguard mentions, the safeguard is left out, where any other statement would be an error.
"""

from collections.abc import Iterable
from dataclasses import replace

from mgdsl.diagnostics import Diagnostic, Span
from mgdsl.ir.sources import Source
from mgdsl.syntax import tree


def without_broken_safeguards(
    sources: list[Source], diagnostics: Iterable[Diagnostic]
) -> list[Source] | None:
    """The sources without the private library statements that have errors.

    Gives None if there are no such statements.
    """
    places = [each.span for each in diagnostics if each.span]
    trimmed = [
        replace(source, statements=tuple(s for s in source.statements if not _broken(s, places)))
        if source.shipped and not source.joins
        else source
        for source in sources
    ]
    pairs = zip(sources, trimmed, strict=True)
    return trimmed if any(len(a.statements) > len(b.statements) for a, b in pairs) else None


def _broken(statement: tree.Statement, places: list[Span]) -> bool:
    if not isinstance(statement, tree.Declaration) or not statement.name.text.startswith("_"):
        return False
    span = statement.span
    lines = range(span.line, (span.end_line or span.line) + 1)
    return any(place.file == span.file and place.line in lines for place in places)
