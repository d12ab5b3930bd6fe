"""Assembling a problem from sparse pieces, and taking parts of one."""

from collections.abc import Iterable, Sequence
from dataclasses import replace

import numpy as np
from numpy.typing import ArrayLike
from scipy.sparse import coo_array, csr_array

from mgdsl.milp.problem import (
    Columns,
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


def numbered(name: str, count: int) -> tuple[Family, ...]:
    return (Family(name, [(i,) for i in range(count)], (f"{name}_index",), derived=True),)


def renamed(families: Iterable[Family], part: str) -> tuple[Family, ...]:
    return tuple(
        replace(family, part=".".join(filter(None, (family.part, part))), derived=True)
        for family in families
    )


def families_at(named: Named, positions: Indices) -> tuple[Family, ...]:
    """The families of the rows or columns at `positions`, which must ascend."""
    chosen = []
    for family, where in named.slices():
        start, stop = np.searchsorted(positions, [where.start, where.stop])
        if stop - start == len(family.keys):
            chosen.append(family)
        elif stop > start:
            inside = (positions[start:stop] - where.start).tolist()
            chosen.append(replace(family, keys=[family.keys[i] for i in inside]))
    return tuple(chosen)


def columns_at(columns: Columns, at: Indices) -> Columns:
    families = families_at(columns, at)
    return Columns(columns.lower[at], columns.upper[at], families, columns.integer[at])


def rows_at(rows: Rows, at: Indices) -> Rows:
    return Rows(rows.lower[at], rows.upper[at], families_at(rows, at), rows.matrix[at])


def opened(named: SomeNamed, below: Flags, above: Flags) -> SomeNamed:
    """With no limit at the flagged ends."""
    lower, upper = np.where(below, -np.inf, named.lower), np.where(above, np.inf, named.upper)
    return replace(named, lower=lower, upper=upper)


def recession_cone(named: SomeNamed, box: float = np.inf) -> SomeNamed:
    """The directions in which one can move for ever, each entry cut off at `-box..box`."""
    lower = np.where(np.isfinite(named.lower), 0.0, -box)
    return replace(named, lower=lower, upper=np.where(np.isfinite(named.upper), 0.0, box))


def relaxed(problem: Problem) -> Problem:
    continuous = np.zeros(len(problem.columns), dtype=bool)
    return replace(problem, columns=replace(problem.columns, integer=continuous))


def costless(problem: Problem) -> Problem:
    return replace(problem, cost=np.zeros(len(problem.cost)), offset=0.0)


def restricted(problem: Problem, free: Indices, values: Floats) -> Problem:
    """The problem in the columns `free`, the others held at `values`, less the rows they fill."""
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
    return np.repeat(np.arange(matrix.shape[0]), np.diff(matrix.indptr))


def only_entries(matrix: csr_array, kept: Flags) -> csr_array:
    """The matrix with just the flagged ones of its stored entries."""
    entries = matrix.data[kept], (row_of_entries(matrix)[kept], matrix.indices[kept])
    return csr_array(entries, matrix.shape)


def scaled_matrix(matrix: csr_array, rows: Floats, columns: Floats | None = None) -> csr_array:
    values = matrix.data * rows[row_of_entries(matrix)]
    if columns is not None:
        values *= columns[matrix.indices]
    return csr_array((values, matrix.indices, matrix.indptr), matrix.shape)


def placed(matrix: csr_array, columns: Indices) -> Entries:
    """The entries of `matrix`, its columns standing for `columns`."""
    return row_of_entries(matrix), columns[matrix.indices], matrix.data


def diagonal(columns: Indices, values: ArrayLike = 1.0) -> Entries:
    """One entry in each row."""
    return np.arange(len(columns)), columns, _broadcast(values, len(columns))


def single_row(columns: Indices, values: ArrayLike = 1.0) -> Entries:
    return np.zeros(len(columns), dtype=np.intp), columns, _broadcast(values, len(columns))


def sparse(shape: tuple[int, int], *parts: Entries) -> csr_array:
    """The sum of the entries, with no stored zeros."""
    if not parts:
        return csr_array(shape)
    rows, columns, values = (np.concatenate(each) for each in zip(*parts, strict=True))
    matrix = coo_array((values.astype(float), (rows, columns)), shape=shape).tocsr()
    matrix.eliminate_zeros()
    return matrix


def _broadcast(values: ArrayLike, count: int, kind: type = float) -> np.ndarray:
    return np.full(count, values, dtype=kind)


def joined(pieces: Iterable[np.ndarray], kind: type = float) -> np.ndarray:
    return np.concatenate([np.zeros(0, dtype=kind), *pieces])


class Builder:
    """A problem that grows by whole families of columns and rows."""

    def __init__(self) -> None:
        self.width = 0
        self.height = 0
        self.offset = 0.0
        self._columns: list[Columns] = []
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
        count = sum(len(family.keys) for family in families)
        bounds = _broadcast(lower, count), _broadcast(upper, count)
        self._columns.append(Columns(*bounds, tuple(families), _broadcast(integer, count, bool)))
        self.width += count
        return np.arange(self.width - count, self.width)

    def add_rows(
        self, families: Sequence[Family], lower: ArrayLike, upper: ArrayLike, *parts: Entries
    ) -> None:
        count = sum(len(family.keys) for family in families)
        self._rows.append(
            Named(_broadcast(lower, count), _broadcast(upper, count), tuple(families))
        )
        self._entries += [(rows + self.height, columns, values) for rows, columns, values in parts]
        self.height += count

    def add_cost(self, columns: Indices, values: ArrayLike) -> None:
        self._costs.append((columns, _broadcast(values, len(columns))))

    def include(self, columns: Columns, rows: Rows | None = None) -> Indices:
        """Adds the columns, and the rows on them, and says where the columns now stand."""
        at = self.add_columns(columns.families, columns.lower, columns.upper, columns.integer)
        if rows is not None:
            self.add_rows(rows.families, rows.lower, rows.upper, placed(rows.matrix, at))
        return at

    @classmethod
    def on(cls, problem: Problem) -> "Builder":
        builder = cls()
        builder.add_cost(builder.include(problem.columns, problem.rows), problem.cost)
        builder.offset = problem.offset
        return builder

    def problem(self) -> Problem:
        cost = np.zeros(self.width)
        for columns, values in self._costs:
            np.add.at(cost, columns, values)
        integer = joined([columns.integer for columns in self._columns], bool)
        return Problem(
            Columns(*_stacked(self._columns), integer),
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
