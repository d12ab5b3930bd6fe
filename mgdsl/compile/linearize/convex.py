"""Convex terms and expectations: each is replaced by one more column.

A convex term is an *atom* of disciplined convex programming (Grant, Boyd and Ye, 2006). Its column
t is only bounded from below by its true value, by the rows of its epigraph:

    max(a, b)     t >= a,  t >= b             abs(a) is max(a, -a), and min(a, b) is -max(-a, -b)
    a ^ 2         z == a,  z z <= t 1
    norm(a, b)    z1 == a,  z2 == b,  z1 z1 <= w1 t,  z2 z2 <= w2 t,  w1 + w2 <= t

That is exact wherever nothing gains from a larger t, which `compile.curvature` checks. A norm has a
small cone for each argument, since few cuts describe those (Vielma, Dunning, Huchette and Lubin,
2017).

The expectation of a sum is the sum of the expectations, so a *mean* is a column that stands for the
expectation of one uncertain column.
"""

from collections.abc import Iterable, Iterator
from dataclasses import dataclass, replace
from math import hypot, inf

from mgdsl.compile.columns import ColumnTable, RowGroup, Terms
from mgdsl.compile.linearize.bilinear import ProductTable
from mgdsl.diagnostics import ModelError, Span, error
from mgdsl.milp.builder import numbered
from mgdsl.milp.problem import Family

Cone = tuple[int, int, int]  # the columns z, a and b of `z z <= a b`


@dataclass(frozen=True, slots=True)
class Atom:
    """The maximum of its `arguments` if it has no cones, and else their norm or square."""

    function: str  # as it is written, with "square" for `^ 2`
    arguments: tuple[Terms, ...]
    span: Span
    is_first: bool  # it depends on the plan alone
    helpers: tuple[int, ...] = ()  # the further columns of its cones
    cones: tuple[Cone, ...] = ()


