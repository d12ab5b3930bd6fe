"""The separation step for a whole plan: how much proof it gets, and whether it is the best so far.

A plan that some scenario rules out needs no proof, and the quickest way to the optimum makes only
one. But a run that is stopped must have a proved plan to give. So every so often a plan is proved
although it is ruled out, and its true cost, or a bound on that, becomes the upper bound.
"""

import logging
from contextlib import suppress

import numpy as np

from mgdsl.diagnostics import ModelError
from mgdsl.milp.builder import Builder
from mgdsl.milp.problem import Floats, Problem
from mgdsl.milp.stages import add_scenario, cost_sign
from mgdsl.robust.adversary import Adversary
from mgdsl.robust.assessment import Assessment
from mgdsl.robust.options import Options
from mgdsl.robust.state import Incumbent, State
from mgdsl.solvers.engine import Engine
from mgdsl.solvers.integrality import meets, solve_exactly
from mgdsl.solvers.interface import SolveParams

log = logging.getLogger(__name__)

NEAR = 0.02  # a proved plan within this share of the lower bound is good enough for a stopped run


class Judge:
    """Assesses plans in all the blocks. `interval` is the least time between two early proofs."""

    def __init__(
        self,
        engine: Engine,
        first: Problem,
        adversaries: list[Adversary],
        state: State,
        options: Options,
    ) -> None:
        self._engine, self._first, self._adversaries = engine, first, adversaries
        self._state, self._is_timed = state, options.time_limit is not None
        tuning, limit = options.strategy, options.time_limit
        self.interval = min(tuning.proof_seconds, np.inf if limit is None else limit / 10)
        self._due = engine.clock.elapsed + self.interval if tuning.early_proofs else np.inf
        self._is_thorough = False  # whether every plan is proved
        self._has_deferred = False  # whether the last plan's proof was left out
        self._is_cautious = False  # whether the cautious plan has been tried

    def assess(self, x: Floats, is_optimal: bool) -> list[Assessment]:
        """Rules a plan out, or proves it. One that the master did not finish may get neither."""
        pairs = [(each, each.screen(x)) for each in self._adversaries]
        assessments = [assessment for _, assessment in pairs]
        try:
            for adversary, assessment in pairs:
                if not adversary.has_a_costly_proof:
                    adversary.conclude(assessment, self._is_thorough)
            if is_optimal and not any(each.harmful for each in assessments):
                for adversary, assessment in pairs:
                    adversary.bound(assessment, urgent=self._is_timed)
            if self._is_thorough or (is_optimal and not any(each.harmful for each in assessments)):
                for adversary, assessment in pairs:
                    adversary.conclude(assessment, self._is_thorough)
            elif self._engine.clock.elapsed >= self._due:
                with suppress(ModelError):  # the run does not depend on this proof
                    self._prove_early(x, assessments)
        finally:
            self.offer(x, assessments)
        for adversary, assessment in pairs:
            adversary.remember(assessment)
        self._has_deferred = not all(each.proved or each.failures for each in assessments)
        return assessments

    def become_thorough(self) -> bool:
        """Stops leaving out proofs. False if the last plan would have fared no differently.

        A plan may be underpriced by mere rounding error, which no cut can mend.
        """
        changes = self._has_deferred and not self._is_thorough
        self._is_thorough = True
        return changes

    def is_near(self, cost: float) -> bool:
        """Whether a cost is near enough to the lower bound for a run that is stopped."""
        lower = self._state.lower
        return bool(np.isfinite(lower) and cost - lower <= NEAR * abs(lower))

    def offer(self, x: Floats, assessments: list[Assessment]) -> None:
        """Keeps a robust plan if, at its proved costs, it is feasible and the cheapest."""
        if not all(each.is_robust for each in assessments):
            return
        plan = self._priced(x, [each.proved_cost for each in assessments])
        if (cost := self._cost(plan)) < self._state.upper and meets(self._first, plan):
            self._state.upper, self._state.best = cost, Incumbent(plan, assessments)

    def _priced(self, x: Floats, costs: list[float]) -> Floats:
        """The plan with its epigraph variables at these costs, where they are finite.

        A variable that several blocks share gets the highest of their costs.
        """
        plan, highest = x.copy(), dict[tuple[int, float], float]()
        for adversary, cost in zip(self._adversaries, costs, strict=True):
            if (column := adversary.subproblem.epigraph_column) is not None:
                key = column, cost_sign(adversary.block)
                highest[key] = max(cost, highest.get(key, -np.inf))
        for (column, sign), cost in highest.items():
            if np.isfinite(cost):
                plan[column] = sign * cost
        return plan

    def _cost(self, plan: Floats) -> float:
        return float(self._first.cost @ plan) + self._first.offset

    def _least_cost(self, x: Floats, assessments: list[Assessment]) -> float:
        """What the plan costs at least, from the scenarios solved so far."""
        if any(each.failures for each in assessments):
            return np.inf
        costs = [each.worst.cost if each.worst else np.inf for each in assessments]
        return self._cost(self._priced(x, costs))

    def _prove_early(self, x: Floats, assessments: list[Assessment]) -> None:
        """Proves this plan or a cautious one, unless neither can beat the best so far.

        The next attempt waits for twice the time that this one took.
        """
        clock, state = self._engine.clock, self._state
        started, candidates = clock.elapsed, [(x, assessments)]
        known = min(self._least_cost(x, assessments), state.upper)
        if not self._is_cautious and not self.is_near(known):
            self._is_cautious = True
            if (plan := self._cautious_plan(x)) is not None:
                candidates.append((plan, [each.screen(plan) for each in self._adversaries]))
        x, assessments = min(candidates, key=lambda each: self._least_cost(*each))
        if not self._least_cost(x, assessments) < state.upper:
            return
        log.info("proving a plan early, in case the run is stopped")
        try:
            for adversary, assessment in zip(self._adversaries, assessments, strict=True):
                adversary.bound(assessment, urgent=True)
                # A search may never end, but a list does, and the first plan is worth any wait.
                is_sure = state.best is None and not adversary.has_a_costly_proof
                if not assessment.is_robust:
                    with clock.within(np.inf if is_sure else max(2 * self.interval, started / 3)):
                        adversary.conclude(assessment, thorough=True)
        finally:
            self.offer(x, assessments)
        self._due = clock.elapsed + max(2 * (clock.elapsed - started), self.interval)

    def _cautious_plan(self, x: Floats) -> Floats | None:
        """A good plan for the case that every uncertain variable is at its worse end at once.

        The master's plans suit only the few scenarios that it holds, and may cost far more in
        others. This one is built for more than any scenario asks, so its true cost is often lower.
        """
        builder = Builder.on(self._first)
        for number, adversary in enumerate(self._adversaries):
            # Where the plan switches scenarios off, that case would have it switch off all.
            if not adversary.has_a_costly_proof or adversary.subproblem.is_switched:
                return None
            corners = (adversary.recourse.evaluate(x, u) for u in adversary.uncertainty.corners)
            worse = max(corners, key=lambda each: each.harm)
            add_scenario(builder, adversary.block, worse.u, f"corner_{number}")
        engine, found = self._engine, None
        with engine.clock.within(2 * self.interval):
            found = solve_exactly(engine, engine.open(builder.problem()), SolveParams(gap=NEAR / 2))
        return None if found is None or found.x is None else found.x[: len(x)]
