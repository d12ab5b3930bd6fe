"""A heuristic that retries the known scenarios, and then climbs to worse ones along their duals.

The duals of a solved scenario give the gradient of its violation, or of its cost, in the uncertain
variables. Maximizing that gradient over the set gives a scenario that is at least as harmful. This
is the alternating-direction heuristic for bilinear programs, and it ends at a local optimum.
"""

import numpy as np

from mgdsl.robust.assessment import Assessment
from mgdsl.robust.recourse import Evaluation
from mgdsl.robust.separation.method import Cost, Inconclusive, Violated
from mgdsl.robust.separation.probes import starting_scenarios
from mgdsl.robust.separation.systems import stated_system
from mgdsl.robust.subproblem import Subproblem


class LocalSearch:
    """Finds harmful scenarios cheaply, and never proves that there are none."""

    exact = False
    cost = Cost.LOW
    description = "local search from the known scenarios"

    def __init__(self, subproblem: Subproblem) -> None:
        self._subproblem = subproblem
        self._assessment: Assessment | None = None  # that of the last call
        self._explored = 0  # how many of its solved scenarios have been considered as starts

    def obstacle(self) -> str | None:
        subproblem = self._subproblem
        needed = subproblem.has_cost or subproblem.has_integer_recourse
        return None if needed or subproblem.tuning.retry_scenarios else "it is switched off"

    def separate(self, assessment: Assessment) -> Violated | Inconclusive:
        subproblem = self._subproblem
        if assessment is not self._assessment:
            self._assessment, self._explored = assessment, 0
            starts = starting_scenarios(subproblem, assessment.x)
            assessment.solve([*subproblem.known.values(), *starts])
        if subproblem.has_cost and not subproblem.has_integer_recourse:
            self._climb(assessment, assessment.solved[self._explored :])
        self._explored = len(assessment.solved)
        harmful = [each.u for each in assessment.harmful]
        return Violated(harmful) if harmful else Inconclusive()

    def _climb(self, assessment: Assessment, starts: list[Evaluation]) -> None:
        """From each of the worst starts, follows the gradient for as long as the harm grows."""
        subproblem = self._subproblem
        shift = stated_system(subproblem, assessment.x).shift
        visited = set()
        worst_first = sorted(starts, key=lambda each: each.harm, reverse=True)
        for here in worst_first[: subproblem.tuning.max_climbs]:
            while here.u.tobytes() not in visited:
                visited.add(here.u.tobytes())
                cost_dual = 0.0 if here.fails else -1.0  # of the epigraph row, which comes last
                duals = np.append(subproblem.recourse.multipliers(here), cost_dual)
                (there,) = assessment.solve([subproblem.uncertainty.furthest(-(shift.T @ duals))])
                if there.harm <= here.harm:
                    break
                here = there
            if assessment.failures:
                return