class ConvexTable:
    """The atoms and the means of a model, by their columns. An atom follows those in it."""

    def __init__(self, table: ColumnTable, products: ProductTable) -> None:
        self.made: dict[int, Atom] = {}
        self.means: dict[int, int] = {}  # for each mean, the column that it is the mean of
        self._table, self._products = table, products
        self._columns: dict[object, int] = {}

    def mean(self, terms: Terms) -> Terms:
        """The expectation of a sum."""
        return [(column and self._mean(column), value) for column, value in terms]

    def _mean(self, column: int) -> int:
        if column not in self._columns:
            table = self._table
            family = Family("expected(...)", [()])
            mean = self._columns[column] = table.derive(family, *table.interval([(column, 1.0)]))
            self.means[mean] = column
            if column in table.curvature:
                table.curvature[mean] = table.curvature[column]
        return self._columns[column]

    def term(self, function: str, arguments: list[Terms], span: Span) -> Terms:
        """A function of sums, as a multiple of one column. Raises if it is not convex."""
        sign = -1.0 if function == "min" else 1.0
        if function in ("max", "min"):
            sums = [_times(sign, each) for each in arguments]
        else:
            sums = [self._magnitude(each) for each in arguments]
        if function == "abs" or (function == "norm" and len(sums) == 1):
            function = "abs"
            sums += [] if self._curvatures(sums[0]) else [_times(-1.0, sums[0])]
        if all(column == 0 for each in sums for column, _ in each):
            values = [sum(value for _, value in each) for each in sums]
            if function in ("norm", "^"):
                return [(0, hypot(*values) if function == "norm" else values[0] * values[0])]
            return [(0, sign * max(values))]
        if any(-1 in self._curvatures(each) for each in sums):
            raise _not_convex(function, span)
        key = span, tuple(map(tuple, sums))
        if key not in self._columns:
            self._columns[key] = self._add("square" if function == "^" else function, sums, span)
        return [(self._columns[key], sign)]

    def _curvatures(self, terms: Terms) -> set[int]:
        """1 if the sum has a convex term, and -1 if it has a concave one."""
        known = self._table.curvature
        return {known[c] if value > 0 else -known[c] for c, value in terms if c in known}

    def _magnitude(self, terms: Terms) -> Terms:
        """The sum or its negative, whichever is linear, or convex and never negative.

        If neither is, it returns one with a concave term, which the caller refuses.
        """
        if not (found := self._curvatures(terms)):
            return terms
        convex = terms if 1 in found else _times(-1.0, terms)
        return convex if self._table.interval(convex)[0] >= 0 else _times(-1.0, convex)

    def _add(self, function: str, sums: list[Terms], span: Span) -> int:
        table, family = self._table, Family(f"_{function}", [()], span=span, rewrite="convex")
        column = table.derive(family)
        table.curvature[column] = 1
        is_first = all(self._is_first(c) for each in sums for c, _ in each if c)
        atom = Atom(function, tuple(sums), span, is_first)
        if function in ("norm", "square"):
            roots = [table.derive(family) for _ in sums]
            rest = [table.derive(family, *(0.0, inf) if sums[1:] else (1.0, 1.0)) for _ in sums]
            cones = tuple((z, w, column) for z, w in zip(roots, rest, strict=True))
            atom = replace(atom, helpers=(*roots, *rest), cones=cones)
        self.made[column] = atom
        table.lower[column], table.upper[column] = extent(atom, map(table.interval, sums))
        return column

    def _is_first(self, column: int) -> bool:
        if column in self.made:
            return self.made[column].is_first
        stages = (self._table.owner(each).stage for each in self._products.factors(column))
        return column not in self.means and all(stage is None for stage in stages)

    def variables_in(self, column: int) -> list[int]:
        """The declared columns in an atom, a mean or a product. Any other column has none."""
        if column in self.made:
            inner = [c for terms in self.made[column].arguments for c, _ in terms if c]
        elif column in self.means:
            inner = [self.means[column]]
        else:
            return list(self._products.factors(column)) if column in self._products.made else []
        return [each for c in inner for each in self.variables_in(c) or [c]]

    def needed_by(self, columns: Iterable[int]) -> list[int]:
        """The atoms among these columns, and the atoms in those, in the order of their making."""
        waiting = list(used := self.made.keys() & columns)
        while waiting:
            inner = {c for terms in self.made[waiting.pop()].arguments for c, _ in terms}
            waiting += (fresh := (inner & self.made.keys()) - used)
            used |= fresh
        return sorted(used)

    def families(self, atoms: Iterable[int]) -> Iterator[tuple[Family, list[int], list[RowGroup]]]:
        """For each place in the text: the family of its atoms' columns, those, and their rows."""
        places: dict[tuple[Span, str], dict[int, Atom]] = {}
        for column in atoms:
            atom = self.made[column]
            places.setdefault((atom.span, atom.function), {})[column] = atom
        for place, own in places.items():
            floors = [terms for column in own for terms in self._floors(column)]
            roots = [
                [(cone[0], -1.0), *terms]
                for atom in own.values()
                for cone, terms in zip(atom.cones, atom.arguments, strict=False)
            ]
            groups = [
                RowGroup.of(_family(*place, len(floors)), floors, -inf, 0.0),
                RowGroup.of(_family(*place, len(roots), "argument"), roots, 0.0, 0.0),
            ]
            columns = [*own, *(column for atom in own.values() for column in atom.helpers)]
            yield _family(*place, len(columns)), columns, groups

    def _floors(self, column: int) -> list[Terms]:
        """The sums that must be at most 0, for the column to be at least its atom."""
        atom = self.made[column]
        below = list(atom.arguments) if not atom.cones else []
        if atom.function == "norm":
            # The cones imply |z| <= t, but only a row shows it to scaling and to propagation.
            below = [[(z, sign)] for z, _, _ in atom.cones for sign in (1.0, -1.0)]
            below.append([(w, 1.0) for _, w, _ in atom.cones])
        return [[*terms, (column, -1.0)] for terms in below]


def extent(atom: Atom, intervals: Iterable[tuple[float, float]]) -> tuple[float, float]:
    """Bounds on an atom's true value, given an interval for each argument."""
    lower, upper = zip(*intervals, strict=True)
    if atom.cones:
        most = hypot(*(max(-a, b) for a, b in zip(lower, upper, strict=True)))
        return 0.0, most * most if atom.function == "square" else most
    return max(*lower, 0.0) if atom.function == "abs" else max(lower), max(upper)


def _family(span: Span, function: str, count: int, part: str = "") -> Family:
    (plain,) = numbered(f"_{function}_{span.line}_{span.column}", count)
    return replace(plain, span=span, part=part, rewrite="convex")


def _times(factor: float, terms: Terms) -> Terms:
    return [(column, factor * value) for column, value in terms]


def _not_convex(function: str, span: Span) -> ModelError:
    rules = {
        "max": "`max` may hold only linear and convex terms, such as `abs` and a worst cost",
        "min": "`min` may hold only linear and concave terms, such as `-abs` and a worst gain",
    }
    rule = rules.get(function, "it may hold a convex term only if that cannot be negative")
    hint = f"{rule}. To choose between cases, use a binary variable and `=>`"
    name = "square" if function == "^" else f"`{function}`"
    return error(f"this {name} is neither convex nor concave, by the rules for them", span, hint)
