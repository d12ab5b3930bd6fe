"""A recourse problem that stays loaded in a solver, and is solved for many right-hand sides.

A row on a single continuous variable is treated as a bound of that variable, which keeps the LP
small. If the rows have no solution, the slack problem is solved instead: it finds the least total
amount by which they must be violated.
"""

from collections.abc import Callable
from dataclasses import dataclass, replace
from functools import cached_property
from typing import TypeVar

import numpy as np
from scipy.sparse import csr_array

from mgdsl.milp.builder import numbered
from mgdsl.milp.problem import Columns, Flags, Floats, Indices, Problem, Rows
from mgdsl.milp.structure import divided, dot, row_lengths
from mgdsl.reformulate.slack import slack_problem
from mgdsl.solvers.condensed import Condensed, condensed
from mgdsl.solvers.confirmation import confirmed, needs_confirming
from mgdsl.solvers.engine import Engine
from mgdsl.solvers.integrality import TOLERANCE, meets, solve_exactly
from mgdsl.solvers.interface import FEASIBILITY, Handle, Solution, SolveParams

EXACT = SolveParams(gap=1e-9, small=True)
CLEAR_FAILURE = 100 * TOLERANCE  # a total slack that no rounding explains

Harm = tuple[bool, float]  # whether there is no recourse, and then the violation or else the cost
Range = tuple[Floats, Floats]  # lower and upper bounds
Kept = TypeVar("Kept")


def remembered(
    cache: dict[bytes, Kept], key: bytes, make: Callable[[], Kept], most: int = 3
) -> Kept:
    """The value for a key, made if need be. The cache keeps only those that were used last."""
    cache[key] = cache.pop(key) if key in cache else make()
    if len(cache) > most:
        del cache[next(iter(cache))]
    return cache[key]


@dataclass(frozen=True)
class Box:
    """The recourse's bounds, once each row on a single column has been made one of them."""

    lower: Floats
    upper: Floats
    lower_row: Indices  # the row that gives the bound, or -1 for the column's own
    upper_row: Indices

    @classmethod
    def of(cls, lower: Floats, upper: Floats) -> "Box":
        """The box of columns that have only their own bounds."""
        return cls(lower, upper, np.full(len(lower), -1), np.full(len(lower), -1))


@dataclass(frozen=True)
class Response:
    """The cheapest recourse `y` for one right-hand side, or the nearest miss if there is none."""

    y: Floats
    residual: Floats  # by how much each row's left side lies above (+) or below (-) its range
    cost: float  # where the recourse exists
    box: Box
    duals: Floats  # for the slack if it fails, else for the cost; 0 on a row that is a bound

    @cached_property
    def violation(self) -> float:
        """The total amount by which the rows are violated."""
        return float(np.abs(self.residual).sum())

    @property
    def fails(self) -> bool:
        """Whether there is no recourse."""
        return self.violation > TOLERANCE

    @property
    def harm(self) -> Harm:
        """A key that sorts failures above costs, and each kind by its size."""
        return self.fails, self.violation if self.fails else self.cost


