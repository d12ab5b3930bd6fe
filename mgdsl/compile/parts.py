"""The columns and rows of one stage while a program is assembled, and the matrices made of them."""

from collections.abc import Iterable, Iterator, Sequence
from dataclasses import dataclass, field, replace
from itertools import groupby

import numpy as np
from scipy.sparse import csr_array

from mgdsl.compile.columns import RowGroup
from mgdsl.compile.linearize.convex import Cone
from mgdsl.labels import Key
from mgdsl.milp.builder import joined
from mgdsl.milp.problem import Family, Floats, Indices

# The first stage as `(None, ())`, or the name of a block with the key of one of its entries.
BlockEntry = tuple[str | None, Key]
FIRST: BlockEntry = None, ()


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


def by_entry(family: Family, width: int) -> Iterator[tuple[Key, Family, slice]]:
    """Splits a family by the first `width` labels of its keys, which name an entry of its block."""
    if not width:
        yield (), family, slice(0, len(family.keys))
        return
    start = 0
    for entry, run in groupby(family.keys, lambda key: key[:width]):
        keys = list(run)
        yield entry, replace(family, keys=keys), slice(start, start + len(keys))
        start += len(keys)


class Positions:
    """Finds where the evaluator's columns stand in a list of some of them."""

    def __init__(self, columns: Sequence[int]) -> None:
        self.width = len(columns)
        listed = np.array([*columns, np.iinfo(np.intp).max], dtype=np.intp)
        self._order = np.argsort(listed, kind="stable")
        self._sorted = listed[self._order]

    def __call__(self, columns: Indices | Sequence[int]) -> Indices:
        """The position of each of the columns, or -1."""
        wanted = np.asarray(columns, dtype=np.intp)
        at = np.searchsorted(self._sorted, wanted)
        return np.where(self._sorted[at] == wanted, self._order[at], -1)


class Stack:
    """Groups of rows, one below the other. `left` flags the entries that no matrix has taken."""

    def __init__(self, groups: Iterable[RowGroup]) -> None:
        groups = [group for group in groups if len(group.lower)]
        starts = np.cumsum([0, *(len(group.lower) for group in groups)])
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
        here = self.left & (at >= 0)
        self.left &= ~here
        shape = len(self.lower), positions.width
        return csr_array((self.value[here], (self.row[here], at[here])), shape=shape)
