"""Separation by enumeration: the recourse is solved in every scenario of the set.

The violation and the cost of a linear recourse are convex in the scenario, so for a continuous set
the vertices are enough. This is exact, and it uses no duality.
"""

from mgdsl.milp.problem import Floats
from mgdsl.robust.assessment import Assessment
from mgdsl.robust.separation.method import Cost, Proof, SeparationResult, Violated
from mgdsl.robust.subproblem import Subproblem

BATCH = 1000  # scenarios whose solutions are in memory at once


class Enumeration:
    """Solves every scenario of a set that is small enough to list."""

    exact = True

    def __init__(self, subproblem: Subproblem) -> None:
        self._subproblem, self._most = subproblem, subproblem.tuning.max_listed
        self._noun = "scenarios" if subproblem.uncertainty.discrete else "vertices"

    @property
    def _scenarios(self) -> list[Floats]:
        scenarios = self._subproblem.scenarios(self._most)
        assert scenarios is not None, "the method was used in spite of its obstacle"
        return scenarios

    @property
    def cost(self) -> Cost:
        tuning = self._subproblem.tuning
        is_long = tuning.defer_proofs and len(self._scenarios) > tuning.long_list
        return Cost.HIGH if is_long else Cost.LOW

    @property
    def description(self) -> str:
        return f"all {len(self._scenarios):,} {self._noun}, each solved directly"

    def obstacle(self) -> str | None:
        if self._subproblem.scenarios(self._most) is not None:
            return None
        name = self._subproblem.block.uncertainty.name
        return f"`{name}` has too many {self._noun} to list (the limit is {self._most:,})"

    def separate(self, assessment: Assessment) -> SeparationResult:
        scenarios = self._scenarios
        for start in range(0, len(scenarios), BATCH):
            assessment.solve(scenarios[start : start + BATCH], learn=False)
        if assessment.failures:
            return Violated([each.u for each in assessment.failures], complete=True)
        return Proof()


class VertexEnumeration(Enumeration):
    """The same for a continuous set with so few vertices that listing them is the first choice."""

    def __init__(self, subproblem: Subproblem) -> None:
        super().__init__(subproblem)
        self._most = subproblem.tuning.max_vertices

    def obstacle(self) -> str | None:
        if self._subproblem.uncertainty.discrete:
            return "the set is discrete"
        if self._subproblem.has_counterpart:
            return "the robust counterpart needs no list"
        return super().obstacle()
