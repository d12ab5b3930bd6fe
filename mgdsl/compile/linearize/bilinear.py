"""Bilinear terms: each product of variables is replaced by one more column.

An uncertain variable times a first-stage variable is not linearized here: it is linear once either
stage is fixed, so the robust solver takes it as it is. Neither is a *price*, a continuous uncertain
variable that multiplies continuous recourse, which `mgdsl.reformulate.prices` dualizes. Any other
product needs a binary factor and a bounded factor, and gets the exact rows of
`mgdsl.reformulate.mccormick`. A longer product is taken apart one binary at a time, and b * b is b.
"""

from collections.abc import Collection, Iterable, Iterator
from dataclasses import replace
from enum import IntEnum
from math import inf
from typing import NamedTuple

import numpy as np

from mgdsl.compile import refusals
from mgdsl.compile.columns import ColumnTable, RowGroup, Terms, added_up
from mgdsl.diagnostics import Span
from mgdsl.labels import Key
from mgdsl.milp.problem import Family
from mgdsl.reformulate.mccormick import envelopes


class Stage(IntEnum):
    """The stage that a product belongs to.

    Unless it is mixed or priced, that is the highest of its factors.
    """

    UNCERTAIN = 0
    FIRST = 1
    RECOURSE = 2
    MIXED = 3  # uncertain times first-stage, which no rows stand for
    PRICED = 4  # continuous uncertain times recourse, likewise


class Product(NamedTuple):
    """A column that equals the product of the columns `left` and `right`."""

    left: int  # the binary factor; in a mixed or priced product, the uncertain one
    right: int
    stage: Stage
    factors: tuple[int, ...]  # the declared columns that it is made of
    span: Span