class RecourseRows:
    """The recourse's matrix and costs, with the rows flagged in `single` acting as bounds.

    `slackness` grades each column: 1 if its limits are thought to bind seldom, 2 if it may be
    eliminated too, and otherwise 0. It affects only the speed.
    """

    def __init__(
        self, matrix: csr_array, cost: Floats, single: Flags, slackness: Indices | None = None
    ) -> None:
        self.slackness = np.zeros(len(cost), dtype=np.intp) if slackness is None else slackness
        self.matrix, self.cost, self.single = matrix, cost, np.flatnonzero(single)
        self.is_single = single
        entry = matrix.indptr[self.single]
        self.column = matrix.indices[entry]  # of each single row
        self.coefficient = np.ones(len(single))  # of a single row's one entry
        self.coefficient[self.single] = matrix.data[entry]
        self.sizes, self._transposed = abs(matrix), matrix.T

    def box(self, own: Box, floor: Floats, ceiling: Floats) -> Box:
        """The columns' bounds, tightened by the single rows within `floor..ceiling`."""
        at = self.single
        if len(at) == 0:
            return own
        least, most = divided(floor[at], ceiling[at], self.coefficient[at])
        lower, lower_row = self._highest(own.lower, least)
        upper, upper_row = self._highest(-own.upper, -most)
        return Box(lower, -upper, lower_row, upper_row)

    def _highest(self, own: Floats, offered: Floats) -> tuple[Floats, Indices]:
        """The highest lower bound of each column, and the row that offers it or -1."""
        best, row = own.copy(), np.full(len(own), -1)
        np.maximum.at(best, self.column, offered)
        wins = (offered == best[self.column]) & (offered > own[self.column])
        row[self.column[wins]] = self.single[wins]
        return best, row

    def residual(self, y: Floats, floor: Floats, ceiling: Floats) -> Floats:
        """By how much each row lies outside its range, with rounding error set to 0."""
        reached = self.matrix @ y
        residual = reached - np.minimum(np.maximum(reached, floor), ceiling)
        residual[np.abs(residual) <= FEASIBILITY] = 0.0
        if residual.any():
            residual[np.abs(residual) <= FEASIBILITY + 1e-13 * (self.sizes @ np.abs(y))] = 0.0
        return residual

    def reduced_costs(self, found: Response) -> Floats:
        """What a unit more of each column would add to the cost, or to the violation."""
        return (0.0 if found.fails else self.cost) - self._transposed @ found.duals

    def multipliers(self, found: Response) -> Floats:
        """The duals of all the rows, with those that became bounds given theirs back."""
        duals, reduced = found.duals.copy(), self.reduced_costs(found)
        row = np.where(reduced > 0, found.box.lower_row, found.box.upper_row)
        given = row >= 0
        duals[row[given]] = reduced[given] / self.coefficient[row[given]]
        return duals


