"""Separation for the two kinds of block that need no search."""

import numpy as np

from mgdsl.milp.structure import activity, row_lengths
from mgdsl.robust.assessment import Assessment
from mgdsl.robust.separation.method import Cost, Proof, SeparationResult, Violated
from mgdsl.robust.separation.systems import stated_system
from mgdsl.robust.subproblem import Subproblem


class OneScenario:
    """Solves the recourse of a block that nothing uncertain can change."""

    exact = True
    cost = Cost.LOW
    description = "its one scenario, solved directly"

    def __init__(self, subproblem: Subproblem) -> None:
        self._subproblem = subproblem

    def obstacle(self) -> str | None:
        return "it has many scenarios" if self._subproblem.uncertainty.mentioned.any() else None

    def separate(self, assessment: Assessment) -> SeparationResult:
        assessment.solve([np.zeros(len(self._subproblem.uncertainty.mentioned))], learn=False)
        return _verdict(assessment, complete=True)


class RowByRow:
    """Maximizes each row of a block with no recourse over the set, which may have cones."""

    exact = True
    cost = Cost.LOW
    description = "C&CG, each row maximized over the set"

    def __init__(self, subproblem: Subproblem) -> None:
        self._subproblem = subproblem

    def obstacle(self) -> str | None:
        return "the block has recourse" if len(self._subproblem.block.recourse) else None

    def separate(self, assessment: Assessment) -> SeparationResult:
        subproblem, uncertainty = self._subproblem, self._subproblem.uncertainty
        system, box = stated_system(subproblem, assessment.x), uncertainty.problem.columns
        least, most = activity(system.shift, box.lower, box.upper)
        above, below = most > system.rows.upper, least < system.rows.lower
        above[-1:] |= subproblem.has_cost  # the worst cost is wanted even if it is allowed for
        is_moved = row_lengths(system.shift) > 0
        if not (is_moved & (above | below)).any() or (~is_moved & (above | below)).any():
            assessment.solve([uncertainty.some_scenario], learn=False)
        for sign, rows in ((1.0, above), (-1.0, below)):
            for row in np.flatnonzero(rows & is_moved):
                direction = sign * system.shift[[row]].toarray()[0]
                assessment.solve([uncertainty.furthest(direction)], learn=False)
        # No search can maximize the total violation over cones, so these scenarios must do.
        return _verdict(assessment, complete=len(box.cones) > 0)


def _verdict(assessment: Assessment, complete: bool) -> SeparationResult:
    failures = [each.u for each in assessment.failures]
    return Violated(failures, complete) if failures else Proof()
