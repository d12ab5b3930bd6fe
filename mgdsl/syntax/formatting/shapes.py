"""The shapes that a statement is made of, and how each one breaks when it is too wide.

A comment always ends its line. The source had a line break at the same place, so that is legal.
"""

from __future__ import annotations

from collections.abc import Sequence
from dataclasses import dataclass
from itertools import pairwise
from math import inf
from typing import Literal

WIDTH = 100
STEP = 4  # of indentation


@dataclass(frozen=True)
class Comment:
    """A comment on a line of its own."""

    text: str
    apart: bool  # a blank line stands above it


class Page:
    """The lines that have been written so far, and the line that is being written."""

    def __init__(self, width: int) -> None:
        self.width = width
        self.lines: list[str] = []
        self.indent = 0  # of the current line
        self.comment = ""  # that will end the current line
        self._line = ""

    def fits(self, width: float) -> bool:
        """Whether this many more columns fit on the current line."""
        return self.indent + len(self._line) + width <= self.width

    def write(self, text: str) -> None:
        """Appends text to the current line."""
        self._line += text if self._line else text.lstrip()

    def start_line(self, indent: int, apart: bool = False) -> None:
        """Ends the current line and starts another, after a blank one if `apart`."""
        if self._line:
            comment = self.comment and f"  {self.comment}"
            self.lines.append(" " * self.indent + self._line.rstrip() + comment)
        if apart:
            self.lines.append("")
        self._line, self.comment, self.indent = "", "", indent

    def text(self) -> str:
        """Ends the last line, and returns the whole text."""
        self.start_line(0)
        return "".join(f"{line}\n" for line in self.lines)


class Shape:
    """A piece of a statement that knows its width, and how to break when it does not fit."""

    width: float  # on one line; infinite if it cannot be on one
    lead: float  # the width up to its first possible break
    breaks = True
    first: Atom
    last: Atom

    def put(self, page: Page, indent: int, tail: float) -> None:
        """Writes the shape to the page.

        Further lines get `indent`, and `tail` columns must be left free at the end of its last
        line.
        """
        raise NotImplementedError

    def _measure(self, shapes: Sequence[Shape], between: int) -> None:
        self.first, self.last = shapes[0].first, shapes[-1].last
        parted = any(_parted(one, other) for one, other in pairwise(shapes))
        self.width = inf if parted else between + sum(shape.width for shape in shapes)


def _parted(one: Shape, other: Shape) -> bool:
    """Whether a comment forces a line break between two shapes."""
    return bool(one.last.beside or other.first.above)


class Atom(Shape):
    """One token, with the comments above it and the comment beside it."""

    breaks = False

    def __init__(self, text: str, above: list[Comment], apart: bool, after_comma: bool) -> None:
        self.text, self.above, self.apart, self.after_comma = text, above, apart, after_comma
        self.beside = ""
        self.width = self.lead = len(text)
        self.first = self.last = self

    def put(self, page: Page, indent: int, tail: float) -> None:
        self.put_comments(page, indent)
        if page.comment:
            page.start_line(indent)
        page.write(self.text)
        page.comment = self.beside

    def put_comments(self, page: Page, indent: int) -> None:
        """Writes the comments above the token, unless they are written already."""
        for comment in self.above:
            page.start_line(indent)
            page.write(comment.text)
            page.start_line(indent)
        self.above = []


class Run(Shape):
    """Parts side by side, with no break of its own. Plain strings are spaces and commas."""

    def __init__(self, *parts: Shape | str) -> None:
        self.parts = parts
        shapes = [part for part in parts if isinstance(part, Shape)]
        self._measure(shapes, sum(len(part) for part in parts if isinstance(part, str)))
        self.breaks = any(shape.breaks for shape in shapes)
        self.lead = _lead(parts, 0)

    def put(self, page: Page, indent: int, tail: float) -> None:
        for at, part in enumerate(self.parts, 1):
            if isinstance(part, str):
                page.write(part)
            else:
                part.put(page, indent, _lead(self.parts[at:], tail) if part.breaks else 0)


def _lead(parts: Sequence[Shape | str], tail: float) -> float:
    width = 0.0
    for part in parts:
        width += len(part) if isinstance(part, str) else part.lead
        if isinstance(part, Shape) and part.breaks:
            return width
    return width + tail


Style = Literal["fill", "terms", "stack"]


