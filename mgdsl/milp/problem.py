"""A sparse mixed-integer linear program (MILP) whose rows and columns keep their names.

    minimize    cost @ x + offset
    subject to  rows.lower <= rows.matrix @ x <= rows.upper
                columns.lower <= x <= columns.upper,  with x[j] integer where columns.integer[j]

A column is a variable and a row is a constraint. A missing bound is infinite. Some columns may also
have to lie in second-order cones (`Cones`). Problems are never changed in place, so they may share
their arrays.
"""

from __future__ import annotations

from collections.abc import Callable, Iterator, Sequence
from dataclasses import dataclass
from typing import Literal, TypeVar

import numpy as np
from numpy.typing import NDArray
from scipy.sparse import csr_array

from mgdsl.diagnostics import Span
from mgdsl.labels import Key, entry_name

Floats = NDArray[np.float64]
Indices = NDArray[np.intp]
Flags = NDArray[np.bool_]


@dataclass(frozen=True)
class Family:
    """Consecutive rows or columns that come from one declaration.

    A declaration that needs several families, such as `a <= b <= c`, gives each its own `part`.
    """

    name: str
    keys: Sequence[Key]
    dims: tuple[str, ...] = ()  # a distinct name for each position of a key
    span: Span | None = None
    unit: str | None = None  # the unit that the numbers are in
    part: str = ""
    derived: bool = False  # made by a reformulation, so not shown in results
    binary: bool = False  # declared so, unlike an integer whose bounds happen to be 0..1
    # The rewrite that made this family: of an indicator constraint, of a bilinear term, or of a
    # convex term such as `abs`. The first two copy declared bounds into their coefficients.
    rewrite: Literal["indicator", "bilinear", "convex"] | None = None

    @property
    def title(self) -> str:
        """The name, followed by the part if there is one."""
        return f"{self.name}.{self.part}" if self.part else self.name

    @property
    def public(self) -> bool:
        """Whether results show this family."""
        return not self.derived and not self.name.startswith("_")


@dataclass(frozen=True)
class Named:
    """Rows or columns, each within `lower..upper`, in the order of their families."""

    lower: Floats
    upper: Floats
    families: tuple[Family, ...]

    def __len__(self) -> int:
        return len(self.lower)

    @property
    def reach(self) -> Floats:
        """The largest magnitude that each range allows."""
        return np.maximum(np.abs(self.lower), np.abs(self.upper))

    def slices(self) -> Iterator[tuple[Family, slice]]:
        """Yields each family with the positions that it covers."""
        start = 0
        for family in self.families:
            yield family, slice(start, start + len(family.keys))
            start += len(family.keys)

    def flagged(self, test: Callable[[Family], bool]) -> Flags:
        """Flags the positions whose family passes the test."""
        passed = np.array(list(map(test, self.families)), dtype=bool)
        return np.repeat(passed, [len(family.keys) for family in self.families])

    def locate(self, position: int) -> tuple[Family, Key]:
        """Returns the family and the key of the row or column at `position`."""
        for family, where in self.slices():
            if position < where.stop:
                return family, family.keys[position - where.start]
        raise IndexError(position)

    def name(self, position: int) -> str:
        """Returns the name that messages use for a position, such as `flow[2, 3]`."""
        family, key = self.locate(position)
        return entry_name(family.name, key)


SomeNamed = TypeVar("SomeNamed", bound=Named)


@dataclass(frozen=True)
class Cones:
    """Rotated second-order cones, each on three continuous columns: `(weight z) ** 2 <= a b`.

    The bounds of a and b must keep them from being negative. Every norm and every square is written
    with cones of this one kind. Like integrality, they go wherever their columns go.
    """

    at: Indices  # a row for each cone, with the positions of its z, a and b
    weight: Floats

    def __len__(self) -> int:
        return len(self.weight)


NO_CONES = Cones(np.zeros((0, 3), dtype=np.intp), np.zeros(0))


@dataclass(frozen=True)
class Columns(Named):
    """Variables: their bounds, their names, which of them are integer, and any cones on them."""

    integer: Flags
    cones: Cones = NO_CONES


@dataclass(frozen=True)
class Rows(Named):
    """The linear constraints `lower <= matrix @ x <= upper`."""

    matrix: csr_array


@dataclass(frozen=True)
class Problem:
    """The LP or MILP that minimizes `cost @ x + offset` over the columns, subject to the rows."""

    columns: Columns
    rows: Rows
    cost: Floats
    offset: float = 0.0
