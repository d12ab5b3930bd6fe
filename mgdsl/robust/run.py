"""One run on one program: check it, scale it, solve it, and state the answer in its own units."""

from collections.abc import Callable
from contextlib import suppress
from dataclasses import replace
from functools import cached_property

import numpy as np

from mgdsl.diagnostics import error
from mgdsl.milp.problem import Floats
from mgdsl.milp.program import Program
from mgdsl.milp.stages import cost_sign
from mgdsl.reformulate.scaling import scale
from mgdsl.robust.adversary import Adversary
from mgdsl.robust.ccg import CCG, Found, Round, State
from mgdsl.robust.options import Options
from mgdsl.robust.outcome import Iteration, Outcome, Scenario
from mgdsl.robust.recourse import Evaluation
from mgdsl.robust.uncertainty_set import require_members
from mgdsl.solvers.clock import Clock, Stopped
from mgdsl.solvers.engine import Engine, opener
from mgdsl.solvers.magnitudes import has_risky_numbers, require_solvable_numbers

GRACE = 5.0  # seconds to solve the scenarios again once the time is up

Progress = Callable[[Iteration], None]


class Run:
    def __init__(self, program: Program, options: Options, clock: Clock | None = None) -> None:
        opener(options.solver)
        self.program, self.options = program, options
        self.scaled = scale(program)
        require_solvable_numbers(self.scaled.program)
        span = program.goal.span if program.goal else None
        risky = has_risky_numbers(self.scaled.program)
        self.engine = Engine(options.solver, clock or Clock(options.time_limit), span, risky)
        self.first, self.state = self.scaled.program.first, State()
        self._sense = -1.0 if program.goal and program.goal.maximize else 1.0

    @cached_property
    def adversaries(self) -> list[Adversary]:
        for chosen in self.program.sets:
            require_members(replace(self.engine, span=chosen.span), chosen)
        blocks = self.scaled.program.blocks
        return [Adversary(self.engine, block, self.options.method) for block in blocks]

    def search(self, on_round: Callable[[Round], None] = lambda _: None) -> State:
        with suppress(Stopped):
            blocks = [each.block for each in self.adversaries]
            if any((each.recourse.lower > each.recourse.upper).any() for each in blocks):
                self.state = _no_recourse_at_all(self.adversaries)
            else:
                loop = CCG(self.engine, self.first, self.adversaries, self.options, on_round)
                self.state = loop.run()
        return self.state

    def solve(self, progress: Progress | None = None) -> Outcome:
        clock, iterations = self.engine.clock, list[Iteration]()
        started = clock.elapsed

        def on_round(ended: Round) -> None:
            spent = clock.elapsed - started - sum(each.seconds for each in iterations)
            iterations.append(self._iteration(ended, spent))
            if progress:
                progress(iterations[-1])

        state, interrupted = self.search(on_round), clock.interrupted
        if state.status == "limit" and state.latest is None:
            return Outcome("limit", bound=self.value(state.lower), interrupted=interrupted)
        with clock.grace(GRACE if state.status == "limit" else np.inf):
            outcome = self._outcome(state)
        return replace(outcome, iterations=iterations, interrupted=interrupted)

    def value(self, scaled: float) -> float | None:
        return self._sense * scaled / self.scaled.cost + 0.0 if np.isfinite(scaled) else None

    def _iteration(self, ended: Round, spent: float) -> Iteration:
        ends = [self.value(ended.lower), self.value(ended.upper)][:: int(self._sense)]
        shortfalls = [
            float(np.abs(verdict.failures[0].residual / factors.rows).sum())
            for verdict, factors in zip(ended.verdicts, self.scaled.blocks, strict=True)
            if verdict.failures
        ]
        return Iteration(ends[0], ends[1], max(shortfalls, default=0.0), spent)

    def _outcome(self, state: State) -> Outcome:
        methods = {each.block.name: each.method for each in self.adversaries}
        solved = state.status in ("optimal", "limit")
        x = (state.best.plan if state.best else state.latest) if solved else None
        outcome = Outcome(state.status, scenarios=self._scenarios(state, x), methods=methods)
        if state.status == "unbounded" and state.direction is not None:
            return replace(outcome, direction=state.direction * self.scaled.columns)
        if x is None:
            return outcome
        first, duals = self.first, None
        if state.duals is not None and all(each.static for each in self.adversaries):
            duals = state.duals[: len(first.rows)] * self.scaled.rows
            duals = self._sense * duals / self.scaled.cost + 0.0
        return replace(
            outcome,
            x=x * self.scaled.columns + 0.0,
            objective=self.value(float(first.cost @ x) + first.offset),
            bound=self.value(state.lower),
            robust=state.best is not None,
            duals=duals,
        )

    def _scenarios(self, state: State, x: Floats | None) -> list[Scenario]:
        found: dict[tuple[int, bytes], Found | None] = dict(state.scenarios)
        costliest = {}
        for number, verdict in enumerate(state.best.verdicts if state.best else []):
            if verdict.worst is not None:
                self._require_finite(number, verdict.worst)
                costliest[number, verdict.worst.u.tobytes()] = verdict.worst.u
        scenarios = []
        with suppress(Stopped):
            for key in dict.fromkeys([*found, *costliest]):
                number, known = key[0], found.get(key)
                u = known.u if known else costliest[key]
                solved = None if x is None else self.adversaries[number].evaluate(x, u)
                scenario = self.scenario(number, u, solved)
                when = known.round if known else None
                scenarios.append(replace(scenario, round=when, worst=key in costliest))
        return scenarios

    def scenario(self, number: int, u: Floats, solved: Evaluation | None) -> Scenario:
        adversary, factors = self.adversaries[number], self.scaled.blocks[number]
        scenario = Scenario(
            number, None, adversary.uncertainty.complete(u) * factors.uncertain + 0.0
        )
        if solved is None:
            return scenario
        scenario = replace(scenario, y=solved.y * factors.recourse + 0.0)
        if solved.fails:
            return replace(scenario, residual=solved.residual / factors.rows)
        if adversary.block.objective is None or not np.isfinite(solved.cost):
            return scenario
        return replace(scenario, objective=cost_sign(adversary.block) * solved.cost / factors.cost)

    def _require_finite(self, number: int, worst: Evaluation) -> None:
        objective = self.program.blocks[number].objective
        if objective is not None and not np.isfinite(worst.cost):
            raise error(
                f"`worst({objective.goal.name})` has no finite value: in every scenario the "
                "recourse can improve it without end",
                objective.goal.span,
                "bound the recourse variables that it rewards",
            )


def _no_recourse_at_all(adversaries: list[Adversary]) -> State:
    """Bounds that cross leave no recourse in any scenario, and no slack problem either."""
    first = [
        Found(number, each.uncertainty.some_scenario, 0) for number, each in enumerate(adversaries)
    ]
    return State("infeasible", scenarios={(each.block, each.u.tobytes()): each for each in first})
