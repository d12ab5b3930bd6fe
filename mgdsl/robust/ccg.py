"""Column-and-constraint generation (Zeng and Zhao, 2013; Algorithm 1 of Wu, Shi and Wang, 2019).

Each round has three steps.

1. The master problem proposes a plan, and gives a lower bound (`master`).
2. In each robust block, separation finds scenarios that rule the plan out, or proves the plan
   (`judge`). The true cost of a proved plan is an upper bound.
3. The scenarios go into the master, as Benders cuts or as copies of the recourse (`refinement`).

All numbers here are scaled, and the objective is minimized.

A solver can be wrong. Where the numbers are risky, the master's last bound is therefore confirmed
by a second solve. And if the bounds or the plans ever contradict each other, the loop forgets its
lower bound and has every later master solved twice. A second contradiction is a refusal.
"""

import logging
from collections import defaultdict
from collections.abc import Callable, Iterator
from contextlib import contextmanager, nullcontext, suppress
from dataclasses import replace
from time import perf_counter

import numpy as np

from mgdsl.milp.builder import costless
from mgdsl.milp.problem import Floats, Problem
from mgdsl.robust.adversary import Adversary
from mgdsl.robust.assessment import Assessment
from mgdsl.robust.judge import Judge
from mgdsl.robust.master import Master
from mgdsl.robust.options import Options
from mgdsl.robust.rays import closing_scenario, unbounded_ray
from mgdsl.robust.refinement import Refinement
from mgdsl.robust.state import Round, State
from mgdsl.solvers.clock import Stopped
from mgdsl.solvers.confirmation import confirmed, needs_confirming
from mgdsl.solvers.engine import Engine
from mgdsl.solvers.interface import Solution, SolveParams
from mgdsl.solvers.outer import CONIC_GAP

log = logging.getLogger(__name__)

SMALLEST_GAP = 1e-9  # the least relative difference that floating point can still tell apart
ABSOLUTE_GAP = 1e-7  # closes the gap of an objective near 0, where a relative gap means nothing


