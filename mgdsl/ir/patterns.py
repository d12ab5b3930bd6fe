"""Binds the index names of one loop item, such as the `(i, j)` of `(i, j) in arcs`."""

from collections.abc import Iterator, Mapping
from dataclasses import replace
from typing import Protocol

from mgdsl.diagnostics import Span, error
from mgdsl.ir.coercion import all_dims, as_key, mismatch
from mgdsl.ir.nodes import Apply, Expr, Item, Local
from mgdsl.ir.types import TRUTH, Type, members_of
from mgdsl.syntax import tree


class OuterScope(Protocol):
    """What a pattern needs of the `Scope` around its loop item."""

    @property
    def bound(self) -> Mapping[str, Expr]: ...
    @property
    def depth(self) -> int: ...
    def check(self, node: tree.Expr) -> Expr: ...
    def is_new(self, name: tree.Expr) -> bool: ...


class PatternBinder:
    """Gives each position of one loop item a slot, or an expression to match."""

    def __init__(self, scope: OuterScope, source: Expr, names: tuple[tree.Expr, ...]) -> None:
        self.bound, self.depth = dict(scope.bound), scope.depth
        self.key: list[Expr] = []
        self.tests: list[Expr] = []
        self._scope, self._source = scope, source
        self._pattern: list[Expr | None] = []
        dims = source.type.dims or (None,) * max(len(names), 1)
        if len(names) > 1 and len(names) != len(dims):
            message = f"this pattern has {len(names)} positions, but the set holds "
            span = tree.between(names[0].span, names[-1].span)
            raise error(message + members_of(len(dims)), span)
        if len(names) > 1:
            for name, dim in zip(names, dims, strict=True):
                self._position(name, dim)
        elif names and isinstance(name := names[0], tree.Name):
            parts = [self._slot(name.span, name.text, dim) for dim in dims]
            self.bound[name.text] = tuple_of(name.span, parts) if parts[1:] else parts[0]
        else:
            for dim in dims:
                self._slot(source.span, "", dim)

    def _slot(self, span: Span, name: str, dim: str | None) -> Expr:
        self.key.append(Local(span, Type("label", dims=(dim,)), self.depth, name))
        self._pattern.append(None)
        self.depth += 1
        return self.key[-1]

    def _position(self, name: tree.Expr, dim: str | None) -> None:
        if isinstance(name, tree.Name) and self._scope.is_new(name):
            local = self._slot(name.span, name.text, dim)
            if (first := self.bound.setdefault(name.text, local)) is not local:
                self.tests.append(Apply(name.span, TRUTH, "==", (first, local)))
            return
        match = as_key(self._scope.check(name))
        if match.type.kind != "label":
            raise mismatch(match, "a label")
        self.key.append(replace(match, type=Type("label", dims=(dim,))))
        self._pattern.append(match)

    def items(self, span: Span) -> Iterator[Item]:
        """The checked items. A product of sets gives one for each set, so it is never built."""
        source, start, position = self._source, self._scope.depth, 0
        split = isinstance(source, Apply) and source.function == "*" and source.type.dims
        for factor in source.arguments if split and isinstance(source, Apply) else (source,):
            width = factor.type.width or len(self._pattern)
            pattern = tuple(self._pattern[position : position + width])
            yield Item(span, factor, pattern, start)
            start += sum(each is None for each in pattern)
            position += width


def split_item(item: tree.Expr) -> tuple[tuple[tree.Expr, ...], tree.Expr]:
    """Splits `(i, j) in s` into its pattern and its set. A bare set has an empty pattern."""
    if not isinstance(item, tree.Comparison):
        return (), item
    if [word.text for word in item.operators] != ["in"]:
        raise error("expected `i in s`", item.span, "a condition goes last, after `if`")
    names = tree.ungrouped(item.operands[0])
    return names.items if isinstance(names, tree.Tuple) else (names,), item.operands[1]


def tuple_of(span: Span, parts: list[Expr]) -> Expr:
    """The tuple of these labels or tuples."""
    return Apply(span, Type("tuple", dims=all_dims(span, parts)), "()", tuple(parts))
