"""One numbering for the columns of all stages, and rows in terms of it.

`assembly` later sorts both into the stages of a program.
"""

from __future__ import annotations

from bisect import bisect_right
from collections.abc import Mapping, Sequence
from dataclasses import dataclass, replace
from math import inf

import numpy as np

from mgdsl.arithmetic import NOISE
from mgdsl.labels import Key, entry_name
from mgdsl.milp.problem import Family, Floats, Indices

Terms = list[tuple[int, float]]  # a sum, as each column with its coefficient
Bounds = Sequence[float] | Mapping[int, float]  # one side of the range of each column


@dataclass(frozen=True)
class Declared:
    """The columns of one declared variable."""

    family: Family
    stage: str | None  # an uncertainty set or a block; None in the first stage
    columns: range


class ColumnTable:
    """The bounds and integrality of every column. Column 0 is the constant 1."""

    def __init__(self) -> None:
        self.lower, self.upper, self.integer = [1.0], [1.0], [False]
        self.stage: list[str | None] = [None]  # that of a declared column, and else None
        self.declared: list[Declared] = []
        self.derived: dict[int, Family] = {}
        self._starts: list[int] = []
        # For a column that may overstate what it stands for, 1, and for one that may understate
        # it, -1. These are the convex and the concave terms, and the risk measures.
        self.curvature: dict[int, int] = {}

    def __len__(self) -> int:
        return len(self.lower)

    def declare(self, family: Family, stage: str | None, integer: bool) -> range:
        """Adds a column for each key of a variable. The bounds start as 0..1."""
        count = len(family.keys)
        columns = range(len(self), len(self) + count)
        self.lower += [0.0] * count
        self.upper += [1.0] * count
        self.integer += [integer] * count
        self.stage += [stage] * count
        self.declared.append(Declared(family, stage, columns))
        self._starts.append(columns.start)
        return columns

    def derive(self, family: Family, lower: float = -inf, upper: float = inf) -> int:
        """Adds the one column of a risk measure, a convex term or an expectation."""
        column = self.add(lower, upper, False)
        self.derived[column] = family
        return column

    def add(self, lower: float, upper: float, integer: bool) -> int:
        """Adds one column that belongs to no declaration, such as that of a product."""
        self.lower.append(lower)
        self.upper.append(upper)
        self.integer.append(integer)
        self.stage.append(None)
        return len(self.stage) - 1

    def owner(self, column: int) -> Declared:
        """The variable that a declared column belongs to. A derived one has its own."""
        if family := self.derived.get(column):
            return Declared(family, None, range(column, column + 1))
        return self.declared[bisect_right(self._starts, column) - 1]

    def key(self, column: int) -> Key:
        """The key of a declared column within its variable."""
        owner = self.owner(column)
        return owner.family.keys[column - owner.columns.start]

    def name(self, column: int) -> str:
        """A declared column's name in messages, such as `x[1]`."""
        return entry_name(self.owner(column).family.name, self.key(column))

    def interval(self, terms: Terms) -> tuple[float, float]:
        """The least and the greatest value of a sum within the columns' bounds."""
        return interval(terms, self.lower, self.upper)

    def is_binary(self, column: int) -> bool:
        """Whether the column is an integer whose bounds allow no values but 0 and 1."""
        return self.integer[column] and self.lower[column] > -1 and self.upper[column] < 2


@dataclass(frozen=True)
class RowGroup:
    """One family of rows `lower <= sum of value * column <= upper`, as triplets in row order."""

    family: Family
    row: Indices
    column: Indices
    value: Floats
    lower: Floats
    upper: Floats

    @classmethod
    def of(cls, family: Family, sums: Sequence[Terms], lower: float, upper: float) -> RowGroup:
        """The rows `lower <= sum <= upper`, for sums that may hold a constant."""
        row = np.repeat(np.arange(len(sums)), np.fromiter(map(len, sums), np.intp))
        column = np.array([c for terms in sums for c, _ in terms], dtype=np.intp)
        value = np.array([v for terms in sums for _, v in terms], dtype=float)
        real = column > 0
        constant: Floats = np.bincount(row, value * ~real, len(sums)).astype(float)
        entries = added_up(row[real], column[real], value[real])
        return cls(family, *entries, lower - constant, upper - constant)

    def sums(self) -> list[Terms]:
        """The terms of each row."""
        found: list[Terms] = [[] for _ in self.lower]
        terms = zip(self.column.tolist(), self.value.tolist(), strict=True)
        for row, term in zip(self.row.tolist(), terms, strict=True):
            found[row].append(term)
        return found

    def between(self, start: int, stop: int) -> RowGroup:
        """The rows from `start` up to `stop`."""
        at, rows = slice(*np.searchsorted(self.row, [start, stop])), slice(start, stop)
        family = replace(self.family, keys=self.family.keys[rows])
        entries = self.row[at] - start, self.column[at], self.value[at]
        return RowGroup(family, *entries, self.lower[rows], self.upper[rows])


def interval(terms: Terms, lower: Bounds, upper: Bounds) -> tuple[float, float]:
    """The least and the greatest value of a sum, given the bounds of each of its columns."""
    least = most = 0.0
    for column, value in terms:
        low, high = value * lower[column], value * upper[column]
        least, most = (least + low, most + high) if value > 0 else (least + high, most + low)
    return least, most


def added_up(row: Indices, column: Indices, value: Floats) -> tuple[Indices, Indices, Floats]:
    """Adds up triplets with the same row and column, and drops sums that are rounding error."""
    if not len(row):
        return row, column, value
    order = np.argsort(row * (column.max() + 1) + column, kind="stable")
    row, column, value = row[order], column[order], value[order]
    starts = np.flatnonzero(
        np.concatenate(([True], (row[1:] != row[:-1]) | (column[1:] != column[:-1])))
    )
    with np.errstate(all="ignore"):
        sums, sizes = np.add.reduceat(value, starts), np.add.reduceat(np.abs(value), starts)
        exact = (sums != 0) & (sums % 1 == 0) & (sizes % 1 == 0)
        kept = exact | ~(np.abs(sums) <= NOISE * sizes) | np.isinf(sizes)
    return row[starts][kept], column[starts][kept], sums[kept]
