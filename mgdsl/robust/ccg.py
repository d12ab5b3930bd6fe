"""Column-and-constraint generation (Zeng and Zhao, 2013; Algorithm 1 of Wu, Shi and Wang, 2019).

Each round, the master proposes a plan and gives a lower bound. Each block's adversary then either
finds scenarios that the plan fails or underprices, which go into the master, or proves the plan,
whose true cost is an upper bound. All numbers here are scaled, and the objective is minimized.

A solver can be wrong. Where the numbers are risky, the master's last bound is therefore confirmed
by a second solve. And if the bounds or the plans ever contradict each other, the loop forgets its
lower bound and has every later master solved twice. A second contradiction is a refusal.
"""

from collections import Counter
from collections.abc import Callable
from contextlib import suppress
from dataclasses import dataclass, field
from typing import Literal

import numpy as np

from mgdsl.milp.builder import costless
from mgdsl.milp.problem import Floats, Problem
from mgdsl.milp.stages import cost_sign, linking
from mgdsl.robust.adversary import Adversary, SeparationResult
from mgdsl.robust.benders import benders_cuts
from mgdsl.robust.master import Master
from mgdsl.robust.options import Options
from mgdsl.robust.rays import closing_scenario, unbounded_ray
from mgdsl.robust.recourse import Evaluation
from mgdsl.solvers.clock import Stopped
from mgdsl.solvers.confirmation import confirmed, needs_confirming
from mgdsl.solvers.engine import Engine
from mgdsl.solvers.integrality import meets
from mgdsl.solvers.interface import Solution, SolveParams

Status = Literal["optimal", "infeasible", "unbounded", "limit"]

SMALLEST_GAP = 1e-9  # what floating point can still tell apart
RETURNS_BEFORE_COPY = 3  # a scenario that cuts have not settled by then gets a copy of the recourse


@dataclass(frozen=True)
class Round:
    lower: float
    upper: float
    verdicts: list[SeparationResult]
    plan: Floats


@dataclass(frozen=True)
class Found:
    block: int
    u: Floats
    round: int  # 0 for one that the master started with


@dataclass
class State:
    """What is known so far. It is true at every moment, so a stop can use it as it is."""

    status: Status = "limit"
    lower: float = -np.inf
    upper: float = np.inf
    best: Round | None = None  # the cheapest plan that is proved robust
    latest: Floats | None = None
    duals: Floats | None = None
    direction: Floats | None = None
    scenarios: dict[tuple[int, bytes], Found] = field(default_factory=dict)


