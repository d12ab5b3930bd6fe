"""Indicator constraints: a row that must hold only where a binary z is 1 becomes a big-M row.

    z => a x <= b    becomes    a x + M z <= b + M,    M = max(0, max(a x) - b)

The maximum is over the declared bounds, so the row is exact and M is no guess. For `not z`, put
1 - z for z; for `>=`, change the signs; an equality is both.

The library's safeguards (see `mgdsl.ir.safeguards`) must work in any variant of it, and a variant
may state a bound as a constraint. So for them, the bounds that first-stage rows imply count too.
"""

from collections.abc import Iterator
from dataclasses import replace

import numpy as np

from mgdsl.arithmetic import NOISE
from mgdsl.compile.columns import ColumnTable, RowGroup, added_up
from mgdsl.compile.linearize.convex import ConvexTable
from mgdsl.compile.refusals import lacks_bound
from mgdsl.diagnostics import ModelError, error
from mgdsl.labels import entry_name
from mgdsl.milp.builder import Builder, numbered
from mgdsl.milp.problem import Floats, Indices
from mgdsl.milp.propagation import implied_magnitudes


class BigM:
    """Turns indicator constraints into big-M rows, with each M from the bounds of the row's
    columns.
    """

    def __init__(self, table: ColumnTable, convex: ConvexTable) -> None:
        self._table, self._convex = table, convex
        self._lower, self._upper = np.array(table.lower), np.array(table.upper)

    def use_implied_bounds(self, groups: list[RowGroup]) -> None:
        """Where a column lacks a bound, takes the one that these unconditional rows imply."""
        builder = Builder()
        builder.add_columns(numbered("column", len(self._lower)), self._lower, self._upper)
        for rows in groups:
            entries = rows.row, rows.column, rows.value
            builder.add_rows([rows.family], rows.lower, rows.upper, entries)
        problem, free = builder.problem(), np.isinf(self._upper - self._lower)
        self._lower, self._upper = implied_magnitudes(problem.rows, problem.columns, free)

    def linearize(self, rows: RowGroup, switches: Indices) -> Iterator[RowGroup]:
        """The big-M rows for a group of rows: one group for each finite side.

        With c = `switches[i]`, row i must hold where column c is 1 if c > 0, where column -c is 0
        if c < 0, and always if c = 0.
        """
        sides = [
            (sign, rhs, part)
            for sign, rhs, part in ((1.0, rows.upper, "at_most"), (-1.0, rows.lower, "at_least"))
            if np.isfinite(rhs).all()
        ]
        for sign, rhs, part in sides:
            big_m = sign * self._big_m(rows, sign, rhs, switches != 0)
            entries = added_up(
                np.concatenate([rows.row, np.arange(len(rhs))]),
                np.concatenate([rows.column, np.abs(switches)]),
                np.concatenate([rows.value, np.sign(switches) * big_m]),
            )
            moved, infinite = rhs + np.where(switches > 0, big_m, 0.0), np.full(len(rhs), np.inf)
            title = ".".join(filter(None, [rows.family.part, part if sides[1:] else ""]))
            bounds = (-infinite, moved) if sign > 0 else (moved, infinite)
            yield RowGroup(replace(rows.family, part=title, rewrite="indicator"), *entries, *bounds)

    def _big_m(self, rows: RowGroup, sign: float, rhs: Floats, conditional: np.ndarray) -> Floats:
        """For each conditional row, the most by which it can be violated within the bounds."""
        live = conditional[rows.row]
        row, column, value = rows.row[live], rows.column[live], sign * rows.value[live]
        extreme = np.where(value > 0, self._upper[column], self._lower[column])
        if len(infinite := np.flatnonzero(np.isinf(extreme))):
            at = infinite[0]
            raise self._unbounded(rows, int(row[at]), int(column[at]), bool(value[at] > 0))
        with np.errstate(all="ignore"):
            terms = value * extreme
            excess = np.bincount(row, terms, len(rhs)) - sign * rhs
            size = np.bincount(row, np.abs(terms), len(rhs)) + np.abs(rhs)
        if not np.isfinite(size).all():
            message = f"the bounds in `{rows.family.name}` are too large to compute with"
            raise error(message, rows.family.span)
        return np.where(conditional & (excess > NOISE * size), excess, 0.0)

    def _unbounded(self, rows: RowGroup, row: int, column: int, above: bool) -> ModelError:
        column, above = self._culprit(column, above)
        name = entry_name(rows.family.name, rows.family.keys[row])
        side = "an upper" if above else "a lower"
        message = (
            f"`{self._table.name(column)}` needs {side} bound, so that `=>` can switch `{name}` off"
        )
        return lacks_bound(message, rows.family.span, self._table.owner(column).family)

    def _culprit(self, column: int, above: bool) -> tuple[int, bool]:
        """The variable that leaves a column without a bound, and whether it lacks the upper one."""
        while atom := self._convex.made.get(column):
            ends = [(c, value > 0) for terms in atom.arguments for c, value in terms]
            ends += [(c, not side) for c, side in ends if atom.cones]
            column, above = max(ends, key=lambda end: self._reach(*end))
        if (factors := self._convex.variables_in([column])) == [column]:
            return column, above
        ends = [(c, side) for c in factors for side in (True, False)]
        return max(ends, key=lambda end: self._reach(*end))

    def _reach(self, column: int, above: bool) -> float:
        return self._upper[column] if above else -self._lower[column]
