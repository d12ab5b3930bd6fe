"""Moving and comparing checked expressions, whose index names stand for numbered slots."""

from collections.abc import Iterator
from dataclasses import replace
from typing import Any

from mgdsl.ir import nodes
from mgdsl.ir.nodes import Expr
from mgdsl.syntax.tree import Node


def moved_inside(expr: Expr, depth: int) -> Expr:
    """The expression for a place where `depth` slots are in use, which its loops must not take."""
    start = nodes.first_own_slot(expr)
    return expr if start is None else _shifted(expr, start, depth - start)


def _shifted(value: Any, start: int, by: int) -> Any:
    if isinstance(value, tuple):
        return tuple(_shifted(each, start, by) for each in value)
    if isinstance(value, nodes.Local):
        return replace(value, slot=value.slot + by) if value.slot >= start else value
    if not isinstance(value, Node):
        return value
    fields: dict[str, Any] = {name: _shifted(each, start, by) for name, each in _fields(value)}
    if isinstance(value, nodes.Item):
        fields["start"] += by
    return replace(value, **fields)


def are_alike(one: Any, other: Any) -> bool:
    """Whether expressions, or tuples of them, differ only in their places and index names."""
    if type(one) is not type(other):
        return False
    if isinstance(one, tuple):
        return len(one) == len(other) and all(map(are_alike, one, other))
    if isinstance(one, nodes.Local):
        return one.slot == other.slot
    if isinstance(one, Node):
        return all(are_alike(each, getattr(other, name)) for name, each in _fields(one))
    return one == other


def _fields(node: Node) -> Iterator[tuple[str, Any]]:
    return ((n, getattr(node, n)) for n in node.__match_args__ if n not in ("span", "type"))
