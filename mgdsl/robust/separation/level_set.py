"""Separation for a worst-case cost, by raising a level (Ayoub and Poss, 2016).

"The cost is at most the level" becomes one more row of the recourse, and `dual_milp` seeks a
scenario in which the rows have no solution. That scenario's true cost is the next level. When no
scenario breaks the level, it is the worst-case cost. The duals stay within [-1, 1], so no bound on
them has to be guessed, as it must when the cost is dualized directly.
"""

from dataclasses import replace

import numpy as np

from mgdsl.milp.problem import Floats
from mgdsl.milp.stages import all_rows
from mgdsl.robust.assessment import Assessment
from mgdsl.robust.separation.dual_milp import Attempt, DualMilp
from mgdsl.robust.separation.method import Cost, Inconclusive
from mgdsl.robust.separation.systems import row_weights
from mgdsl.solvers.integrality import TOLERANCE

MAX_WEIGHT = 2.0**24  # beyond it, a weighted row leaves the solver no digits for its tolerance


class LevelSet(DualMilp):
    """Finds a scenario that fails or costs more than the worst so far, or proves there is none."""

    def obstacle(self) -> str | None:
        if self._subproblem.has_integer_recourse:
            return "the recourse has integer variables"
        return None if self._subproblem.has_cost else "the block has no worst-case cost"

    def _find(self, assessment: Assessment, attempt: Attempt) -> list[Floats]:
        subproblem, x, worst = self._subproblem, assessment.x, assessment.worst
        if worst and self.cost is Cost.HIGH and not subproblem.has_integer_recourse:
            # A scenario with no recourse at all is found far sooner with the cost left out.
            found = attempt._replace(tolerance=TOLERANCE).find(subproblem, x, np.inf)
            if failing := [u for u in found if subproblem.evaluate(x, u).fails]:
                return failing
        return attempt.find(subproblem, x, worst.cost if worst else None)

    def _beyond_reach(self) -> Inconclusive | None:
        weights = row_weights(self._subproblem)
        if weights.max(initial=1.0) <= MAX_WEIGHT:
            return None
        rows, row = all_rows(self._subproblem.block), int(np.argmax(weights))
        blamed = replace(self._subproblem.engine, span=rows.locate(row)[0].span, risky=True)
        reason = f"the cost is too sensitive to {rows.name(row)}"
        return Inconclusive(reason, final=True, refusal=blamed.trouble(reason))
