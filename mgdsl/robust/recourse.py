"""The second-stage problem of one block, solved directly for one plan in one scenario.

A row on a single continuous variable is treated as a bound of that variable, which keeps the LP
small. If the rows have no solution, the slack problem is solved instead: it finds the least total
amount by which they must be violated.
"""

from dataclasses import dataclass, replace
from functools import cached_property

import numpy as np

from mgdsl.milp.builder import numbered
from mgdsl.milp.problem import Floats, Indices, Problem, Rows
from mgdsl.milp.program import Block
from mgdsl.milp.stages import at_plan, cost_sign
from mgdsl.milp.structure import divided, row_lengths
from mgdsl.reformulate.slack import slack_problem
from mgdsl.solvers.confirmation import confirmed, needs_confirming
from mgdsl.solvers.engine import Engine
from mgdsl.solvers.integrality import TOLERANCE, solve_exactly
from mgdsl.solvers.interface import FEASIBILITY, Handle, Solution, SolveParams

EXACT = SolveParams(gap=1e-9, small=True)


@dataclass(frozen=True)
class Box:
    """The recourse's bounds, once each row on a single column has been made one of them."""

    lower: Floats
    upper: Floats
    lower_row: Indices  # the row that gives the bound, or -1 for the column's own
    upper_row: Indices


@dataclass(frozen=True)
class Evaluation:
    """The recourse `y` of one plan in the scenario `u`, or the nearest miss if there is none."""

    u: Floats
    y: Floats
    residual: Floats  # by how much each row's left side lies above (+) or below (-) its range
    cost: float  # where the recourse exists and the block has an objective
    box: Box
    duals: Floats | None  # of the rows on several columns: for the slack if it fails, else the cost

    @property
    def violation(self) -> float:
        """The total amount by which the rows are violated."""
        return float(np.abs(self.residual).sum())

    @property
    def fails(self) -> bool:
        """Whether the plan has no recourse in this scenario."""
        return self.violation > TOLERANCE

    @property
    def harm(self) -> tuple[bool, float]:
        """A key that sorts failures above costs, and each kind by its size."""
        return self.fails, self.violation if self.fails else self.cost