class ProductTable:
    """The products of a model. Each gets one column, however often it is written."""

    def __init__(self, table: ColumnTable, uncertain: Collection[str]) -> None:
        self.made: dict[int, Product] = {}
        self._table, self._uncertain = table, uncertain
        self._columns: dict[tuple[int, ...], int] = {}
        self._names: dict[str, tuple[str | None, tuple[str, ...]]] = {}  # each with its owner

    def factors(self, column: int) -> tuple[int, ...]:
        """The declared columns that a column is the product of; for a declared column, itself."""
        return self.made[column].factors if column in self.made else (column,)

    def is_binary(self, column: int) -> bool:
        """Whether the column is a binary or a product of binaries."""
        return all(map(self._table.is_binary, self.factors(column)))

    def column(self, one: int, other: int, span: Span) -> int:
        """The column for the product of two columns, where column 0 is the constant 1.

        Raises `ModelError` if the product cannot be linearized exactly.
        """
        if not one or not other:
            return one or other
        if pair := self._mixed_pair(one, other):  # by far the most common, so it has a short way
            factors = (one, other) if one < other else (other, one)
            return self._columns.get(factors) or self._add(
                Product(*pair, Stage.MIXED, factors, span)
            )
        first = self.factors(one)
        rest = (c for c in self.factors(other) if not (c in first and self._table.is_binary(c)))
        return self._of(tuple(sorted((*first, *rest))), span)

    def multiplied(self, terms: Terms, others: Terms, span: Span) -> Terms:
        """The product of two sums, with a term for each pair of their terms."""
        # Many rows repeat the same pairs of declared columns, and those need only be looked up.
        known, column = self._columns.get, self.column
        return [
            (known((a, b) if a < b else (b, a)) or column(a, b, span), x * y)
            for a, x in terms
            for b, y in others
        ]

    def _mixed_pair(self, one: int, other: int) -> tuple[int, int] | None:
        """The two columns, the uncertain one first, if the other is a first-stage variable."""
        stage = self._table.stage
        uncertain, first = (other, one) if stage[one] is None else (one, other)
        is_first = (
            stage[first] is None and first not in self.made and first not in self._table.derived
        )
        return (uncertain, first) if is_first and stage[uncertain] in self._uncertain else None

    def _stage(self, column: int) -> Stage:
        stage = self._table.stage[column]
        if stage is None:
            return Stage.FIRST
        return Stage.UNCERTAIN if stage in self._uncertain else Stage.RECOURSE

    def _of(self, factors: tuple[int, ...], span: Span) -> int:
        if len(factors) == 1:
            return factors[0]
        if factors not in self._columns:
            self._require_variables(factors, span)
            stages = {column: self._stage(column) for column in factors}
            if (price := self._price(stages)) is not None and factors.count(price) == 1:
                rest = self._of(tuple(c for c in factors if c != price), span)
                self._add(Product(price, rest, Stage.PRICED, factors, span))
            elif set(stages.values()) == {Stage.UNCERTAIN, Stage.FIRST}:
                sides = (
                    [c for c in factors if stages[c] == stage]
                    for stage in sorted(set(stages.values()))
                )
                left, right = (self._of(tuple(side), span) for side in sides)
                self._add(Product(left, right, Stage.MIXED, factors, span))
            else:
                self._add(self._linearized(factors, stages, span))
        return self._columns[factors]

    def _require_variables(self, factors: tuple[int, ...], span: Span) -> None:
        for family in filter(None, map(self._table.derived.get, factors)):
            raise refusals.times_convex_term(family.name, span)

    def _price(self, stages: dict[int, Stage]) -> int | None:
        """The uncertain factor, if there is just one that McCormick rows cannot take.

        That is a continuous one, or else a binary that multiplies recourse with no bounds.
        """
        table = self._table
        uncertain = [column for column in stages if stages[column] == Stage.UNCERTAIN]
        recourse = [c for c in stages if stages[c] == Stage.RECOURSE]
        prices = [column for column in uncertain if not table.integer[column]]
        if len(stages) == 2 and any(table.upper[c] - table.lower[c] == inf for c in recourse):
            return next((c for c in uncertain if c in prices or table.is_binary(c)), None)
        is_priced = len(prices) == 1 and not all(table.integer[column] for column in recourse)
        return prices[0] if is_priced else None

    def require_price(self, product: Product) -> None:
        """Raises the error of a missing bound, for a priced product whose price is a binary."""
        if self._table.is_binary(product.left):
            self._check_bounded(product.right, product.span)

    def _linearized(
        self, factors: tuple[int, ...], stages: dict[int, Stage], span: Span
    ) -> Product:
        binaries = sorted(filter(self._table.is_binary, factors), key=stages.__getitem__)
        if not binaries:
            has_integer = any(self._table.integer[column] for column in factors)
            raise refusals.not_linear(list(map(self._table.name, factors)), has_integer, span)
        rest = tuple(column for column in factors if column != binaries[0])
        for column in rest:
            self._check_bounded(column, span)
        return Product(binaries[0], self._of(rest, span), max(stages.values()), factors, span)

    def _check_bounded(self, column: int, span: Span) -> None:
        table = self._table
        if table.lower[column] == -inf or table.upper[column] == inf:
            side = "an upper" if table.upper[column] == inf else "a lower"
            message = f"`{table.name(column)}` needs {side} bound, to be multiplied by a binary"
            raise refusals.lacks_bound(message, span, table.owner(column).family)

    def _add(self, product: Product) -> int:
        table = self._table
        left, right = product.left, product.right
        a, b = (0.0, 1.0) if product.stage < Stage.MIXED else (table.lower[left], table.upper[left])
        c, d = table.lower[right], table.upper[right]
        # A factor of 0 gives 0, even beside an infinite bound.
        corners = a and c and a * c, a and d and a * d, b and c and b * c, b and d and b * d
        integer = product.stage == Stage.UNCERTAIN and all(
            table.integer[each] for each in product.factors
        )
        column = table.add(min(corners), max(corners), integer)
        self.made[column] = product
        self._columns[product.factors] = column
        return column

    def needed_by(self, groups: Iterable[RowGroup], more: Iterable[int] = ()) -> list[int]:
        """The products in these rows or among `more`, and the products that those are made of."""
        if not self.made:
            return []
        first = next(iter(self.made))
        used = {c for group in groups for c in group.column[group.column >= first].tolist()}
        used = {column for column in (*used, *more) if column in self.made}
        waiting = [column for column in used if len(self.made[column].factors) > 2]
        while waiting:
            product = self.made[waiting.pop()]
            fresh = {c for c in (product.left, product.right) if c in self.made and c not in used}
            used |= fresh
            waiting += fresh
        return sorted(used)

    def families(
        self, columns: Iterable[int], stage: str | None
    ) -> Iterator[tuple[Family, list[int]]]:
        """Groups product columns by the variables that they multiply, and names each group."""
        groups: dict[tuple[str, ...], list[int]] = {}
        for column in columns:
            owners = map(self._table.owner, self.factors(column))
            groups.setdefault(tuple(each.family.name for each in owners), []).append(column)
        for names, members in groups.items():
            name = "_" + "_times_".join(names)
            while self._names.setdefault(name, (stage, names)) != (stage, names):
                name += "_"
            keys = list(map(self._key, members))
            dims = tuple(f"{name}_{position + 1}" for position in range(len(keys[0])))
            span = self.made[members[0]].span
            yield Family(name, keys, dims, span, derived=True, rewrite="bilinear"), members

    def _key(self, column: int) -> Key:
        return tuple(label for factor in self.factors(column) for label in self._table.key(factor))

    def rows(self, family: Family, columns: list[int]) -> Iterator[RowGroup]:
        """The four groups of McCormick rows that define these product columns."""
        table, count = self._table, len(columns)
        binaries = [self.made[column].left for column in columns]
        factors = [self.made[column].right for column in columns]
        least, most = (np.array([side[c] for c in factors]) for side in (table.lower, table.upper))
        row, column = np.tile(np.arange(count), 3), np.array([*columns, *binaries, *factors])
        for envelope in envelopes(least, most):
            value = np.concatenate([np.ones(count), envelope.on_binary, envelope.on_factor])
            named = replace(family, part=envelope.part)
            yield RowGroup(named, *added_up(row, column, value), envelope.lower, envelope.upper)
