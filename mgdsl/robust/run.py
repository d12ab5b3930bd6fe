"""One run on one program, from the compiler's matrices to an answer in the model's own units.

The first stage passes through linopy (`first_stage`), the program is scaled, and C&CG solves it
(`ccg`). The scenarios are then solved once more for the final plan, and all is scaled back.
"""

import logging
from collections.abc import Callable
from contextlib import suppress
from dataclasses import replace
from functools import cached_property
from itertools import zip_longest

import numpy as np

from mgdsl.diagnostics import error
from mgdsl.milp.problem import Floats
from mgdsl.milp.program import Block, Program
from mgdsl.milp.stages import cost_sign
from mgdsl.reformulate.scaling import BlockFactors, scale
from mgdsl.reformulate.variable_bounds import with_variable_bounds
from mgdsl.robust.adversary import Adversary
from mgdsl.robust.ccg import CCG
from mgdsl.robust.first_stage import Customize, through_linopy
from mgdsl.robust.options import Options
from mgdsl.robust.outcome import Iteration, Outcome, Scenario
from mgdsl.robust.recourse import Evaluation
from mgdsl.robust.state import FoundScenario, Round, State
from mgdsl.robust.uncertainty_set import require_members
from mgdsl.solvers.clock import Clock, Stopped
from mgdsl.solvers.engine import Engine, opener
from mgdsl.solvers.magnitudes import has_risky_numbers, require_solvable_numbers

log = logging.getLogger(__name__)

Progress = Callable[[Iteration], None]


