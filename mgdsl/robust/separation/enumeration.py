"""Separation by enumeration: a recourse is found for every scenario in a list of the set.

The violation and the cost of a linear recourse are convex in the scenario, so for a continuous set
the vertices are enough. The scenarios are solved in groups (`group_search`), or else one by one.
Either way this is exact, and the proof uses no duality.
"""

from contextlib import suppress
from dataclasses import replace

from mgdsl.milp.problem import Floats
from mgdsl.milp.stages import moved_rows
from mgdsl.robust.assessment import Assessment
from mgdsl.robust.recourse import Evaluation
from mgdsl.robust.separation.crossed import CrossedSearch, Suspects
from mgdsl.robust.separation.group_search import GroupSearch
from mgdsl.robust.separation.groups import TooManyDirections
from mgdsl.robust.separation.method import Cost, Inconclusive, Proof, SeparationResult, Violated
from mgdsl.robust.subproblem import Subproblem

BATCH = 1000  # scenarios whose solutions are in memory at once


class Enumeration:
    """Goes through every scenario of a set that is small enough to list."""

    exact = True
    cost = Cost.LOW

    def __init__(self, subproblem: Subproblem) -> None:
        self._subproblem, self._limits = subproblem, subproblem.tuning.longest_list
        self._noun = "scenarios" if subproblem.uncertainty.is_finite else "vertices"
        self._is_grouped = subproblem.tuning.group_scenarios

    @property
    def _scenarios(self) -> Floats:
        scenarios = self._subproblem.scenarios(self._limits)
        assert scenarios is not None, "the method was used in spite of its obstacle"
        return scenarios

    @property
    def description(self) -> str:
        how = "solved in groups" if self._is_grouped else "each solved directly"
        return f"all {len(self._scenarios):,} {self._noun}, {how}"

    def obstacle(self) -> str | None:
        if self._subproblem.scenarios(self._limits) is not None:
            return None
        name, most = self._subproblem.block.uncertainty.name, self._limits.scenarios
        return f"`{name}` has too many {self._noun} to list (the limit is {most:,})"

    def separate(self, assessment: Assessment) -> SeparationResult:
        if self._is_grouped:
            with suppress(TooManyDirections):
                search = GroupSearch.over(self._subproblem, assessment, self._scenarios)
                search.presolve(self._scenarios)
                if search.find_harmful():
                    return Proof()
                return Violated([each.u for each in assessment.harmful])
        return self._one_by_one(assessment)

    def _one_by_one(self, assessment: Assessment) -> SeparationResult:
        scenarios, self._is_grouped = self._scenarios, False
        for start in range(0, len(scenarios), BATCH):
            assessment.solve(scenarios[start : start + BATCH], learn=False)
        if assessment.failures:
            return Violated([each.u for each in assessment.failures], complete=True)
        return Proof()

    def worst_failure(self, assessment: Assessment) -> Evaluation:
        """The scenario with the largest total violation, for a plan that is known to fail."""
        with suppress(TooManyDirections):
            GroupSearch.over(self._subproblem, assessment, self._scenarios).find_worst()
        return assessment.failures[0]


class ShortList(Enumeration):
    """The same as the first choice, for a short list and a block whose slack dual would be slow."""

    def __init__(self, subproblem: Subproblem) -> None:
        super().__init__(subproblem)
        self._limits = subproblem.tuning.first_list
        if not subproblem.uncertainty.is_finite:
            self._limits = replace(self._limits, scenarios=subproblem.tuning.max_vertices)
        elif self._is_large() or (subproblem.has_cost and subproblem.is_switched):
            self._limits = replace(self._limits, scenarios=subproblem.tuning.longest_list.scenarios)

    def obstacle(self) -> str | None:
        subproblem = self._subproblem
        if subproblem.has_counterpart:
            return "the robust counterpart needs no list"
        if subproblem.uncertainty.discrete and not self._has_a_slow_dual():
            return "the slack dual is small"
        return super().obstacle()

    def _one_by_one(self, assessment: Assessment) -> SeparationResult:
        if self._is_grouped and self._subproblem.uncertainty.discrete:
            return Inconclusive("its scenarios cannot be grouped", final=True)
        return super()._one_by_one(assessment)

    def _is_large(self) -> bool:
        subproblem = self._subproblem
        return moved_rows(subproblem.block.rows).sum() >= subproblem.tuning.min_moved_rows

    def _has_a_slow_dual(self) -> bool:
        subproblem = self._subproblem
        is_hard = subproblem.has_cost or subproblem.has_integer_recourse or self._is_large()
        return is_hard and len(subproblem.block.recourse) > 0


class CrossedLists(Enumeration):
    """Goes through a product that is too long to list, for a block whose slack dual is too slow."""

    def __init__(self, subproblem: Subproblem) -> None:
        super().__init__(subproblem)
        self._suspects: Suspects = {}

    @property
    def description(self) -> str:
        return f"all {len(self._subproblem.crossed or ()):,} scenarios, solved in groups"

    def obstacle(self) -> str | None:
        subproblem = self._subproblem
        is_large = moved_rows(subproblem.block.rows).sum() >= subproblem.tuning.min_moved_rows
        if subproblem.uncertainty.discrete and not is_large:
            return "the slack dual is small"
        if subproblem.has_counterpart or not subproblem.crossed:
            return f"`{subproblem.block.uncertainty.name}` is no product of two lists"
        return None

    def _search(self, assessment: Assessment) -> CrossedSearch:
        assert self._subproblem.crossed, "the method was used in spite of its obstacle"
        self._subproblem.is_crossed = True
        # Each part costs a search, so no failure that one gives is to be wasted.
        self._subproblem.scenarios_per_round = self._subproblem.tuning.max_scenarios_per_round
        return CrossedSearch(self._subproblem, assessment, self._subproblem.crossed, self._suspects)

    def separate(self, assessment: Assessment) -> SeparationResult:
        try:
            if self._search(assessment).find_harmful():
                return Proof()
        except TooManyDirections:
            return Inconclusive("its scenarios cannot be grouped", final=True)
        return Violated([each.u for each in assessment.harmful])

    def worst_failure(self, assessment: Assessment) -> Evaluation:
        """The worst of those that were found, one for each part, now solved in all its parts."""
        recourse = self._subproblem.recourse
        solved = (recourse.evaluate(assessment.x, each.u) for each in assessment.failures)
        return max(solved, key=lambda each: each.harm)
