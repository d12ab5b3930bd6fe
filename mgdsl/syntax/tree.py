"""The syntax tree: a file as it was written, before any name is resolved.

Layout, such as blank lines, can be read from the spans.
"""

from __future__ import annotations

from collections.abc import Iterator
from dataclasses import dataclass
from typing import Any

from mgdsl.diagnostics import Span


@dataclass(frozen=True, slots=True)
class Node:
    """A part of a tree, with its place in the source."""

    span: Span


@dataclass(frozen=True, slots=True)
class Word(Node):
    """An operator, a keyword, a unit, or a comment with its `#`."""

    text: str


@dataclass(frozen=True, slots=True)
class Name(Node):
    """A name, where it is declared or used."""

    text: str


@dataclass(frozen=True, slots=True)
class Number(Node):
    """A numeral, with the unit that follows it."""

    text: str  # as it was spelled
    unit: Word | None


@dataclass(frozen=True, slots=True)
class String(Node):
    """A text in double quotes."""

    text: str  # without its quotes


@dataclass(frozen=True, slots=True)
class Entry(Node):
    """`name[a, b]`."""

    name: Name
    arguments: tuple[Expr, ...]


@dataclass(frozen=True, slots=True)
class Call(Node):
    """`function(a, b)`."""

    function: Name
    arguments: tuple[Expr, ...]


@dataclass(frozen=True, slots=True)
class LoopClause(Node):
    """An index or a `for`. An item `i in s` is a `Comparison`."""

    items: tuple[Expr, ...]
    condition: Expr | None


@dataclass(frozen=True, slots=True)
class Fold(Node):
    """`function(body for i in s)`."""

    function: Name
    body: Expr
    loop: LoopClause


@dataclass(frozen=True, slots=True)
class Group(Node):
    """An expression in parentheses."""

    inner: Expr


@dataclass(frozen=True, slots=True)
class Tuple(Node):
    """`(a, b)`."""

    items: tuple[Expr, ...]


@dataclass(frozen=True, slots=True)
class List(Node):
    """`[a, b]`."""

    items: tuple[Expr, ...]


@dataclass(frozen=True, slots=True)
class Members(Node):
    """A set that is written out: `{a, b}`."""

    items: tuple[Expr, ...]


@dataclass(frozen=True, slots=True)
class Comprehension(Node):
    """`{body for i in s}`."""

    body: Expr
    loop: LoopClause


@dataclass(frozen=True, slots=True)
class Pair(Node):
    """One `key: value` of a map."""

    key: Expr
    value: Expr


@dataclass(frozen=True, slots=True)
class Map(Node):
    """`{key: value, ...}`."""

    pairs: tuple[Pair, ...]


@dataclass(frozen=True, slots=True)
class Unary(Node):
    """An operator before one operand."""

    operator: Word  # `-`, `+` or `not`
    operand: Expr


@dataclass(frozen=True, slots=True)
class Operation(Node):
    """A flat run of operators of one precedence, each between two operands."""

    operands: tuple[Expr, ...]
    operators: tuple[Word, ...]


@dataclass(frozen=True, slots=True)
class Comparison(Node):
    """A chain of comparisons, such as `a <= b <= c` or `i in s`."""

    operands: tuple[Expr, ...]
    operators: tuple[Word, ...]


@dataclass(frozen=True, slots=True)
class Choice(Node):
    """`then if condition else otherwise`."""

    then: Expr
    condition: Expr
    otherwise: Expr


Expr = (
    Name | Number | String | Entry | Call | Fold | Group | Tuple | List | Members
    | Comprehension | Map | Unary | Operation | Comparison | Choice
)  # fmt: skip


@dataclass(frozen=True, slots=True)
class Bound(Node):
    """A bound of a parameter or variable."""

    operator: Word  # `>=`, `<=` or `in`
    value: Expr


@dataclass(frozen=True, slots=True)
class Set(Node):
    """`set name[index] within superset = value`."""

    name: Name
    index: LoopClause | None
    within: Expr | None
    value: Expr | None


@dataclass(frozen=True, slots=True)
class Param(Node):
    """`param name[index]: unit bounds = value`."""

    name: Name
    index: LoopClause | None
    unit: Word | None
    bounds: tuple[Bound, ...]
    value: Expr | None


@dataclass(frozen=True, slots=True)
class Var(Node):
    """`var name[index]: unit bounds`."""

    name: Name
    index: LoopClause | None
    unit: Word | None
    bounds: tuple[Bound, ...]


@dataclass(frozen=True, slots=True)
class Let(Node):
    """`let name[index]: unit = value`."""

    name: Name
    index: LoopClause | None
    unit: Word | None
    value: Expr


@dataclass(frozen=True, slots=True)
class Constraint(Node):
    """`name[index]: condition => body`."""

    name: Name
    index: LoopClause | None
    condition: Expr | None
    body: Expr


@dataclass(frozen=True, slots=True)
class Objective(Node):
    """`minimize name: value`, or the same with `maximize`."""

    sense: Word
    name: Name
    value: Expr


Declaration = Set | Param | Var | Let | Constraint | Objective


@dataclass(frozen=True, slots=True)
class Use(Node):
    """`use "target"`, or `use "target" as prefix`."""

    target: String
    prefix: Name | None = None


@dataclass(frozen=True, slots=True)
class Replace(Node):
    """`replace` before a declaration."""

    declaration: Declaration


@dataclass(frozen=True, slots=True)
class Drop(Node):
    """`drop name`."""

    name: Name


@dataclass(frozen=True, slots=True)
class Assignment(Node):
    """`name[index] = value`."""

    name: Name
    index: LoopClause | None
    value: Expr


@dataclass(frozen=True, slots=True)
class Check(Node):
    """`check condition, "message"`."""

    condition: Expr
    message: String


@dataclass(frozen=True, slots=True)
class Block(Node):
    """`keyword name[index] ... { body }`."""

    keyword: Word  # `network`, `der`, `uncertainty` or `robust`
    name: Name | String | None
    index: LoopClause | None
    # A der's kind, or the sets that a robust block stands against.
    targets: tuple[Name | Entry, ...]
    body: tuple[Statement, ...]


Statement = Declaration | Use | Replace | Drop | Assignment | Check | Block


@dataclass(frozen=True, slots=True)
class File:
    """A parsed file."""

    name: str
    text: str
    statements: tuple[Statement, ...]
    comments: tuple[Word, ...]  # all of them, in order


def children(node: Any) -> list[Node]:
    """The nodes directly below a node, in the order of its fields."""
    found: list[Node] = []
    for field in node.__match_args__[1:]:
        value = getattr(node, field)
        if type(value) is tuple:
            found += [child for child in value if isinstance(child, Node)]
        elif isinstance(value, Node):
            found.append(value)
    return found


def walk(node: Node | File) -> Iterator[Node]:
    """Every node below `node`, parents first."""
    waiting = children(node)[::-1]
    while waiting:
        yield (child := waiting.pop())
        waiting += children(child)[::-1]


def ungrouped(expr: Expr) -> Expr:
    """The expression inside any parentheses."""
    while isinstance(expr, Group):
        expr = expr.inner
    return expr


def between(first: Span, last: Span) -> Span:
    """The span from the start of `first` to the end of `last`."""
    return Span(first.file, first.line, first.column, last.end_line, last.end_column, first.source)


def excerpt(span: Span, longest: int = 40) -> str | None:
    """The text of a span, if it is short enough to quote."""
    if span.source is None or span.end_line != span.line or span.end_column is None:
        return None
    text = span.source[span.column - 1 : span.end_column - 1]
    return text if len(text) <= longest else None
