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

from collections.abc import Callable, Iterable, Iterator
from dataclasses import replace
from math import hypot, inf
from typing import NamedTuple

from mgdsl.compile import refusals
from mgdsl.compile.columns import ColumnTable, RowGroup, Terms
from mgdsl.compile.linearize.bilinear import ProductTable
from mgdsl.diagnostics import Span
from mgdsl.milp.builder import numbered
from mgdsl.milp.problem import Family

Cone = tuple[int, int, int]  # the columns z, a and b of `z z <= a b`
_COMPUTE: dict[str, Callable[[list[float]], float]] = {
    "abs": lambda values: abs(values[0]),
    "max": max,
    "min": min,
    "norm": lambda values: hypot(*values),
    "square": lambda values: values[0] * values[0],
}
# These name a column in messages only. `ConvexTable.families` gives those of the program.
_LABELS = {name: Family(name, [()], derived=True) for name in (*_COMPUTE, "expected")}


class Atom(NamedTuple):
    """The maximum of its `arguments` if it has no cones, and else their norm or square."""

    function: str  # as it is written, with "square" for `^ 2`
    arguments: tuple[Terms, ...]
    span: Span
    is_first: bool  # it depends on the plan alone
    helpers: tuple[int, ...] = ()  # the further columns of its cones
    cones: tuple[Cone, ...] = ()

    @property
    def columns(self) -> set[int]:
        """The columns in its arguments."""
        return {column for terms in self.arguments for column, _ in terms if column}