class Run:
    """A program made ready for solving. `program` includes what `customize` has added."""

    def __init__(
        self,
        program: Program,
        options: Options,
        clock: Clock | None = None,
        customize: Customize | None = None,
    ) -> None:
        opener(options.solver)  # so that a missing solver is reported before any work
        self.options, self.customize = options, customize
        self.program = program = through_linopy(program, customize)
        log.debug("scaling the program")
        self.scaled = scale(program)
        require_solvable_numbers(self.scaled.program)
        span = program.goal.span if program.goal else None
        risky = has_risky_numbers(self.scaled.program)
        if risky:
            log.info("the scaled numbers are extreme, so a second solve confirms each proof")
        self.engine = Engine(options.solver, clock or Clock(options.time_limit), span, risky)
        self.first, self.state = self.scaled.program.first, State()
        self._sense = -1.0 if program.goal and program.goal.maximize else 1.0

    @cached_property
    def adversaries(self) -> list[Adversary]:
        """The adversary of each robust block. Raises if a set is empty or unbounded."""
        log.debug("preparing the uncertainty sets")
        for chosen in self.program.sets:
            require_members(replace(self.engine, span=chosen.span), chosen)
        return [self._adversary(block) for block in self.scaled.program.blocks]

    def _adversary(self, block: Block) -> Adversary:
        if self.options.strategy.lift_cuts:
            block = with_variable_bounds(block, self.scaled.program.first.columns)
        adversary = Adversary(self.engine, block, self.options.strategy)
        if adversary.subproblem.has_counterpart:
            text = "block %s: it has no recourse, so its robust counterpart joins the master"
            log.info(text, block.name)
        return adversary

    def search(self, on_round: Callable[[Round], None] = lambda _: None) -> State:
        """Runs C&CG, and returns its final state in scaled units."""
        with suppress(Stopped):
            blocks = [each.block for each in self.adversaries]
            if any((each.recourse.lower > each.recourse.upper).any() for each in blocks):
                self.state = _no_recourse_at_all(self.adversaries)
            else:
                loop = CCG(self.engine, self.first, self.adversaries, self.options, on_round)
                self.state = loop.run()
        return self.state

    def solve(self, progress: Progress | None = None) -> Outcome:
        """Runs C&CG, and states its answer. `progress` is called at the end of each round."""
        log.info(
            "solving on %s with the strategy %s", self.options.solver, self.options.strategy.name
        )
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
        log.debug("solving the scenarios for the final plan")
        with clock.grace(
            self.options.strategy.grace_seconds if state.status == "limit" else np.inf
        ):
            outcome = self._outcome(state)
        for block, method in outcome.methods.items():
            log.info("block %s: the method was %s", block, method)
        return replace(outcome, iterations=iterations, interrupted=interrupted)

    def value(self, scaled: float) -> float | None:
        """A scaled objective value in the model's unit and sense. None if it is infinite."""
        return self._sense * scaled / self.scaled.cost + 0.0 if np.isfinite(scaled) else None

    def _iteration(self, ended: Round, spent: float) -> Iteration:
        ends = [self.value(ended.lower), self.value(ended.upper)][:: int(self._sense)]
        shortfalls = [
            float(np.abs(_residual(assessment.failures[0], factors)).sum())
            for assessment, factors in zip(ended.assessments, self.scaled.blocks, strict=False)
            if assessment.failures
        ]
        return Iteration(
            ends[0],
            ends[1],
            max(shortfalls, default=0.0),
            spent,
            ended.master_seconds,
            ended.separation_seconds,
        )

    def _outcome(self, state: State) -> Outcome:
        proofs = zip_longest(self.adversaries, state.best.assessments if state.best else [])
        methods = {each.block.name: each.method(proof) for each, proof in proofs}
        solved = state.status in ("optimal", "limit")
        x = (state.best.plan if state.best else state.latest) if solved else None
        outcome = Outcome(state.status, scenarios=self._scenarios(state, x), methods=methods)
        if state.status == "unbounded" and state.direction is not None:
            return replace(outcome, direction=state.direction * self.scaled.columns)
        if x is None:
            return outcome
        first, duals = self.first, None
        if state.duals is not None and all(
            each.subproblem.has_counterpart for each in self.adversaries
        ):
            duals = state.duals[: len(first.rows)] * self.scaled.rows
            duals = self._sense * duals / self.scaled.cost + 0.0
        return replace(
            outcome,
            x=x * self.scaled.columns + 0.0,
            objective=self.value(state.upper),  # none for a plan whose cost is not proved
            bound=self.value(state.lower),
            robust=state.best is not None,
            duals=duals,
        )

    def _scenarios(self, state: State, x: Floats | None) -> list[Scenario]:
        """Those that went into the master and each block's costliest, solved for the plan."""
        found: dict[tuple[int, bytes], FoundScenario | None] = dict(state.scenarios)
        costliest = {}
        for number, assessment in enumerate(state.best.assessments if state.best else []):
            if assessment.worst is not None:
                self._require_finite(number, assessment.worst)
                costliest[number, assessment.worst.u.tobytes()] = assessment.worst.u
        scenarios = []
        with suppress(Stopped):
            for key in dict.fromkeys([*found, *costliest]):
                number, known = key[0], found.get(key)
                u = known.u if known else costliest[key]
                solved = None if x is None else self.adversaries[number].subproblem.evaluate(x, u)
                scenario = self.scenario(number, u, solved)
                when = known.round if known else None
                scenarios.append(replace(scenario, round=when, worst=key in costliest))
        return scenarios

    def scenario(self, number: int, u: Floats, solved: Evaluation | None) -> Scenario:
        """A scenario of the block with this number, and its solution, in the model's units."""
        adversary, factors = self.adversaries[number], self.scaled.blocks[number]
        scenario = Scenario(
            number, None, adversary.uncertainty.complete(u) * factors.uncertain + 0.0
        )
        if solved is None:
            return scenario
        scenario = replace(scenario, y=solved.y * factors.recourse + 0.0)
        if solved.fails:
            return replace(scenario, residual=_residual(solved, factors))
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


def _residual(solved: Evaluation, factors: BlockFactors) -> Floats:
    """The residuals of the model's own rows, in their units. The implied rows follow those."""
    return solved.residual[: len(factors.rows)] / factors.rows


def _no_recourse_at_all(adversaries: list[Adversary]) -> State:
    """Bounds that cross leave no recourse in any scenario, and no slack problem either."""
    first = [
        FoundScenario(number, each.uncertainty.some_scenario, 0)
        for number, each in enumerate(adversaries)
    ]
    return State("infeasible", scenarios={(each.block, each.u.tobytes()): each for each in first})