class RecourseLp:
    """Solves one recourse problem. Each solve starts from the last one's basis.

    `finite` flags the rows' finite lower and upper bounds, which must be the same in every solve.
    """

    def __init__(
        self, engine: Engine, rows: RecourseRows, integer: Flags, finite: tuple[Flags, Flags]
    ) -> None:
        self._engine, self.rows, self._finite = engine, rows, finite
        self._integer, self._general = integer, np.flatnonzero(~rows.is_single)
        self._is_priced, self._is_integer = bool(rows.cost.any()), bool(integer.any())
        self._parts: dict[bytes, RecourseLp] = {}
        self.is_rough = False  # whether a failure may be that of a relaxation, and so understated
        self.room = 3  # how many of its parts are kept
        self._handles: dict[bool, Handle] = {}

    def part(self, kept: Flags, free: Flags) -> "RecourseLp":
        """The problem in some rows and columns. The latest few are kept, each with its basis."""

        def made() -> RecourseLp:
            matrix = csr_array(self.rows.matrix[kept][:, free])
            single = self.rows.is_single[kept] & (row_lengths(matrix) == 1)
            rows = RecourseRows(matrix, self.rows.cost[free], single, self.rows.slackness[free])
            finite = self._finite[0][kept], self._finite[1][kept]
            return RecourseLp(self._engine, rows, self._integer[free], finite)

        return remembered(
            self._parts, np.packbits(np.append(kept, free)).tobytes(), made, self.room
        )

    @cached_property
    def _columns(self) -> Columns:
        # Each solve sets the bounds. SCIP would take an integer that starts in 0..1 for a binary.
        endless = np.full(len(self._integer), np.inf)
        return Columns(-endless, endless, numbered("recourse", len(endless)), self._integer)

    @cached_property
    def _rows(self) -> Rows:
        at, (below, above) = self._general, self._finite
        sides = np.where(below[at], 0.0, -np.inf), np.where(above[at], 0.0, np.inf)
        return Rows(*sides, numbered("row", len(at)), self.rows.matrix[at])

    @property
    def relaxation(self) -> "RecourseLp":
        """The same problem with every column continuous."""
        return self._relaxation if self._is_integer else self

    @cached_property
    def _relaxation(self) -> "RecourseLp":
        return RecourseLp(self._engine, self.rows, np.zeros(len(self._columns), bool), self._finite)

    def _handle(self, is_slack: bool, bounds: Range, sides: Range) -> Handle:
        """The slack problem or the costed one, which is loaded when it is first needed."""
        if is_slack not in self._handles:
            columns, rows, engine = self._columns, self._rows, self._engine
            problem = (
                slack_problem(columns, rows) if is_slack else Problem(columns, rows, self.rows.cost)
            )
            stated = Rows(*sides, rows.families, rows.matrix)
            grades = np.minimum(self.rows.slackness, 1 + (bounds[0] < bounds[1])) * (
                not self._is_integer
            )
            self._handles[is_slack] = condensed(engine, problem, stated, grades)
        return self._handles[is_slack]

    def solve(self, own: Box, floor: Floats, ceiling: Floats) -> Response:
        """The response within the columns' bounds `own`, for rows in `floor..ceiling`."""
        box, cost = self.rows.box(own, floor, ceiling), self.rows.cost
        upper = np.minimum(np.maximum(box.upper, own.lower), own.upper)
        bounds = np.minimum(box.lower, upper), upper
        sides = floor[self._general], ceiling[self._general]

        found = Solution("infeasible")
        if self._is_priced and (box.lower - box.upper <= TOLERANCE).all():
            found = self._solve(False, bounds, sides)
        priced = found.status == "optimal"
        if not priced:
            found = self._solve(True, bounds, sides)
        if found.x is None:
            raise self._engine.trouble("the slack problem shows no solution, yet always has one")
        y = found.x[: len(cost)]
        residual = self.rows.residual(y, floor, ceiling)
        if self.is_rough and not priced and found.objective > CLEAR_FAILURE:
            slack = self._handles[True].problem.rows.matrix @ np.append(0 * y, found.x[len(y) :])
            residual[self._general] = -slack
        near = Response(y, residual, np.inf, box, self._duals(found))
        if near.fails:
            return near
        if not self._is_priced:
            return Response(y, residual, 0.0, box, np.zeros(len(floor)))
        if not priced:
            return self._priced_anyway(near, bounds, sides)
        return Response(y, residual, dot(cost, y), box, near.duals)

    def _duals(self, found: Solution) -> Floats:
        duals = np.zeros(self.rows.matrix.shape[0])
        if found.duals is not None:
            duals[self._general] = found.duals
        return duals

    def _priced_anyway(self, near: Response, bounds: Range, sides: Range) -> Response:
        """The cost of a recourse that is unbounded, or that exists only within the tolerance."""
        engine, reached = self._engine, self._rows.matrix @ near.y
        widened = np.minimum(sides[0], reached), np.maximum(sides[1], reached)
        found = self._solve(False, bounds, widened)
        if found.status == "infeasible":  # which cannot be, for `near.y` meets these rows
            found = engine.accept(confirmed(engine, self._handles[False].problem, found, EXACT))
        if found.status == "unbounded":
            return replace(near, cost=-np.inf, duals=self._duals(found))
        if found.x is None:
            raise engine.trouble("a recourse exists, yet its cost cannot be found")
        cost = float(self.rows.cost @ found.x)
        return replace(near, y=found.x, cost=cost, duals=self._duals(found))

    def _solve(self, is_slack: bool, bounds: Range, sides: Range) -> Solution:
        handle = self._handle(is_slack, bounds, sides)
        engine, held, width = self._engine, handle.problem, len(self._columns)
        lower = np.concatenate([bounds[0], held.columns.lower[width:]])
        upper = np.concatenate([bounds[1], held.columns.upper[width:]])
        columns = Columns(lower, upper, held.columns.families, held.columns.integer)
        problem = Problem(columns, Rows(*sides, held.rows.families, held.rows.matrix), held.cost)
        handle.update(problem)
        if is_slack and self.is_rough and isinstance(handle, Condensed):
            found = handle.bound_beyond(CLEAR_FAILURE, EXACT)
            if found.status == "optimal" and (
                found.objective > CLEAR_FAILURE
                or meets(problem, np.asarray(found.x), TOLERANCE / 20)
            ):
                return found
        found = solve_exactly(engine, handle, EXACT)
        # The slack problem confirms an LP's verdict, but nothing else confirms a search's.
        if self._is_integer and needs_confirming(engine, problem):
            found = confirmed(engine, problem, found, EXACT)
        return engine.accept(found)