class CCG:
    def __init__(
        self,
        engine: Engine,
        first: Problem,
        adversaries: list[Adversary],
        options: Options,
        on_round: Callable[[Round], None] = lambda _: None,
    ) -> None:
        self._engine, self._first, self._adversaries = engine, first, adversaries
        self._options, self._on_round = options, on_round
        self._gap = max(options.gap, SMALLEST_GAP)
        self._returns: Counter[tuple[int, bytes]] = Counter()
        self._rounds = 0
        self._wary = False  # once set, every master is solved twice
        self._priced = any(
            each.epigraph_column is not None and not each.static for each in adversaries
        )
        self._fast = options.method == "auto"
        self.master, self.state = Master(engine, first), State()

    def run(self) -> State:
        with suppress(Stopped):
            self.seed()
            while self.state.status == "limit":
                self._round()
        return self.state

    def seed(self) -> None:
        for number, adversary in enumerate(self._adversaries):
            if adversary.static:
                self.master.add_counterpart(adversary.block)
            elif self._options.method == "extensive":
                for u in adversary.listed or []:
                    self._engine.clock.check()
                    self.master.add_scenario(adversary.block, u)
            elif adversary.epigraph_column is not None:
                self._copy(number, adversary.uncertainty.some_scenario)

    def _round(self) -> None:
        state = self.state
        # The worst case's own rounding needs a part of the gap.
        params = SolveParams(gap=self._gap * (0.5 if self._priced else 0.99))
        found = self.master.solve(params, try_repair=self._fast and not self._wary)
        if self._wary or (found.status == "infeasible" and self._is_risky()):
            found = confirmed(self._engine, self.master.problem, found, params)
        state.lower = max(state.lower, found.bound if found.status != "infeasible" else -np.inf)
        if found.x is not None:
            state.latest, state.duals = found.x[: len(self._first.columns)], found.duals
        if found.status == "limit" and found.x is not None and not self._adversaries:
            self._offer(found.x, [])
        if self._engine.accept(found).status != "optimal" or state.latest is None:
            self._without_optimum(found)
            return
        self._rounds += 1
        x = state.latest
        # A run that may be cut short proves a plan now and then, so as to have one to give.
        now_and_then = self._rounds % 4 == 0 and self._options.time_limit is not None
        verdicts = [each.examine(x, now_and_then or not each.slow) for each in self._adversaries]
        self._offer(x, verdicts)
        contradicted = state.lower > state.upper + 100 * self._allowed()
        if contradicted:
            self._distrust("the lower bound has passed the cost of a proved plan")
        state.lower = min(state.lower, state.upper)
        closed = self._gap_is_closed()
        if closed and not self._wary and self._is_risky():
            second = self._engine.accept(
                confirmed(self._engine, self.master.problem, found, params)
            )
            state.lower = min(state.lower, second.bound)
            self._wary = not self._gap_is_closed()
        self._on_round(Round(state.lower, state.upper, verdicts, x))
        if self._gap_is_closed():
            state.status = "optimal"
            return
        learnt = sum(self._learn(number, each, x) for number, each in enumerate(verdicts))
        if not (learnt or closed or contradicted):
            self._distrust("a scenario that the plan was built for keeps returning")

    def _is_risky(self) -> bool:
        """The flag is tested first, because assembling the master's problem takes time."""
        return self._engine.risky and needs_confirming(self._engine, self.master.problem)

    def _distrust(self, contradiction: str) -> None:
        """Forgets the lower bound and turns wary, or refuses if the loop was wary already."""
        if self._wary:
            raise self._engine.trouble(contradiction)
        self._wary, self.state.lower = True, -np.inf

    def _gap_is_closed(self) -> bool:
        state = self.state
        return state.best is not None and state.upper - state.lower <= self._allowed()

    def _allowed(self) -> float:
        upper = self.state.upper
        return max(self._gap * abs(upper), 1e-7) if np.isfinite(upper) else 0.0

    def _offer(self, x: Floats, verdicts: list[SeparationResult]) -> None:
        """Keeps a proved plan, if with its true worst cases it is allowed and the cheapest."""
        if not all(verdict.proved for verdict in verdicts):
            return
        plan = x.copy()
        for adversary, verdict in zip(self._adversaries, verdicts, strict=True):
            if verdict.worst is not None and np.isfinite(verdict.worst.cost):
                plan[adversary.epigraph_column] = cost_sign(adversary.block) * verdict.worst.cost
        cost = float(self._first.cost @ plan) + self._first.offset
        if cost < self.state.upper and meets(self._first, plan):
            self.state.upper = cost
            self.state.best = Round(self.state.lower, cost, verdicts, plan)

    def _learn(self, number: int, verdict: SeparationResult, x: Floats) -> int:
        """Adds to the master what rules this plan out, and counts the additions."""
        adversary = self._adversaries[number]
        harmful = verdict.failures or adversary.underpriced(verdict, x)
        if not self._fast or adversary.block.recourse.integer.any():
            return sum(self._copy(number, each.u) for each in harmful[:1])
        added = 0
        for rank, solved in enumerate(harmful):
            key = self._record(number, solved.u)
            self._returns[key] += 1
            cuts = self.master.add_cuts(benders_cuts(adversary.recourse, solved, x))
            if self._returns[key] == 1:
                self._cut_ahead(adversary, solved.u, x)
            stalled = cuts == 0 or self._returns[key] > RETURNS_BEFORE_COPY
            if rank == 0 and (stalled or self._beyond_cuts(adversary, solved, x)):
                cuts += self._copy(number, solved.u)
            added += cuts
        return added

    def _beyond_cuts(self, adversary: Adversary, worst: Evaluation, x: Floats) -> bool:
        """Cuts trace a cost slowly, unless the plan is all integer and its estimate is near."""
        if adversary.epigraph_column is None:
            return False
        continuous = linking(adversary.block) & ~self._first.columns.integer
        if worst.fails or continuous.sum() > 1:  # the estimate is one
            return True
        short = worst.cost - cost_sign(adversary.block) * x[adversary.epigraph_column]
        weight = abs(self._first.cost[adversary.epigraph_column])
        return weight == 0 or weight * short > abs(self.state.lower) / 10

    def _cut_ahead(self, adversary: Adversary, u: Floats, x: Floats) -> None:
        """A plan of nothing suffers in every part of the scenario, so it draws all their cuts."""
        columns = self._first.columns
        bare = np.where(linking(adversary.block), np.clip(0.0, columns.lower, columns.upper), x)
        solved = adversary.recourse.evaluate(bare, u)
        if solved.fails or adversary.epigraph_column is not None:
            self.master.add_cuts(benders_cuts(adversary.recourse, solved, bare))

    def _record(self, number: int, u: Floats) -> tuple[int, bytes]:
        key = number, u.tobytes()
        self.state.scenarios.setdefault(key, Found(number, u, self._rounds))
        return key

    def _copy(self, number: int, u: Floats) -> bool:
        self._record(number, u)
        return self.master.add_scenario(self._adversaries[number].block, u)

    def _has_solution(self, problem: Problem) -> bool:
        return self._engine.settled(self._engine.open(costless(problem))).x is not None

    def _without_optimum(self, found: Solution) -> None:
        """Settles an infeasible or unbounded master, or adds the scenario that bounds it."""
        state, width = self.state, len(self._first.columns)
        if state.best is not None:
            self._distrust("the master has lost a plan that was proved")
            return
        master = self.master.problem
        direction = unbounded_ray(self._engine, master, width)
        if direction is None:
            if found.status == "unbounded" and self._has_solution(master):
                raise self._engine.trouble("the master is reported unbounded, yet has no ray")
            state.status = "infeasible"
            return
        for number, adversary in enumerate(self._adversaries):
            u = closing_scenario(adversary, direction, self._options.method)
            if u is not None:
                if not self._copy(number, u):
                    raise self._engine.trouble("the master stays unbounded")
                return
        ended = CCG(self._engine, costless(self._first), self._adversaries, self._options).run()
        state.scenarios |= ended.scenarios
        if ended.status == "limit":
            raise Stopped
        state.status = "unbounded" if ended.status == "optimal" else "infeasible"
        state.direction = direction
