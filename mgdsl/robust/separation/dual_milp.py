"""Separation by one MILP, for a block with linear recourse and no worst-case cost.

The least total slack that the recourse needs is an LP. Its dual, maximized over the uncertainty set
as well, is a MILP whose optimum is 0 exactly if every scenario has a recourse (Wu, Shi and Wang,
2019). `mgdsl.reformulate.separation_problem` builds that MILP, and `violation_search` solves it.
"""

import logging
from typing import NamedTuple

import numpy as np

from mgdsl.milp.problem import Floats
from mgdsl.robust.assessment import Assessment
from mgdsl.robust.separation.method import Cost, Inconclusive, Proof, SeparationResult, Violated
from mgdsl.robust.separation.probes import starting_scenarios
from mgdsl.robust.separation.systems import promising_columns, systems_at
from mgdsl.robust.separation.violation_search import Stalled, Unsettled, ViolationSearch
from mgdsl.robust.subproblem import Subproblem
from mgdsl.solvers.integrality import TOLERANCE

log = logging.getLogger(__name__)

COST_TOLERANCE = TOLERANCE / 10  # the first attempt at a worst-case cost is this strict


class Attempt(NamedTuple):
    """One way to run the search: on which solver, how strictly, and whether after presolve."""

    search: ViolationSearch
    tolerance: float
    presolve: bool
    restricted: bool = False  # to the promising columns

    def find(self, subproblem: Subproblem, x: Floats, level: float | None) -> list[Floats]:
        """Scenarios that have no recourse at a cost within the level. None at all is a proof."""
        ratio = subproblem.tuning.promising_ratio
        used = promising_columns(subproblem, ratio) if self.restricted else None
        systems = systems_at(subproblem, x, level, used)
        return self.search.find(systems, self.tolerance, self.presolve)


class DualMilp:
    """Finds a scenario that has no recourse, or proves that there is none."""

    exact = True

    def __init__(self, subproblem: Subproblem) -> None:
        self._subproblem = subproblem
        engine, presolve = subproblem.engine, subproblem.tuning.presolve
        own, other = ViolationSearch(subproblem, engine), ViolationSearch(subproblem, engine.other)
        # Rounding can show the MILP a violation that a direct solve does not confirm. Each attempt
        # then gives way to a more forgiving or a more independent one.
        self._attempts = [
            Attempt(own, COST_TOLERANCE if subproblem.has_cost else TOLERANCE, presolve),
            Attempt(own, TOLERANCE, presolve),
            Attempt(own, TOLERANCE, False),
            Attempt(other, TOLERANCE, presolve),
        ]
        if subproblem.has_cost:
            # It may have to be repeated with more columns, which only a short search can afford.
            short = ViolationSearch(subproblem, engine, is_short=True)
            self._attempts.insert(0, Attempt(short, COST_TOLERANCE, presolve, restricted=True))

    @property
    def cost(self) -> Cost:
        subproblem, tuning = self._subproblem, self._subproblem.tuning
        is_wide = subproblem.uncertainty.mentioned.sum() >= tuning.deferred_set
        deferred = tuning.defer_proofs and is_wide and not subproblem.has_counterpart
        return Cost.HIGH if deferred else Cost.MEDIUM

    @property
    def description(self) -> str:
        uncertainty = self._subproblem.uncertainty
        if len(self._subproblem.block.recourse) == 0:
            return "C&CG, each row maximized over the set"
        if uncertainty.encoding.polytopes:
            return "C&CG, slack dual with optimality conditions on the set"
        on = "the set's integers" if uncertainty.discrete else "binaries that span the vertices"
        return f"C&CG, slack dual with McCormick on {on}"

    def obstacle(self) -> str | None:
        if self._subproblem.has_integer_recourse:
            return "the recourse has integer variables"
        return "the block has a worst-case cost" if self._subproblem.has_cost else None

    def separate(self, assessment: Assessment) -> SeparationResult:
        subproblem = self._subproblem
        restricts = not promising_columns(subproblem, subproblem.tuning.promising_ratio).all()
        attempts = [each for each in self._attempts if restricts or not each.restricted]
        if subproblem.needs_probes or not assessment.solved:  # the local search has not run
            assessment.solve(starting_scenarios(subproblem, assessment.x))
            if assessment.failures:
                return Violated([each.u for each in assessment.failures])
        while attempts:
            if stop := self._beyond_reach():
                return stop
            worst, learnt = assessment.worst, self._learnt(attempts[0])
            try:
                found = self._find(assessment, attempts[0])
            except Stalled:
                return Inconclusive("its search is long, and the set is small", final=True)
            except Unsettled:
                found = None
            if found == []:
                return Proof()
            assessment.solve(found or [])
            if found and (assessment.failures or assessment.worst is not worst):
                return Violated(found)
            if self._learnt(attempts[0]) == learnt:
                log.info(
                    "block %s: a search did not settle, so it is varied", subproblem.block.name
                )
                del attempts[0]
        reason = "the search for a worst case does not settle"
        return Inconclusive(reason, final=True, refusal=subproblem.engine.trouble(reason))

    def _learnt(self, attempt: Attempt) -> tuple[int, int]:
        """What a search rests on. After a new pattern or a new column, the next one differs."""
        subproblem = self._subproblem
        used = np.count_nonzero(subproblem.least_prices == 0) if attempt.restricted else 0
        return len(subproblem.patterns), int(used)

    def _find(self, assessment: Assessment, attempt: Attempt) -> list[Floats]:
        """One exact search. It returns scenarios that seem violated, and none as its proof."""
        return attempt.find(self._subproblem, assessment.x, None)

    def _beyond_reach(self) -> Inconclusive | None:
        """The answer to give if the numbers met so far rule out a proof by this method."""
        return None
