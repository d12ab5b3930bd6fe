"""Converts between spans and the positions of the Language Server Protocol."""

import re
from pathlib import Path

from lsprotocol import types
from pygls.uris import from_fs_path

from mgdsl.diagnostics import Span

_CODECS = {"utf-8": ("utf-8", 1), "utf-16": ("utf-16-le", 2), "utf-32": ("utf-32-le", 4)}


def lines_of(text: str) -> list[str]:
    """Unlike `splitlines`, which also breaks at form feeds and other separators."""
    return re.split(r"\r\n?|\n", text)


class Places:
    """Converts positions for one editor, which counts columns in code units of its own encoding."""

    def __init__(self, encoding: str, uris: dict[Path, str]) -> None:
        """`uris` are those of the open files, spelled as the editor does."""
        self._codec, self._bytes = _CODECS[encoding]
        self._uris = uris

    def units(self, text: str) -> int:
        """The length of a text in the editor's code units."""
        return len(text.encode(self._codec, "surrogatepass")) // self._bytes

    def column(self, line: str, character: int) -> int:
        """The column, in characters and counted from 1, of an editor's offset in a line."""
        before = line.encode(self._codec, "surrogatepass")[: character * self._bytes]
        return len(before.decode(self._codec, "ignore")) + 1

    def range(self, span: Span) -> types.Range:
        """The protocol's range for a span. A span of several lines is cut to its first line."""
        line, start = max(span.line - 1, 0), max(span.column - 1, 0)
        if span.source is None:
            return types.Range(types.Position(line, 0), types.Position(line, 0))
        single = span.end_line in (None, span.line)
        stop = (span.end_column or span.column + 1) - 1 if single else len(span.source)
        ends = (types.Position(line, self.units(span.source[:at])) for at in (start, stop))
        return types.Range(*ends)

    def location(self, span: Span) -> types.Location:
        """The protocol's location, which is a file's URI and a range, for a span."""
        path = Path(span.file).resolve()
        return types.Location(
            self._uris.get(path) or from_fs_path(str(path)) or "", self.range(span)
        )
