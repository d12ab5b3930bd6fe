"""Assembling a sparse problem from pieces, and deriving smaller or relaxed problems from one.

Coefficients travel as `Entries`: three arrays that hold the row, the column and the value of each
non-zero. `placed`, `diagonal` and `single_row` make them, and `Builder` collects them.
"""

from collections.abc import Iterable, Sequence
from dataclasses import dataclass, replace
from typing import Any

import numpy as np
from numpy.typing import ArrayLike
from scipy.sparse import coo_array, csr_array

from mgdsl.labels import Key
from mgdsl.milp.problem import (
    NO_CONES,
    Columns,
    Cones,
    Family,
    Flags,
    Floats,
    Indices,
    Named,
    Problem,
    Rows,
    SomeNamed,
)

Entries = tuple[Indices, Indices, Floats]  # rows, columns and values


@dataclass(frozen=True, eq=False)
class _Picked(Sequence[Key]):
    """Some of a family's keys, or else plain numbers. They are made only if someone asks."""

    keys: Sequence[Key] | None
    positions: Indices

    def __len__(self) -> int:
        return len(self.positions)

    def __getitem__(self, at: Any) -> Any:
        if isinstance(at, slice):
            return _Picked(self.keys, self.positions[at])
        position = int(self.positions[at])
        return (position,) if self.keys is None else self.keys[position]

    def __eq__(self, other: object) -> bool:
        return isinstance(other, Sequence) and list(self) == list(other)


def numbered(name: str, count: int) -> tuple[Family, ...]:
    """Returns one derived family of `count` members, with the keys 0, 1, 2 and so on."""
    return (Family(name, _Picked(None, np.arange(count)), (f"{name}_index",), derived=True),)


def renamed(families: Iterable[Family], part: str) -> tuple[Family, ...]:
    """Returns the families marked as derived, with `part` appended to their titles."""
    return tuple(
        replace(family, part=".".join(filter(None, (family.part, part))), derived=True)
        for family in families
    )


def families_at(named: Named, positions: Indices) -> tuple[Family, ...]:
    """Returns the families of the rows or columns at `positions`, which must ascend."""
    chosen = []
    for family, where in named.slices():
        start, stop = np.searchsorted(positions, [where.start, where.stop])
        if stop - start == len(family.keys):
            chosen.append(family)
        elif stop > start:
            inside = positions[start:stop] - where.start
            chosen.append(replace(family, keys=_Picked(family.keys, inside)))
    return tuple(chosen)


def columns_at(columns: Columns, at: Indices) -> Columns:
    """Returns the columns at the ascending positions `at`, with the cones that they fill."""
    families, cones = families_at(columns, at), columns.cones
    if len(cones):
        inside = np.isin(cones.at, at).all(axis=1)
        cones = Cones(np.searchsorted(at, cones.at[inside]), cones.weight[inside])
    return Columns(columns.lower[at], columns.upper[at], families, columns.integer[at], cones)


def rows_at(rows: Rows, at: Indices) -> Rows:
    """Returns the rows at the ascending positions `at`."""
    return Rows(rows.lower[at], rows.upper[at], families_at(rows, at), rows.matrix[at])


def opened(named: SomeNamed, below: Flags, above: Flags) -> SomeNamed:
    """Returns the rows or columns with the flagged lower and upper bounds removed."""
    lower, upper = np.where(below, -np.inf, named.lower), np.where(above, np.inf, named.upper)
    return replace(named, lower=lower, upper=upper)


def recession_cone(named: SomeNamed, box: float = np.inf) -> SomeNamed:
    """Returns the bounds that describe the recession cone: each finite bound becomes 0.

    The cone holds the directions in which a feasible point can move for ever. Each infinite bound
    becomes `-box` or `box`, so that a finite `box` keeps an LP over the cone bounded.
    """
    lower = np.where(np.isfinite(named.lower), 0.0, -box)
    upper = np.where(np.isfinite(named.upper), 0.0, box)
    if isinstance(named, Columns):  # a square cannot keep up with a line, so its argument stays put
        held = named.cones.at[(upper[named.cones.at[:, 1:]] == 0).any(axis=1), 0]
        lower[held] = upper[held] = 0.0
    return replace(named, lower=lower, upper=upper)