class CCG:
    """The loop between the master problem and one adversary for each robust block."""

    def __init__(
        self,
        engine: Engine,
        first: Problem,
        adversaries: list[Adversary],
        options: Options,
        on_round: Callable[[Round], None] = lambda _: None,
    ) -> None:
        self._engine, self._first, self._adversaries = engine, first, adversaries
        self._options, self._strategy, self._on_round = options, options.strategy, on_round
        blocks = [each.block for each in adversaries]
        self.master, self.state = Master(engine, first, blocks, self._strategy), State()
        self._judge = Judge(engine, first, adversaries, self.state, options)
        self._refinements = [
            Refinement(self.master, self.state, number, each.subproblem, self._strategy)
            for number, each in enumerate(adversaries)
        ]
        sets = (each.uncertainty.columns for each in blocks)
        is_conic = any(len(columns.cones) for columns in (first.columns, *sets))
        self._gap = max(options.gap, 2 * CONIC_GAP if is_conic else SMALLEST_GAP)
        priced = any(a.subproblem.has_cost and not self._is_dualized(a) for a in adversaries)
        # Where separation finds a worst-case cost, its rounding needs a part of the gap.
        self._params = SolveParams(gap=self._gap * (0.5 if priced else 0.99))
        # Under a time limit, one master must not take all the time: only a round can prove a plan.
        self._has_rounds = not all(map(self._is_dualized, adversaries))
        is_hurried = options.time_limit is not None and self._strategy.early_proofs
        self._master_seconds = self._judge.interval if is_hurried and self._has_rounds else np.inf
        is_mixed = first.columns.integer.any() and self._strategy.inner_rounds
        self._has_inner_rounds = is_mixed and any(a.subproblem.is_measure for a in adversaries)
        self._stalls = 0
        self._solves_twice = False  # once set, the other solver repeats every master
        self._seconds: defaultdict[str, float] = defaultdict(float)  # by step, in this round

    def run(self) -> State:
        """Runs rounds until the status is proved, or until the clock stops."""
        with suppress(Stopped):
            self.seed()
            while self.state.status == "limit":
                self._round()
        return self.state

    def seed(self) -> None:
        """Gives the master what it needs of each block before the first round."""
        for adversary, refinement in zip(self._adversaries, self._refinements, strict=True):
            if self._is_dualized(adversary):
                self.master.add_counterpart(adversary.block)
            elif self._strategy.extensive_form:
                for u in adversary.listed:
                    self._engine.clock.check()
                    self.master.add_scenario(adversary.block, u)
            else:
                refinement.seed()

    def _is_dualized(self, adversary: Adversary) -> bool:
        # A set with cones has no extensive form, and so has a counterpart under that strategy too.
        is_wanted = self._strategy.counterpart or self._strategy.extensive_form
        return is_wanted and adversary.subproblem.has_counterpart

    def _round(self) -> None:
        state = self.state
        with self._timing("master"):
            found, height = self._solve_master()
        if found.status == "limit" and state.latest is not None and not self._has_rounds:
            # This master is the whole problem, so its plan only has to be checked.
            with self._engine.clock.grace(self._strategy.grace_seconds):
                self._judge.assess(state.latest, is_optimal=True)
        if found.is_ill_posed and self._add_any_scenario():
            return  # a curve may fall for ever, with no ray, until a block limits it
        if self._engine.accept(found).x is None or state.latest is None:
            self._without_optimum(found)
            return
        state.rounds += 1
        assessments, is_optimal = [], found.status == "optimal"
        with self._timing("separation"):
            if not self._gap_is_closed():  # or the bound has just reached a plan that is proved
                assessments = self._judge.assess(state.latest, is_optimal)

        contradicted = state.lower > state.upper + 100 * self._allowed_gap()
        if contradicted:
            self._distrust("the lower bound has passed the cost of a proved plan")
        state.lower = min(state.lower, state.upper)
        closed = self._gap_is_closed()
        if closed and not self._solves_twice and self._is_risky():
            with self._timing("master"):
                second = self._engine.accept(self._confirmed(replace(found, status="optimal")))
            state.lower = min(state.lower, second.bound)
            self._solves_twice = not self._gap_is_closed()
        self._report(assessments)
        if self._gap_is_closed():
            state.status = "optimal"
            return

        log.debug("round %d: refining the master problem", state.rounds)
        tightened = self.master.height
        self._exclude(assessments)
        if self._has_inner_rounds and self.master.height > height:
            with self._timing("master"):
                self._inner_rounds(state.latest)
        if self.master.height > tightened:
            self._stalls = 0
        elif tightened > height and not self.master.was_rough:
            self._note_a_stall()
        elif not (closed or contradicted):
            self._make_progress(is_optimal)

    def _add_any_scenario(self) -> bool:
        """Gives some block a first copy. False if they all have had theirs."""
        return any(
            refinement.add_copy(adversary.uncertainty.some_scenario)
            for adversary, refinement in zip(self._adversaries, self._refinements, strict=True)
            if not self._is_dualized(adversary)
        )

    def _exclude(self, assessments: list[Assessment]) -> None:
        for refinement, assessment in zip(self._refinements, assessments, strict=False):
            refinement.exclude(assessment)

    def _inner_rounds(self, x: Floats) -> None:
        """Rounds that keep the plan's integers, until the master prices those well.

        They give no lower bound, but each master is an LP.
        """
        for _ in range(self._strategy.max_inner_rounds):
            height = self.master.height
            found = self.master.plan_with_integers(x, self._params.gap)
            if found is None:
                return
            self._exclude(self._judge.assess(found[0], is_optimal=False))
            if self.master.height == height or found[1] >= self.state.upper - self._allowed_gap():
                return

    def _note_a_stall(self) -> None:
        """Counts a master that only the projected LPs have cut off, and ends a long run of them."""
        self._stalls += 1
        if self._stalls > self._strategy.max_stalls and self.master.restore_projected():
            log.info("cuts do not settle the projected LPs, so those join the master again")

    def _make_progress(self, is_optimal: bool) -> None:
        """Gives up one shortcut, after a round that has added nothing to the master."""
        if not is_optimal:
            self._master_seconds = np.inf  # only its bound is wanting
        elif self.master.was_rough:
            pass  # the next master is solved to the full gap, since the bound has stopped rising
        elif not (self._judge.become_thorough() or self.master.restore_projected()):
            self._distrust("a scenario that the plan was built for keeps returning")

    def _solve_master(self) -> tuple[Solution, int]:
        """Solves the master, and takes its bound and its plan into the state.

        It also returns the height of the master that was solved, which the plan's cuts may raise.
        """
        state, clock = self.state, self._engine.clock
        while True:
            log.debug("round %d: solving the master problem", state.rounds + 1)
            found, height = self._solve_for_a_while(), self.master.height
            if self._solves_twice or (found.status == "infeasible" and self._is_risky()):
                found = self._confirmed(found)
            if found.status != "infeasible":
                state.lower = max(state.lower, found.bound)
            if found.status == "unfinished" and not found.objective < state.upper:
                continue
            if found.x is None:
                return found, height
            is_stopped = found.status == "limit"
            with clock.grace(self._strategy.grace_seconds) if is_stopped else nullcontext():
                plan = self.master.plan(found.x)
            if plan is not None:
                state.latest, state.duals = plan, found.duals
            if plan is not None or is_stopped:
                return found, height
            self._note_a_stall()

    def _solve_for_a_while(self) -> Solution:
        """One solve. If only its own share of the time runs out, the next one gets twice that."""
        state, params, clock = self.state, self._params, self._engine.clock
        if self._strategy.master_hints and not self._solves_twice and np.isfinite(state.lower):
            # A plan that costs no more than the bound so far needs no new proof.
            share = params.gap / (1 + params.gap)
            params = replace(params, target=state.lower + share * abs(state.lower))
        found = Solution("limit")
        is_calm = self._solves_twice or self._judge.is_near(state.upper)
        seconds = np.inf if is_calm else self._master_seconds
        with suppress(Stopped), clock.within(seconds):
            found = self.master.solve(params)
        if found.status != "limit" or seconds == np.inf or clock.remaining <= 0:
            return found
        self._master_seconds *= 2
        return replace(found, status="unfinished")

    @contextmanager
    def _timing(self, step: str) -> Iterator[None]:
        started = perf_counter()
        yield
        self._seconds[step] += perf_counter() - started

    def _report(self, assessments: list[Assessment]) -> None:
        state = self.state
        master, separation = self._seconds.pop("master"), self._seconds.pop("separation")
        log.info("round %d: master %.3f s, with %s", state.rounds, master, self.master)
        if assessments:
            failed = sum(len(each.failures) for each in assessments)
            underpriced = sum(len(each.underpriced) for each in assessments)
            log.info(
                "round %d: separation %.3f s (scenarios that fail: %d, that are underpriced: %d)%s",
                *(state.rounds, separation, failed, underpriced),
                "; the plan is robust" if all(each.proved for each in assessments) else "",
            )
        self._on_round(Round(state.lower, state.upper, assessments, master, separation))

    def _confirmed(self, found: Solution) -> Solution:
        log.debug("confirming the master problem by a second solve")
        return confirmed(self._engine, self.master.problem, found, self._params)

    def _is_risky(self) -> bool:
        # The flag is tested first, because assembling the master's problem takes time.
        return self._engine.risky and needs_confirming(self._engine, self.master.problem)

    def _distrust(self, contradiction: str) -> None:
        """Forgets the lower bound and starts solving twice, or refuses if it does so already."""
        if self._solves_twice:
            raise self._engine.trouble(contradiction)
        log.info("%s, so every master problem is solved twice from here on", contradiction)
        self._solves_twice, self.state.lower = True, -np.inf

    def _gap_is_closed(self) -> bool:
        state = self.state
        return state.best is not None and state.upper - state.lower <= self._allowed_gap()

    def _allowed_gap(self) -> float:
        upper = self.state.upper
        return max(self._gap * abs(upper), ABSOLUTE_GAP) if np.isfinite(upper) else 0.0

    def _has_solution(self, problem: Problem) -> bool:
        return self._engine.settled(self._engine.open(costless(problem))).x is not None

    def _without_optimum(self, found: Solution) -> None:
        """Settles an infeasible or unbounded master, or adds the scenario that bounds it."""
        state, width = self.state, len(self._first.columns)
        log.info("the master problem is %s, with %s", found.status, self.master)
        if state.best is not None:
            self._distrust("the master has lost a plan that was proved")
            return
        if found.status == "unbounded" and self.master.restore_projected():
            return  # cuts may leave it unbounded where the LPs themselves do not
        master = self.master.problem
        ray = unbounded_ray(self._engine, master, width)
        if ray is None:
            if found.status == "unbounded" and self._has_solution(master):
                raise self._engine.trouble("the master is reported unbounded, yet has no ray")
            state.status = "infeasible"
            for refinement in self._refinements:
                refinement.blame_the_least_cost()
            return
        for adversary, refinement in zip(self._adversaries, self._refinements, strict=True):
            u = closing_scenario(adversary.subproblem, ray, self._strategy)
            if u is not None:
                if not refinement.add_copy(u):
                    raise self._engine.trouble("the master stays unbounded")
                return
        # Every scenario allows the ray, so the model is unbounded if it has any robust plan.
        ended = CCG(self._engine, costless(self._first), self._adversaries, self._options).run()
        state.scenarios |= ended.scenarios
        if ended.status == "limit":
            raise Stopped
        state.status = "unbounded" if ended.status == "optimal" else "infeasible"
        state.direction = ray
