"""The columns and rows of one stage while a program is assembled, and the matrices made of them."""

import sys
from collections.abc import Iterable, Sequence
from dataclasses import dataclass, field
from functools import lru_cache
from itertools import accumulate

import numpy as np
from scipy.sparse import csr_array

from mgdsl.compile.columns import RowGroup
from mgdsl.compile.linearize.convex import Cone
from mgdsl.milp.builder import joined
from mgdsl.milp.problem import Family, Floats, Indices


@dataclass
class Part:
    """The columns of one stage, in the order that they will have in the program, and its rows."""

    families: list[Family] = field(default_factory=list)
    columns: list[int] = field(default_factory=list)
    rows: list[RowGroup] = field(default_factory=list)
    cones: list[Cone] = field(default_factory=list)

    def add(self, family: Family, columns: Iterable[int], rows: Iterable[RowGroup] = ()) -> None:
        """Appends a family of columns, and any rows that define them."""
        self.families.append(family)
        self.columns += columns
        self.rows += rows

    @classmethod
    def united(cls, parts: Iterable["Part"]) -> "Part":
        """The parts, one after the other."""
        whole = cls()
        for part in parts:
            whole.families += part.families
            whole.columns += part.columns
            whole.rows += part.rows
            whole.cones += part.cones
        return whole


class Positions:
    """Finds where the evaluator's columns stand in a list of some of them."""

    def __init__(self, columns: Sequence[int]) -> None:
        self.width = len(columns)
        listed = np.array([*columns, sys.maxsize], dtype=np.intp)
        self._order = listed.argsort()
        self._sorted = listed[self._order]

    def __call__(self, columns: Indices | Sequence[int]) -> Indices:
        """The position of each of the columns, or -1."""
        wanted = np.asarray(columns, dtype=np.intp)
        at = self._sorted.searchsorted(wanted)
        return np.where(self._sorted[at] == wanted, self._order[at], -1)


class Stack:
    """Groups of rows, one below the other. `left` flags the entries that no matrix has taken."""

    def __init__(self, groups: Iterable[RowGroup]) -> None:
        groups = [group for group in groups if len(group.lower)]
        starts = accumulate((len(group.lower) for group in groups), initial=0)
        self.families = tuple(group.family for group in groups)
        self.row = joined((g.row + at for g, at in zip(groups, starts, strict=False)), np.intp)
        self.column = joined((group.column for group in groups), np.intp)
        self.value: Floats = joined((group.value for group in groups), float)
        self.lower: Floats = joined((group.lower for group in groups), float)
        self.upper: Floats = joined((group.upper for group in groups), float)
        self.left = np.ones(len(self.row), dtype=bool)

    @property
    def named(self) -> tuple[Floats, Floats, tuple[Family, ...]]:
        """The bounds and the families of the rows."""
        return self.lower, self.upper, self.families

    def take(self, positions: Positions) -> csr_array:
        """The submatrix of the columns that have a position, and that have not been taken."""
        at = positions(self.column)
        here = np.flatnonzero(self.left & (at >= 0))
        if not len(here):
            return _zeros(len(self.lower), positions.width)
        self.left[here] = False
        # SciPy takes longer to sort a small matrix's entries than this does.
        here = here[np.argsort(self.row[here] * positions.width + at[here], kind="stable")]
        starts = np.searchsorted(self.row[here], np.arange(len(self.lower) + 1))
        return csr_array((self.value[here], at[here], starts), (len(self.lower), positions.width))

    def require_all_taken(self) -> None:
        """Guards against a term that is in no matrix, and so would be lost without a word."""
        if self.left.any():
            raise AssertionError("a row mentions a column that is in none of its stages")


@lru_cache(maxsize=64)
def _zeros(height: int, width: int) -> csr_array:
    """An empty matrix. It is shared, since making one is much of the cost of a small block."""
    starts = np.zeros(height + 1, dtype=np.intp)
    return csr_array((np.zeros(0), starts[:0], starts), (height, width))