class Recourse:
    """Solves the second stage. It stays loaded, so each solve starts from the last one's basis."""

    def __init__(self, engine: Engine, block: Block) -> None:
        self._engine, self.block = engine, block
        matrix, integer = block.rows.recourse, block.recourse.integer
        single = (row_lengths(matrix) == 1) & (abs(matrix) @ integer == 0)
        self.single, self.general = np.flatnonzero(single), np.flatnonzero(~single)
        self._column = matrix.indices[matrix.indptr[self.single]]
        self.coefficient = np.ones(len(single))
        self.coefficient[self.single] = matrix.data[matrix.indptr[self.single]]
        rhs = block.rows.lower[self.general], block.rows.upper[self.general]
        self._rows = Rows(*rhs, numbered("row", len(self.general)), matrix[self.general])
        self._sizes = abs(matrix)
        self.cost = np.zeros(len(integer))
        if block.objective:
            self.cost = cost_sign(block) * block.objective.terms.recourse.toarray()[0]

    @cached_property
    def _slack(self) -> Handle:
        return self._engine.open(slack_problem(self.block.recourse, self._rows))

    @cached_property
    def _costed(self) -> Handle:
        return self._engine.open(Problem(self.block.recourse, self._rows, self.cost))

    def evaluate(self, x: Floats, u: Floats) -> Evaluation:
        """The cheapest recourse of the plan x in the scenario u, or else the least violation."""
        block = self.block
        system = at_plan(block.recourse, block.rows, x)
        used = system.shift @ u
        floor, ceiling = system.rows.lower - used, system.rows.upper - used
        box = self._box(floor, ceiling)
        rhs, crossed = (floor[self.general], ceiling[self.general]), box.lower - box.upper

        found = Solution("infeasible")
        if self.cost.any() and (crossed <= TOLERANCE).all():
            found = self._solve(self._costed, box, *rhs)
        priced = found.status == "optimal"
        if not priced:
            found = self._solve(self._slack, box, *rhs)
        if found.x is None:
            raise self._engine.trouble("the slack problem shows no solution, yet always has one")
        y = found.x[: len(self.cost)]
        reached = block.rows.recourse @ y
        residual = reached - np.clip(reached, floor, ceiling)
        residual[np.abs(residual) <= FEASIBILITY + 1e-13 * (self._sizes @ np.abs(y))] = 0.0
        result = Evaluation(u, y, residual, np.inf, box, found.duals)
        if result.fails:
            return result
        if self.cost.any() and not priced:
            return self._priced_anyway(result, x, *rhs)
        return replace(
            result, cost=self._total(x, u, y), duals=found.duals if self.cost.any() else None
        )

    def _priced_anyway(
        self, near: Evaluation, x: Floats, floor: Floats, ceiling: Floats
    ) -> Evaluation:
        """The cost of a recourse that is unbounded, or that exists only within the tolerance."""
        reached = self._rows.matrix @ near.y
        rhs = np.minimum(floor, reached), np.maximum(ceiling, reached)
        found = self._solve(self._costed, near.box, *rhs)
        if found.status == "infeasible":  # which cannot be, for `near.y` meets these rows
            engine = self._engine
            found = engine.accept(confirmed(engine, self._costed.problem, found, EXACT))
        if found.status == "unbounded":
            return replace(near, cost=-np.inf, duals=None)
        if found.x is None:
            raise self._engine.trouble("a recourse exists, yet its cost cannot be found")
        return replace(near, y=found.x, cost=self._total(x, near.u, found.x), duals=found.duals)

    def _total(self, x: Floats, u: Floats, y: Floats) -> float:
        objective = self.block.objective
        if objective is None:
            return 0.0
        terms, products = objective.terms, objective.terms.products
        value = (terms.first @ x + terms.uncertain @ u + terms.recourse @ y)[0]
        value += products.value @ (u[products.uncertain] * x[products.first])
        return cost_sign(self.block) * float(value + objective.constant)

    def _box(self, floor: Floats, ceiling: Floats) -> Box:
        at, own = self.single, self.block.recourse
        least, most = divided(floor[at], ceiling[at], self.coefficient[at])
        lower, lower_row = self._highest(own.lower, least)
        upper, upper_row = self._highest(-own.upper, -most)
        return Box(lower, -upper, lower_row, upper_row)

    def _highest(self, own: Floats, offered: Floats) -> tuple[Floats, Indices]:
        """The highest lower bound of each column, and the row that offers it or -1."""
        best, row = own.copy(), np.full(len(own), -1)
        np.maximum.at(best, self._column, offered)
        wins = (offered == best[self._column]) & (offered > own[self._column])
        row[self._column[wins]] = self.single[wins]
        return best, row

    def _solve(self, handle: Handle, box: Box, floor: Floats, ceiling: Floats) -> Solution:
        problem, own = handle.problem, self.block.recourse
        lower, upper = problem.columns.lower.copy(), problem.columns.upper.copy()
        upper[: len(own)] = np.clip(box.upper, own.lower, own.upper)
        lower[: len(own)] = np.minimum(box.lower, upper[: len(own)])
        columns = replace(problem.columns, lower=lower, upper=upper)
        rows = replace(problem.rows, lower=floor, upper=ceiling)
        handle.update(replace(problem, columns=columns, rows=rows))
        engine = self._engine
        found = solve_exactly(engine, handle, EXACT)
        # The slack problem confirms an LP's verdict, but nothing else confirms a search's.
        if own.integer.any() and needs_confirming(engine, problem):
            found = confirmed(engine, handle.problem, found, EXACT)
        return engine.accept(found)

    def multipliers(self, found: Evaluation) -> Floats:
        """The duals of all the rows, with those that became bounds given theirs back."""
        duals = np.zeros(len(self.block.rows))
        if found.duals is None:
            return duals
        duals[self.general] = found.duals
        reduced = (0.0 if found.fails else self.cost) - self.block.rows.recourse.T @ duals
        row = np.where(reduced > 0, found.box.lower_row, found.box.upper_row)
        given = row >= 0
        duals[row[given]] = reduced[given] / self.coefficient[row[given]]
        return duals