def relaxed(problem: Problem) -> Problem:
    """Returns the LP relaxation, in which every column is continuous."""
    continuous = np.zeros(len(problem.columns), dtype=bool)
    return replace(problem, columns=replace(problem.columns, integer=continuous))


def costless(problem: Problem) -> Problem:
    """Returns the feasibility problem, whose objective is 0."""
    return replace(problem, cost=np.zeros(len(problem.cost)), offset=0.0)


def restricted(problem: Problem, free: Indices, values: Floats) -> Problem:
    """Returns the problem in the columns `free`, with all others fixed at `values`.

    A row that is left with no entries is dropped, without a check that the fixed values satisfy it.
    Raises `ValueError` if a cone has only some of its columns among the free ones.
    """
    cones = problem.columns.cones
    if len(cones) and (np.isin(cones.at, free).sum(axis=1) % 3).any():
        raise ValueError("a cone cannot lose one of its columns")
    held = values.copy()
    held[free] = 0.0
    rows = problem.rows
    matrix, used = rows.matrix[:, free], rows.matrix @ held
    shifted = Rows(rows.lower - used, rows.upper - used, rows.families, matrix)
    return Problem(
        columns_at(problem.columns, free),
        rows_at(shifted, np.flatnonzero(np.diff(matrix.indptr))),
        problem.cost[free],
        problem.offset + float(problem.cost @ held),
    )


def row_of_entries(matrix: csr_array) -> Indices:
    """Returns the row of each stored entry, to go with `matrix.indices` and `matrix.data`."""
    return np.repeat(np.arange(matrix.shape[0]), np.diff(matrix.indptr))


def only_entries(matrix: csr_array, kept: Flags) -> csr_array:
    """Returns the matrix with only those of its stored entries that are flagged in `kept`."""
    entries = matrix.data[kept], (row_of_entries(matrix)[kept], matrix.indices[kept])
    return csr_array(entries, matrix.shape)


def scaled_matrix(matrix: csr_array, rows: Floats, columns: Floats | None = None) -> csr_array:
    """Returns the matrix with each row, and optionally each column, multiplied by its factor."""
    values = matrix.data * rows[row_of_entries(matrix)]
    if columns is not None:
        values *= columns[matrix.indices]
    return csr_array((values, matrix.indices, matrix.indptr), matrix.shape)


def in_units(columns: Columns, units: Floats) -> Columns:
    """Returns the columns that hold these columns' values divided by `units`."""
    z, a, b = units[columns.cones.at.T]
    cones = replace(columns.cones, weight=columns.cones.weight * z / np.sqrt(a * b))
    return replace(columns, lower=columns.lower / units, upper=columns.upper / units, cones=cones)


def placed(matrix: csr_array, columns: Indices) -> Entries:
    """Returns the entries of `matrix`, with its column j moved to `columns[j]`."""
    return row_of_entries(matrix), columns[matrix.indices], matrix.data


def diagonal(columns: Indices, values: ArrayLike = 1.0) -> Entries:
    """Returns entries that put `values[i]` in row i and column `columns[i]`."""
    return np.arange(len(columns)), columns, _broadcast(values, len(columns))


def single_row(columns: Indices, values: ArrayLike = 1.0) -> Entries:
    """Returns the entries of one row, with `values[i]` in column `columns[i]`."""
    return np.zeros(len(columns), dtype=np.intp), columns, _broadcast(values, len(columns))


def concatenated(*parts: Entries) -> Entries:
    """Returns the entries of all the parts, of which there must be at least one."""
    rows, columns, values = (np.concatenate(each) for each in zip(*parts, strict=True))
    return rows, columns, values


def sparse(shape: tuple[int, int], *parts: Entries) -> csr_array:
    """Returns the matrix that holds the entries. Duplicates are summed, and zeros not stored."""
    if not parts:
        return csr_array(shape)
    rows, columns, values = concatenated(*parts)
    matrix = coo_array((values.astype(float), (rows, columns)), shape=shape).tocsr()
    matrix.eliminate_zeros()
    return matrix