class Chain(Shape):
    """Two or more items, on one line if they fit. If not, by style:

    fill     as many to a line as fit
    terms    the same, but what follows an item of several lines starts a line, and a bracket that
             has to open anyway does so where it stands
    stack    one to a line
    """

    def __init__(self, items: Sequence[Shape], style: Style) -> None:
        self.items, self.style = items, style
        self._measure(items, len(items) - 1)
        self.lead = items[0].lead

    def put(self, page: Page, indent: int, tail: float) -> None:
        self.first.put_comments(page, indent)
        flat, tall = page.fits(self.width + tail), False
        for at, item in enumerate(self.items):
            own_tail = tail if item is self.items[-1] else 0
            if at and not flat and (tall or self._moves(page, indent, at, own_tail)):
                page.start_line(indent)
            page.write(" " if at else "")
            item.first.put_comments(page, indent)
            height = len(page.lines)
            item.put(page, indent, own_tail)
            tall = len(page.lines) > height and self.style != "fill"

    def _moves(self, page: Page, indent: int, at: int, tail: float) -> bool:
        item = self.items[at]
        if self.style == "stack" or _parted(self.items[at - 1], item):
            return True
        bracketed = isinstance(item, Run) and isinstance(item.parts[-1], Bracket)
        if self.style == "terms" and bracketed and indent + item.width + tail > page.width:
            return not page.fits(1 + item.lead)
        return not page.fits(1 + item.width + tail)


class Table(Shape):
    """The items of a list, set or map. In an open bracket they form even rows, or one column."""

    def __init__(self, items: Sequence[Shape], column: bool) -> None:
        self.items, self.column = items, column
        self._measure(items, len(items) - 1)
        self.lead = items[0].lead

    def put(self, page: Page, indent: int, tail: float) -> None:
        # Only an open bracket leaves a tail, for its comma.
        starts = self._row_starts(page.width - indent, tail) if tail else set()
        for at, item in enumerate(self.items):
            if at in starts:
                page.start_line(indent)
            page.write(" " if at else "")
            item.put(page, indent, tail if item is self.items[-1] else 0)

    def _row_starts(self, room: int, tail: float) -> set[int]:
        """The items that start a row: the fewest rows, and among those the narrowest."""
        widths = [item.width for item in self.items]
        widths[-1] += tail
        if self.column or max(widths) > room:
            return set(range(len(widths)))
        cuts = [at for at, pair in enumerate(pairwise(self.items), 1) if _parted(*pair)]
        starts: set[int] = set()
        for start, stop in pairwise([0, *cuts, len(widths)]):
            starts.update(start + at for at in _even_rows(widths[start:stop], room))
        return starts


def _even_rows(widths: list[float], room: int) -> list[int]:
    def packed(limit: int) -> list[int]:
        starts, used = [], inf
        for at, width in enumerate(widths):
            used += 1 + width
            if used > limit:
                starts.append(at)
                used = width
        return starts

    best = packed(room)
    while len(best) > 1 and room > 0 and len(narrower := packed(room := room - 1)) == len(best):
        best = narrower
    return best


class Bracket(Shape):
    """A bracket with its content.

    If it is too wide it *opens*: the content goes on lines of its own, and a list, set or map then
    ends in a comma.
    """

    def __init__(self, opener: Shape, inner: Shape | None, closer: Atom) -> None:
        self.opener, self.inner, self.closer = opener, inner, closer
        self.data = inner is None or isinstance(inner, Table)
        self._measure([opener, *filter(None, [inner]), closer], 0)
        if self.data and closer.after_comma:
            self.width = inf
        self.lead = opener.lead

    def put(self, page: Page, indent: int, tail: float) -> None:
        if self.width < inf and (self.inner is None or page.fits(self.width + tail)):
            for part in filter(None, [self.opener, self.inner, self.closer]):
                part.put(page, indent, 0)
            return
        self.opener.put(page, indent, 0)
        outer = page.indent
        if self.inner is not None:
            page.start_line(outer + STEP)
            self.inner.put(page, outer + STEP, int(self.data))
            page.write("," if self.data else "")
        self.closer.put_comments(page, outer + STEP)
        page.start_line(outer)
        self.closer.put(page, outer, 0)


class Hang(Shape):
    """What follows `=` or `:`.

    If it is too wide, it moves to the next line or opens its bracket.
    """

    def __init__(self, body: Shape) -> None:
        self.body = body
        self._measure([body], 1)
        self._data = isinstance(body, Bracket) and body.data
        self.lead = 1 + body.lead if self._data else 0

    def put(self, page: Page, indent: int, tail: float) -> None:
        body = self.body
        too_wide = indent + body.width + tail > page.width
        opens = isinstance(body, Bracket) and too_wide and page.fits(1 + body.lead)
        if not (self._data or opens or page.fits(self.width + tail)):
            page.start_line(indent)
        page.write(" ")
        body.put(page, indent, tail)
