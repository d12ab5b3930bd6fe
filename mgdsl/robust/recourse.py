"""The second-stage problem of one block, solved directly for one plan in one scenario.

The problem is reduced once for each plan (`reduced`), and its scenarios are solved on what is left.
"""

from dataclasses import dataclass, replace
from functools import cached_property

import numpy as np

from mgdsl.diagnostics import ModelError, error
from mgdsl.milp.builder import scaled_matrix
from mgdsl.milp.problem import Flags, Floats, Indices, Problem
from mgdsl.milp.program import Block, Goal, RobustRows
from mgdsl.milp.stages import all_rows, at_plan, cost_sign, linking, moved_by_plan, recourse_cost
from mgdsl.milp.structure import activity, row_lengths, used_columns
from mgdsl.robust.recourse_lp import Box, RecourseLp, RecourseRows, Response, remembered
from mgdsl.robust.reduced import Reduced, Reduction
from mgdsl.solvers.engine import Engine


@dataclass(frozen=True)
class Evaluation(Response):
    """The recourse of one plan in the scenario `u`, over all the block's rows and columns."""

    u: Floats


class Recourse:
    """Solves the second stage of a block. Each scenario must lie within the set's bounds.

    Unless it `reduces`, every plan gets the same LP, which then starts from the last plan's basis.
    """

    def __init__(self, engine: Engine, block: Block, reduces: bool = True) -> None:
        self.block, self._reduces = block, reduces
        matrix, integer = block.rows.recourse, block.recourse.integer
        self.cost = recourse_cost(block)
        single = (row_lengths(matrix) == 1) & (abs(matrix) @ integer == 0)
        self.rows = RecourseRows(matrix, self.cost, single, _slackness(block, self.cost, single))
        finite = np.isfinite(block.rows.lower), np.isfinite(block.rows.upper)
        self._lp = RecourseLp(engine, self.rows, integer, finite)
        self._linking = linking(block, objective=True)
        self._plans: dict[bytes, PlannedRecourse] = {}

    @cached_property
    def all_rows(self) -> RobustRows:
        """The block's rows, followed by its epigraph row if it has one."""
        return all_rows(self.block)

    def key(self, x: Floats) -> bytes:
        """The same for two plans exactly if they leave the block the same problem."""
        return x[: len(self._linking)][self._linking].tobytes()

    def at(self, x: Floats) -> "PlannedRecourse":
        """The problem that is left once the plan is fixed at x."""
        x = x[: len(self._linking)]
        return remembered(
            self._plans,
            self.key(x),
            lambda: PlannedRecourse(self.block, self._lp, x, self._reduces),
        )

    def evaluate(self, x: Floats, u: Floats, relaxed: bool = False) -> Evaluation:
        """The cheapest recourse of the plan x in the scenario u, or else the least violation.

        With `relaxed`, integer recourse variables may take any value within their bounds.
        """
        return self.at(x).evaluate(u, relaxed)


def _slackness(block: Block, cost: Floats, single: Flags) -> Indices:
    """Grades the columns for `RecourseRows`.

    A column that has no cost and no bound at 0 is mostly a state, such as a flow or a potential,
    and not a decision. It is not eliminated if the plan limits it, since a plan is made tight.
    """
    own, rows = block.recourse, block.rows
    is_state = (cost == 0) & (own.lower != 0) & (own.upper != 0)
    is_limited = used_columns(rows.recourse[np.flatnonzero(single & moved_by_plan(rows))])
    return np.where(is_state, 2 - is_limited, 0)


class PlannedRecourse:
    """The recourse of one plan. A scenario u shifts its rows by `shift @ u`.

    It also adds `cost_shift @ u` to the cost, of which the plan alone decides `plan_cost`.
    `system` is the block at the plan with nothing taken out.
    """

    def __init__(self, block: Block, lp: RecourseLp, x: Floats, reduces: bool) -> None:
        self.system = system = at_plan(block.recourse, block.rows, x)
        self.cost_shift, self.plan_cost = _outside_recourse(block, x)
        own, u = Box.of(block.recourse.lower, block.recourse.upper), block.uncertainty.columns
        sides = system.rows.lower, system.rows.upper
        everything = np.arange(len(system.rows)), np.arange(len(system.columns))
        self._whole = Reduced(lp, own, *sides, self.plan_cost, *everything)
        if not reduces:
            self.problem, self._fixed, self.shift = self._whole, own.lower.copy(), system.shift
            return
        left = Reduction(self._whole, *activity(system.shift, u.lower, u.upper))
        self.problem, self._fixed = left.problem(left.kept, left.free), left.fixed
        self.shift = scaled_matrix(system.shift[left.kept], left.moving[left.kept].astype(float))
        self.shift.eliminate_zeros()

    def evaluate(self, u: Floats, relaxed: bool) -> Evaluation:
        """Solves one scenario, and checks the answer against all the rows of the block."""
        whole, problem, shift = self._whole, self.problem, self.shift @ u
        found = problem.respond(shift, shift, float(self.cost_shift @ u), relaxed)
        y, duals = self._fixed.copy(), np.zeros(len(whole.rows))
        y[problem.columns], duals[problem.rows] = found.y, found.duals
        used, rows = self.system.shift @ u, whole.lp.rows
        sides = whole.lower - used, whole.upper - used
        residual, box = rows.residual(y, *sides), rows.box(whole.bounds, *sides)
        return Evaluation(y, residual, found.cost, box, duals, u)

    def failure_in(self, part: Reduced, found: Response, u: Floats) -> Evaluation:
        """A scenario in which one independent part fails. It says nothing of the other parts."""
        whole, used = self._whole, self.system.shift @ u
        y, (duals, residual) = self._fixed.copy(), np.zeros((2, len(whole.rows)))
        y[part.columns], duals[part.rows], residual[part.rows] = (
            found.y,
            found.duals,
            found.residual,
        )
        box = whole.lp.rows.box(whole.bounds, whole.lower - used, whole.upper - used)
        return Evaluation(y, residual, np.inf, box, duals, u)

    def all_duals(self, engine: Engine, solved: Evaluation) -> Floats:
        """Duals for a scenario's cost that are optimal with no row or column taken out."""
        system, used = self.system, self.system.shift @ solved.u
        reached = system.rows.matrix @ solved.y  # which may miss a row, within the tolerance
        lower, upper = system.rows.lower - used, system.rows.upper - used
        rows = replace(
            system.rows, lower=np.minimum(lower, reached), upper=np.maximum(upper, reached)
        )
        found = engine.settled(engine.open(Problem(system.columns, rows, self._whole.lp.rows.cost)))
        if found.duals is None:
            raise engine.trouble("a recourse exists, yet its duals cannot be found")
        return found.duals


def endless(goal: Goal) -> ModelError:
    """The error for a block whose objective has no best value."""
    message = (
        f"`{goal.name}` has no finite value: in every scenario the recourse can improve it without "
        "end"
    )
    return error(message, goal.span, "bound the recourse variables that it rewards")


def _outside_recourse(block: Block, x: Floats) -> tuple[Floats, float]:
    """The cost's coefficients on the scenario, and the part that only the plan decides."""
    objective = block.objective
    if objective is None:
        return np.zeros(len(block.uncertainty.columns)), 0.0
    sign, terms = cost_sign(block), objective.terms
    shift = at_plan(block.recourse, terms, x).shift.toarray()[0]
    return sign * shift, sign * float((terms.first @ x)[0] + objective.constant)