def _broadcast(values: ArrayLike, count: int, kind: type = float) -> np.ndarray:
    return np.full(count, values, dtype=kind)


def joined(pieces: Iterable[np.ndarray], kind: type = float) -> np.ndarray:
    """Concatenates the arrays. With none, it returns an empty array of type `kind`."""
    return np.concatenate([np.zeros(0, dtype=kind), *pieces])


class Builder:
    """A problem under construction, to which columns and rows are added family by family.

    `width` and `height` count the columns and rows so far, and `offset` is the objective's
    constant.
    """

    def __init__(self) -> None:
        self.width = 0
        self.height = 0
        self.offset = 0.0
        self._columns: list[Columns] = []
        self._cones = NO_CONES
        self._rows: list[Named] = []
        self._entries: list[Entries] = []
        self._costs: list[tuple[Indices, Floats]] = []

    def add_columns(
        self,
        families: Sequence[Family],
        lower: ArrayLike = -np.inf,
        upper: ArrayLike = np.inf,
        integer: ArrayLike = False,
    ) -> Indices:
        """Adds a column for each member of the families, and returns their positions."""
        count = sum(len(family.keys) for family in families)
        bounds = _broadcast(lower, count), _broadcast(upper, count)
        self._columns.append(Columns(*bounds, tuple(families), _broadcast(integer, count, bool)))
        self.width += count
        return np.arange(self.width - count, self.width)

    def add_rows(
        self, families: Sequence[Family], lower: ArrayLike, upper: ArrayLike, *parts: Entries
    ) -> None:
        """Adds a row for each member of the families. `parts` number these rows from 0."""
        count = sum(len(family.keys) for family in families)
        self._rows.append(
            Named(_broadcast(lower, count), _broadcast(upper, count), tuple(families))
        )
        self._entries += [(rows + self.height, columns, values) for rows, columns, values in parts]
        self.height += count

    def add_cones(self, at: Indices, weight: Floats) -> None:
        """Adds cones on columns that are there already. See `Cones` for the arguments."""
        if len(weight):
            known = self._cones
            self._cones = Cones(np.vstack([known.at, at]), np.append(known.weight, weight))

    def add_cost(self, columns: Indices, values: ArrayLike) -> None:
        """Adds `values` to the objective coefficients of the columns."""
        self._costs.append((columns, _broadcast(values, len(columns))))

    def include(self, columns: Columns, rows: Rows | None = None) -> Indices:
        """Adds existing columns, and any rows on them, and returns the columns' new positions."""
        at = self.add_columns(columns.families, columns.lower, columns.upper, columns.integer)
        self.add_cones(at[columns.cones.at], columns.cones.weight)
        if rows is not None:
            self.add_rows(rows.families, rows.lower, rows.upper, placed(rows.matrix, at))
        return at

    @classmethod
    def on(cls, problem: Problem) -> "Builder":
        """Returns a builder that starts as a copy of `problem`."""
        builder = cls()
        builder.add_cost(builder.include(problem.columns, problem.rows), problem.cost)
        builder.offset = problem.offset
        return builder

    def problem(self) -> Problem:
        """Returns the problem as it stands. More can be added to the builder afterwards."""
        cost = np.zeros(self.width)
        for columns, values in self._costs:
            np.add.at(cost, columns, values)
        integer = joined([columns.integer for columns in self._columns], bool)
        return Problem(
            Columns(*_stacked(self._columns), integer, self._cones),
            Rows(*_stacked(self._rows), sparse((self.height, self.width), *self._entries)),
            cost,
            self.offset,
        )


def _stacked(pieces: Sequence[Named]) -> tuple[Floats, Floats, tuple[Family, ...]]:
    return (
        joined([piece.lower for piece in pieces]),
        joined([piece.upper for piece in pieces]),
        tuple(family for piece in pieces for family in piece.families if len(family.keys)),
    )
