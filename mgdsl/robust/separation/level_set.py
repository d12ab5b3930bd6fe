"""Separation for a worst-case cost, by raising a level (Ayoub and Poss, 2016).

"The cost is at most the level" becomes one more row of the recourse, and `dual_milp` seeks a
scenario in which the rows have no solution. That scenario's true cost is the next level. When no
scenario breaks the level, it is the worst-case cost. The duals stay within [-1, 1], so no bound on
them has to be guessed, as it must when the cost is dualized directly.
"""

from dataclasses import replace

import numpy as np

from mgdsl.milp.problem import Floats, Problem
from mgdsl.milp.structure import row_lengths
from mgdsl.reformulate.dual import dualize
from mgdsl.reformulate.encoding import encoded_system
from mgdsl.reformulate.separation_problem import worst_case_problem
from mgdsl.robust.assessment import Assessment
from mgdsl.robust.separation.dual_bounds import with_vertex_bounds
from mgdsl.robust.separation.dual_milp import COST_TOLERANCE, Attempt, DualMilp
from mgdsl.robust.separation.method import Cost, Inconclusive
from mgdsl.robust.separation.systems import excess_cost, excess_cost_system, row_weights
from mgdsl.robust.subproblem import Subproblem
from mgdsl.solvers.integrality import TOLERANCE

MAX_WEIGHT = 2.0**24  # beyond it, a weighted row leaves the solver no digits for its tolerance


class LevelSet(DualMilp):
    """Finds a scenario that fails or costs more than the worst so far, or proves there is none."""

    def __init__(self, subproblem: Subproblem) -> None:
        super().__init__(subproblem)
        self._bounds_duals = subproblem.tuning.bound_duals  # until that has failed once

    def obstacle(self) -> str | None:
        if self._subproblem.has_integer_recourse:
            return "the recourse has integer variables"
        return None if self._subproblem.has_cost else "the block has no worst-case cost"

    def _find(self, assessment: Assessment, attempt: Attempt) -> list[Floats]:
        subproblem, x, worst = self._subproblem, assessment.x, assessment.worst
        if worst and self.cost is Cost.HIGH and not subproblem.has_integer_recourse:
            found = []
            if assessment.ceiling == np.inf:
                # A scenario with no recourse at all is found far sooner with the cost left out.
                plain = attempt._replace(tolerance=TOLERANCE, restricted=False)
                found = plain.find(subproblem, x, np.inf)
            if failing := [u for u in found if subproblem.evaluate(x, u).fails]:
                return failing
            if not found and (direct := self._costliest(assessment, worst.cost)) is not None:
                return direct
        return attempt.find(subproblem, x, worst.cost if worst else None)

    def _costliest(self, assessment: Assessment, level: float) -> list[Floats] | None:
        """Maximizes the cost's own dual, for a plan that has a recourse in every scenario.

        It returns None if the duals have no proved bounds, or if that search does not conclude.
        """
        subproblem, tuning = self._subproblem, self._subproblem.tuning
        if not (self._bounds_duals and np.isfinite(level)) or subproblem.engine.risky:
            return None
        self._bounds_duals, encoding = False, subproblem.uncertainty.encoding
        system = encoded_system(excess_cost_system(subproblem, assessment.x, level), encoding)
        dual = dualize(Problem(system.columns, system.rows, excess_cost(system)))
        moved = np.flatnonzero(row_lengths(system.shift)[dual.row])
        bounded = with_vertex_bounds(
            subproblem.engine, dual.problem, moved, tuning.max_bound_solves
        )
        if bounded is None:
            return None
        problem = worst_case_problem(replace(dual, problem=bounded), system.shift, encoding, None)
        found = self._attempts[0].search.decide(problem, COST_TOLERANCE, tuning.direct_nodes)
        if found is None or not all(
            subproblem.evaluate(assessment.x, u).cost > level + COST_TOLERANCE / 2 for u in found
        ):
            return None
        self._bounds_duals = True
        return found

    def _beyond_reach(self) -> Inconclusive | None:
        weights = row_weights(self._subproblem)
        if weights.max(initial=1.0) <= MAX_WEIGHT:
            return None
        rows, row = self._subproblem.recourse.all_rows, int(np.argmax(weights))
        blamed = replace(self._subproblem.engine, span=rows.locate(row)[0].span, risky=True)
        reason = f"the cost is too sensitive to {rows.name(row)}"
        return Inconclusive(reason, final=True, refusal=blamed.trouble(reason))
