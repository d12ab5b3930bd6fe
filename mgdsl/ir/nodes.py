"""The nodes of checked expressions. Numbers are in base units, and names are keys of a `Model`."""

from __future__ import annotations

from collections.abc import Iterator
from dataclasses import dataclass
from math import inf
from pathlib import Path
from typing import Literal

from mgdsl.diagnostics import Span
from mgdsl.ir.types import Type
from mgdsl.labels import Key, Label
from mgdsl.syntax.tree import Node, walk

Measure = Literal["worst", "expected", "cvar"]
# What the `variables` of a type hold, beside the uncertain ones, if it depends on an `Expectation`.
EXPECTATION = "expected(...)"


@dataclass(frozen=True, slots=True)
class Expr(Node):
    """A checked expression, with its type."""

    type: Type


@dataclass(frozen=True, slots=True)
class Constant(Expr):
    """A number or a label that is written out."""

    value: float | Label


@dataclass(frozen=True, slots=True)
class Known(Expr):
    """A set whose members were given from Python."""

    members: tuple[Key, ...]


@dataclass(frozen=True, slots=True)
class Local(Expr):
    """An index name.

    Its label is held in a numbered slot, counted from the outermost loop inwards.
    """

    slot: int
    name: str


@dataclass(frozen=True, slots=True)
class Entry(Expr):
    """A set, parameter, variable or let, at the key that its arguments make together."""

    name: str
    arguments: tuple[Expr, ...]


@dataclass(frozen=True, slots=True)
class Risk(Expr):
    """A risk measure of a robust block's objective: its `worst`, its `expected` or its `cvar`."""

    measure: Measure
    objective: str
    arguments: tuple[Expr, ...]  # the entry of an indexed block
    level: Expr | None  # of a `cvar`


@dataclass(frozen=True, slots=True)
class Expectation(Expr):
    """`expected(body)` in an uncertainty set, which restricts the distributions on that set."""

    body: Expr


@dataclass(frozen=True, slots=True)
class Apply(Expr):
    """A function, a conversion, or an operator that needs no node of its own."""

    function: str
    arguments: tuple[Expr, ...]


@dataclass(frozen=True, slots=True)
class Sum(Expr):
    """The sum of the terms, each multiplied by its sign, 1 or -1."""

    terms: tuple[Expr, ...]
    signs: tuple[float, ...]


@dataclass(frozen=True, slots=True)
class Product(Expr):
    """The product of the factors, divided by each of the divisors."""

    factors: tuple[Expr, ...]
    divisors: tuple[Expr, ...]


@dataclass(frozen=True, slots=True)
class Choice(Expr):
    """`then if condition else otherwise`."""

    condition: Expr
    then: Expr
    otherwise: Expr


@dataclass(frozen=True, slots=True)
class Item(Node):
    """One `pattern in source` of a loop.

    A position of the pattern holds the expression that it must match, or None if it binds the next
    free slot. The first free slot is `start`.
    """

    source: Expr
    pattern: tuple[Expr | None, ...]
    start: int


@dataclass(frozen=True, slots=True)
class Loop(Node):
    """The items and the condition of a `for`, or of a declaration's index."""

    items: tuple[Item, ...]
    condition: Expr | None
    key: tuple[Expr, ...]  # every position of every item

    @property
    def width(self) -> int:
        return len(self.key)


@dataclass(frozen=True, slots=True)
class Fold(Expr):
    """`sum`, `min`, `max`, `norm`, `all` or `any` over a loop, or `set` for a comprehension."""

    function: str
    loop: Loop
    body: Expr


@dataclass(frozen=True, slots=True)
class Read(Expr):
    """Columns of a table. As an expression, it is the set of their rows."""

    function: str  # one of `READERS`; the `file` of `read_year` is a set of files and options
    folder: Path
    file: Expr
    columns: tuple[Expr, ...]

    @property
    def names(self) -> tuple[Expr, ...]:
        """The name of the file, then the names of the columns."""
        return self.file, *self.columns


@dataclass(frozen=True, slots=True)
class Listing(Node):
    """A list of values, in the order of the index's members."""

    values: tuple[Value, ...]


@dataclass(frozen=True, slots=True)
class Keyed(Node):
    """A map. Each key is a set of labels for the next positions of the index."""

    keys: tuple[Expr, ...]
    values: tuple[Value, ...]


@dataclass(frozen=True, slots=True)
class Tabled(Node):
    """A table whose first `keys` columns say which entry the others are for."""

    table: Read
    keys: int


@dataclass(frozen=True, slots=True)
class Either(Node):
    """A choice, by a condition on data, between values that may be lists, maps or tables."""

    condition: Expr
    then: Value
    otherwise: Value


@dataclass(frozen=True, slots=True)
class Supplied(Node):
    """An attribute of the loaded network, whose numbers are `scale` base units each."""

    attribute: str
    scale: float = 1.0


# What a set or parameter is given. An expression fills every entry that is left open.
Value = Expr | Listing | Keyed | Tabled | Either | Supplied


def within(node: Node) -> Iterator[Node]:
    """The node and every node below it."""
    yield node
    yield from walk(node)


def first_own_slot(expr: Expr) -> int | None:
    """The first slot that a loop inside the expression binds, or None if it has no loop."""
    return min((node.start for node in within(expr) if isinstance(node, Item)), default=None)


def outer_names(expr: Expr) -> dict[int, str]:
    """The index names that the expression takes from the loops around it, by their slots."""
    found = list(within(expr))
    own = min((node.start for node in found if isinstance(node, Item)), default=inf)
    return {node.slot: node.name for node in found if isinstance(node, Local) and node.slot < own}


def is_closed(expr: Expr) -> bool:
    """Whether the expression uses no index name of the loops around it."""
    return not outer_names(expr)


def mention(expr: Expr, variable: str) -> Entry | Risk | Expectation:
    """The first place at which `expr` depends on that variable."""
    places = (node for node in within(expr) if isinstance(node, Entry | Risk | Expectation))
    return next(place for place in places if variable in place.type.variables)


def risk_name(measure: Measure, objective: str) -> str:
    """What the `variables` of a type hold if it depends on this risk measure."""
    return f"{measure}({objective})"


def is_risk(variable: str) -> bool:
    """Whether one of a type's `variables` stands for a risk measure."""
    return variable.endswith(")") and variable != EXPECTATION


def scalar_index(span: Span) -> Loop:
    """The index of a declaration that has none: a loop of one step, with the empty key."""
    return Loop(span, (), None, ())
