"""Checked expressions. Numbers are in base units, and names are those of the model's tables."""

from __future__ import annotations

from collections.abc import Iterator
from dataclasses import dataclass
from math import inf
from pathlib import Path

from mgdsl.diagnostics import Span
from mgdsl.ir.types import Type
from mgdsl.labels import Key, Label
from mgdsl.syntax.tree import Node, walk


@dataclass(frozen=True, slots=True)
class Expr(Node):
    type: Type


@dataclass(frozen=True, slots=True)
class Constant(Expr):
    value: float | Label


@dataclass(frozen=True, slots=True)
class Known(Expr):
    """A set whose members came from outside the language."""

    members: tuple[Key, ...]


@dataclass(frozen=True, slots=True)
class Local(Expr):
    """An index name. Slots are numbered like a stack, from the outermost loop inwards."""

    slot: int
    name: str


@dataclass(frozen=True, slots=True)
class Entry(Expr):
    """A set, parameter, variable or let, at the key that its arguments make together."""

    name: str
    arguments: tuple[Expr, ...]


@dataclass(frozen=True, slots=True)
class Worst(Expr):
    objective: str


@dataclass(frozen=True, slots=True)
class Apply(Expr):
    """A function, a conversion, or an operator that needs no node of its own."""

    function: str
    arguments: tuple[Expr, ...]


@dataclass(frozen=True, slots=True)
class Sum(Expr):
    terms: tuple[Expr, ...]
    signs: tuple[float, ...]


@dataclass(frozen=True, slots=True)
class Product(Expr):
    factors: tuple[Expr, ...]
    divisors: tuple[Expr, ...]


@dataclass(frozen=True, slots=True)
class Choice(Expr):
    condition: Expr
    then: Expr
    otherwise: Expr


@dataclass(frozen=True, slots=True)
class Item(Node):
    """One set of a loop. Each position must match its expression, or takes the next free slot."""

    source: Expr
    pattern: tuple[Expr | None, ...]
    start: int


@dataclass(frozen=True, slots=True)
class Loop(Node):
    items: tuple[Item, ...]
    condition: Expr | None
    key: tuple[Expr, ...]  # every position of every item

    @property
    def width(self) -> int:
        return len(self.key)


@dataclass(frozen=True, slots=True)
class Fold(Expr):
    """`sum`, `min`, `max`, `all` or `any` over a loop, or `set` for a comprehension."""

    function: str
    loop: Loop
    body: Expr


@dataclass(frozen=True, slots=True)
class Read(Expr):
    """Columns of a table. As an expression, it is the set of their rows."""

    folder: Path
    file: Expr
    columns: tuple[Expr, ...]

    @property
    def names(self) -> tuple[Expr, ...]:
        """The name of the file, then the names of the columns."""
        return self.file, *self.columns


@dataclass(frozen=True, slots=True)
class Listing(Node):
    """Values in set order."""

    values: tuple[Value, ...]


@dataclass(frozen=True, slots=True)
class Keyed(Node):
    """A map. Each key is a set of the next positions of the index."""

    keys: tuple[Expr, ...]
    values: tuple[Value, ...]


@dataclass(frozen=True, slots=True)
class Tabled(Node):
    """A table whose first `keys` columns say which entry the others are for."""

    table: Read
    keys: int


@dataclass(frozen=True, slots=True)
class Either(Node):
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
    yield node
    yield from walk(node)


def first_own_slot(expr: Expr) -> int | None:
    """The first slot that a loop inside it binds."""
    return min((node.start for node in within(expr) if isinstance(node, Item)), default=None)


def outer_names(expr: Expr) -> dict[int, str]:
    """By their slots, the index names that it takes from the loops around it."""
    found = list(within(expr))
    own = min((node.start for node in found if isinstance(node, Item)), default=inf)
    return {node.slot: node.name for node in found if isinstance(node, Local) and node.slot < own}


def is_closed(expr: Expr) -> bool:
    return not outer_names(expr)


def mention(expr: Expr, variable: str) -> Entry | Worst:
    """The first place at which `expr` depends on that variable."""
    places = (node for node in within(expr) if isinstance(node, Entry | Worst))
    return next(place for place in places if variable in place.type.variables)


def worst_name(objective: str) -> str:
    return f"worst({objective})"


def scalar_index(span: Span) -> Loop:
    return Loop(span, (), None, ())