class ConvexTable:
    """The atoms and the means of a model, by their columns. An atom follows those in it."""

    def __init__(self, table: ColumnTable, products: ProductTable) -> None:
        self.made: dict[int, Atom] = {}
        self.means: dict[int, int] = {}  # for each mean, the column that it is the mean of
        self._table, self._products = table, products
        self._columns: dict[object, int] = {}
        self._places: dict[str, Span] = {}  # by the name of the family

    def mean(self, terms: Terms) -> Terms:
        """The expectation of a sum."""
        return [(column and self._mean(column), value) for column, value in terms]

    def _mean(self, column: int) -> int:
        if (mean := self._columns.get(column)) is None:
            table = self._table
            mean = table.derive(_LABELS["expected"], table.lower[column], table.upper[column])
            self._columns[column], self.means[mean] = mean, column
            if column in table.curvature:
                table.curvature[mean] = table.curvature[column]
        return mean

    def term(self, function: str, arguments: list[Terms], span: Span) -> Terms:
        """A function of sums, as a multiple of one column. Raises if it is not convex."""
        sign, curvature = -1.0 if function == "min" else 1.0, self._table.curvature
        columns = {column for terms in arguments for column, _ in terms if column}
        if not columns:
            return [(0, _COMPUTE[function]([sum(v for _, v in terms) for terms in arguments]))]
        if function == "norm" and len(arguments) == 1:
            function = "abs"
        sums = [_negative(each) for each in arguments] if function == "min" else arguments
        if not curvature.keys().isdisjoint(columns):
            sums = sums if function in ("max", "min") else list(map(self._magnitude, sums))
            if any(-1 in self._curvatures(each) for each in sums):
                raise refusals.not_convex(function, span)
            if function in ("max", "min"):
                sums = [each for terms in sums for each in self._cases(terms)]
        elif function == "abs":
            sums = [*sums, _negative(sums[0])]
        key = function, span, *map(tuple, sums)
        if (column := self._columns.get(key)) is None:
            atom = Atom(function, tuple(sums), span, all(map(self._is_first, columns)))
            column = self._columns[key] = self._add(atom)
        return [(column, sign)]

    def _cases(self, terms: Terms) -> list[Terms]:
        """The arguments of a sum's one maximum, each with the rest of the sum; else the sum itself.

        So `max(abs(a), abs(b))` needs one column and not three, and a set has far fewer vertices.
        """
        inner = [(column, value) for column, value in terms if column in self.made]
        if len(inner) != 1 or (atom := self.made[inner[0][0]]).cones or atom.arguments[2:]:
            return [terms]  # more arguments could double in number at each level of nesting
        rest, weight = [term for term in terms if term not in inner], inner[0][1]
        return [[*rest, *((c, weight * v) for c, v in each)] for each in atom.arguments]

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
        convex = terms if 1 in found else _negative(terms)
        return convex if self._table.interval(convex)[0] >= 0 else _negative(convex)

    def _add(self, atom: Atom) -> int:
        table, label, sums = self._table, _LABELS[atom.function], atom.arguments
        column = table.derive(label, *extent(atom.function, map(table.interval, sums)))
        table.curvature[column] = 1
        if atom.function in ("norm", "square"):
            roots = [table.derive(label) for _ in sums]
            rest = [table.derive(label, *(0.0, inf) if sums[1:] else (1.0, 1.0)) for _ in sums]
            cones = tuple((z, w, column) for z, w in zip(roots, rest, strict=True))
            atom = atom._replace(helpers=(*roots, *rest), cones=cones)
        self.made[column] = atom
        return column

    def _is_first(self, column: int) -> bool:
        if atom := self.made.get(column):
            return atom.is_first
        stage = self._table.stage
        return column not in self.means and not any(
            stage[c] for c in self._products.factors(column)
        )

    def variables_in(self, columns: Iterable[int]) -> list[int]:
        """The variables and risk measures that these columns are, or are made of, in order."""
        waiting, found = list(seen := set(columns)), []
        while waiting:
            column = waiting.pop()
            if atom := self.made.get(column):
                inner = atom.columns
            elif column in self.means:
                inner = {self.means[column]}
            elif column in self._products.made:
                inner = set(self._products.factors(column))
            else:
                found.append(column)
                continue
            waiting += inner - seen
            seen |= inner
        return sorted(found)

    def needed_by(self, columns: Iterable[int]) -> list[int]:
        """The atoms among these columns, and the atoms in those, in the order of their making."""
        made = self.made
        waiting = list(used := {column for column in columns if column in made})
        while waiting:
            for terms in made[waiting.pop()].arguments:
                for column, _ in terms:
                    if column in made and column not in used:
                        used.add(column)
                        waiting.append(column)
        return sorted(used)

    def families(self, atoms: Iterable[int]) -> Iterator[tuple[Family, list[int], list[RowGroup]]]:
        """For each place in the text: the family of its atoms' columns, those, and their rows."""
        places: dict[tuple[Span, str], dict[int, Atom]] = {}
        for column in atoms:
            atom = self.made[column]
            places.setdefault((atom.span, atom.function), {})[column] = atom
        for (span, function), own in places.items():
            name = f"_{function}_{span.line}_{span.column}"
            while self._places.setdefault(name, span) != span:  # the same place in another file
                name += "_"
            floors = [terms for column in own for terms in self._floors(column)]
            groups = [RowGroup.of(_family(name, span, len(floors)), floors, -inf, 0.0)]
            roots = [
                [(cone[0], -1.0), *terms]
                for atom in own.values()
                for cone, terms in zip(atom.cones, atom.arguments, strict=False)
            ]
            if roots:
                family = _family(name, span, len(roots), "argument")
                groups.append(RowGroup.of(family, roots, 0.0, 0.0))
            columns = [*own, *(column for atom in own.values() for column in atom.helpers)]
            yield _family(name, span, len(columns)), columns, groups

    def _floors(self, column: int) -> list[Terms]:
        """The sums that must be at most 0, for the column to be at least its atom."""
        atom = self.made[column]
        below = list(atom.arguments) if not atom.cones else []
        if atom.function == "norm":
            # The cones imply |z| <= t, but only a row shows it to scaling and to propagation.
            below = [[(z, sign)] for z, _, _ in atom.cones for sign in (1.0, -1.0)]
            below.append([(w, 1.0) for _, w, _ in atom.cones])
        return [[*terms, (column, -1.0)] for terms in below]


def extent(function: str, intervals: Iterable[tuple[float, float]]) -> tuple[float, float]:
    """Bounds on an atom's true value, given an interval for each of its `arguments`."""
    lower, upper = zip(*intervals, strict=True)
    if function in ("norm", "square"):
        return 0.0, _COMPUTE[function]([max(-a, b) for a, b in zip(lower, upper, strict=True)])
    return max(*lower, 0.0) if function == "abs" else max(lower), max(upper)


def _family(name: str, span: Span, count: int, part: str = "") -> Family:
    (plain,) = numbered(name, count)
    return replace(plain, span=span, part=part, rewrite="convex")


def _negative(terms: Terms) -> Terms:
    return [(column, -value) for column, value in terms]
