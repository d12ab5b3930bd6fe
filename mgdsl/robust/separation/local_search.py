"""A heuristic that retries the known scenarios, and then climbs to worse ones along their duals.

The duals of a solved scenario give the gradient of its violation, or of its cost, in the uncertain
variables. Maximizing that gradient over the set gives a scenario that is at least as harmful. This
is the alternating-direction heuristic for bilinear programs, and it ends at a local optimum.
"""

import numpy as np

from mgdsl.milp.problem import Floats
from mgdsl.robust.assessment import Assessment
from mgdsl.robust.recourse import Evaluation
from mgdsl.robust.separation.method import Cost, Inconclusive, Violated
from mgdsl.robust.separation.probes import starting_scenarios
from mgdsl.robust.separation.systems import stated_system
from mgdsl.robust.subproblem import Subproblem


class LocalSearch:
    """Finds harmful scenarios cheaply, for a block with a worst-case cost or integer recourse."""

    exact = False
    cost = Cost.LOW
    description = "local search from the known scenarios"

    def __init__(self, subproblem: Subproblem) -> None:
        self._subproblem = subproblem
        self._assessment: Assessment | None = None  # that of the last call
        self._explored = 0  # how many of its solved scenarios have been considered as starts
        self._random = np.random.default_rng(0)  # seeded, so that a run can be repeated

    def obstacle(self) -> str | None:
        subproblem = self._subproblem
        needed = subproblem.has_cost or subproblem.has_integer_recourse
        return None if needed else "the exact search finds a failure as quickly"

    def separate(self, assessment: Assessment) -> Violated | Inconclusive:
        subproblem = self._subproblem
        is_new = assessment is not self._assessment
        if is_new:
            self._assessment, self._explored = assessment, 0
            starts = starting_scenarios(subproblem, assessment.x)
            assessment.solve([*subproblem.known.values(), *starts])
        if subproblem.has_cost and not subproblem.has_integer_recourse:
            climber = _Climber(subproblem, assessment)
            if is_new and not assessment.failures:
                assessment.solve(climber.from_the_corners())
            climber.climb(assessment.solved[self._explored :])
            if assessment.wants_restarts:
                assessment.wants_restarts = False
                self._restart(climber, assessment)
        self._explored = len(assessment.solved)
        harmful = [each.u for each in assessment.harmful]
        return Violated(harmful) if harmful else Inconclusive()

    def _restart(self, climber: "_Climber", assessment: Assessment) -> None:
        """Climbs from random variations of the costliest scenarios, until one harms the plan."""
        subproblem = self._subproblem
        uncertainty, tuning = subproblem.uncertainty, subproblem.tuning
        width = uncertainty.widths
        affordable = tuning.restart_nonzeros // max(subproblem.block.rows.recourse.nnz, 1)
        for number in range(min(affordable, tuning.restarts * int(uncertainty.mentioned.sum()))):
            if assessment.harmful:
                return
            base = assessment.costliest[self._random.integers(len(assessment.costliest))].u
            noise = self._random.normal(size=len(base)) * (0.5, 1.0, 5.0)[number % 3]
            climber.climb(assessment.solve([uncertainty.furthest((base / width + noise) / width)]))


class _Climber:
    """Follows the gradient of one plan's harm."""

    def __init__(self, subproblem: Subproblem, assessment: Assessment) -> None:
        self._subproblem, self._assessment = subproblem, assessment
        self._gradients = -stated_system(subproblem, assessment.x).shift.T
        self._visited: set[bytes] = set()

    def _uphill(self, here: Evaluation) -> Floats:
        cost_dual = 0.0 if here.fails else -1.0  # of the epigraph row, which comes last
        duals = np.append(self._subproblem.recourse.rows.multipliers(here), cost_dual)
        return self._subproblem.uncertainty.furthest(self._gradients @ duals)

    def from_the_corners(self) -> list[Floats]:
        """The scenarios uphill from where every variable is at its top, and at its bottom.

        Those points need not be in the set. They show harm that sets in only at an extreme, where
        a scenario that is harmless has a gradient of 0.
        """
        uncertainty, recourse = self._subproblem.uncertainty, self._subproblem.recourse
        return [self._uphill(recourse.evaluate(self._assessment.x, u)) for u in uncertainty.corners]

    def climb(self, starts: list[Evaluation]) -> None:
        """From each of the worst starts, follows the gradient for as long as the harm grows."""
        worst_first = sorted(starts, key=lambda each: each.harm, reverse=True)
        for here in worst_first[: self._subproblem.tuning.max_climbs]:
            while here.u.tobytes() not in self._visited:
                self._visited.add(here.u.tobytes())
                if (u := self._uphill(here)).tobytes() in self._visited:
                    break
                (there,) = self._assessment.solve([u])
                if there.harm <= here.harm:
                    break
                here = there
            if self._assessment.failures:
                return
