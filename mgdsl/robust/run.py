"""One run on one program, from the compiler's matrices to an answer in the model's own units.

The first stage passes through linopy (`first_stage`), the program is scaled, its expectations and
CVaRs become worst cases (`formulation`), and C&CG solves it (`ccg`). The scenarios and the worst
distributions are then found for the final plan, and all is scaled back (`answers`).
"""

import logging
from collections.abc import Callable
from contextlib import suppress
from dataclasses import replace
from functools import cached_property

import numpy as np

from mgdsl.milp.builder import in_units
from mgdsl.milp.problem import Floats
from mgdsl.milp.program import Program
from mgdsl.milp.stages import epigraph_column
from mgdsl.reformulate.ambiguity import with_epigraph
from mgdsl.reformulate.scaling import scale
from mgdsl.robust.adversary import Adversary
from mgdsl.robust.answers import Answers, Solved
from mgdsl.robust.ccg import CCG
from mgdsl.robust.convex_terms import with_true_terms
from mgdsl.robust.first_stage import Customize, through_linopy
from mgdsl.robust.formulation import Formulation, Posed, adversary_for, formulate
from mgdsl.robust.measured import MeasuredBlock, Restated, measured_blocks
from mgdsl.robust.options import Options
from mgdsl.robust.outcome import Iteration, Outcome, Scenario
from mgdsl.robust.resolution import agrees, with_finer_units
from mgdsl.robust.state import FoundScenario, Round, State
from mgdsl.robust.uncertainty_set import require_members
from mgdsl.solvers.clock import Clock, Stopped
from mgdsl.solvers.engine import Engine, opener
from mgdsl.solvers.magnitudes import has_risky_numbers, require_solvable_numbers

log = logging.getLogger(__name__)

Progress = Callable[[Iteration], None]


class Run:
    """A program made ready for solving. `program` includes what `customize` has added.

    A run that is only made for comparison with another need not be lowered to linopy.
    """

    def __init__(
        self,
        program: Program,
        options: Options,
        clock: Clock | None = None,
        customize: Customize | None = None,
        is_lowered: bool = True,
    ) -> None:
        opener(options.solver)  # so that a missing solver is reported before any work
        self.options, self.customize = options, customize
        self.program = program = through_linopy(program, customize) if is_lowered else program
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
    def measured(self) -> dict[int, MeasuredBlock]:
        """The blocks that have measures, by number. Raises if a set has no scenario."""
        log.debug("preparing the uncertainty sets")
        for chosen in self.program.sets:
            require_members(replace(self.engine, span=chosen.span), chosen)
        return measured_blocks(self.engine, self.scaled.program, self.options.strategy)

    @cached_property
    def answers(self) -> Answers:
        """What states scenarios and distributions in the model's units."""
        return Answers(self.scaled, self.measured, self.options.strategy)

    @cached_property
    def adversaries(self) -> list[Adversary]:
        """The adversary of each robust block, which knows of no measure but the worst case."""
        if not self.measured:
            return [each.adversary for each in self._posed]
        blocks = (with_epigraph(b, epigraph_column(b)) for b in self.scaled.program.blocks)
        strategy = self.options.strategy
        return [adversary_for(self.engine, Restated(b), self.first, strategy) for b in blocks]

    @cached_property
    def _formulation(self) -> Formulation:
        """What C&CG solves, for the first stage as it is when this is first needed."""
        program = replace(self.scaled.program, first=self.first)
        found = formulate(self.engine, program, self.measured, self.options.strategy)
        self.engine = found.engine
        return found

    @property
    def _posed(self) -> list[Posed]:
        return self._formulation.posed

    def search(self, on_round: Callable[[Round], None] = lambda _: None) -> State:
        """Runs C&CG, and returns its final state in scaled units."""
        with suppress(Stopped):
            adversaries = [each.adversary for each in self._posed]
            blocks = [each.block for each in adversaries]
            if any((each.recourse.lower > each.recourse.upper).any() for each in blocks):
                self.state = _no_recourse_at_all(adversaries)
            else:
                first = self._formulation.first if self.measured else self.first
                self.state = CCG(self.engine, first, adversaries, self.options, on_round).run()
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

        while True:
            state, interrupted = self.search(on_round), clock.interrupted
            if state.status == "limit" and state.latest is None:
                return Outcome("limit", bound=self.value(state.lower), interrupted=interrupted)
            log.debug("solving the scenarios for the final plan")
            is_stopped = state.status == "limit"
            with clock.grace(self.options.strategy.grace_seconds if is_stopped else np.inf):
                outcome = self._outcome(state)
            if self._is_resolved(state, outcome):
                break
        for block, method in outcome.methods.items():
            log.info("block %s: the method was %s", block, method)
        return replace(outcome, iterations=iterations, interrupted=interrupted)

    def _is_resolved(self, state: State, outcome: Outcome) -> bool:
        """Whether the measures are resolved. If not, it scales the program for another solve.

        It refuses an answer that their exact values contradict.
        """
        if outcome.x is None or not outcome.distributions or np.isnan(outcome.x).any():
            return True
        old, held, x = self.scaled.columns, self.first.columns, outcome.x / self.scaled.columns
        if (finer := with_finer_units(self.program, self.measured, self.first, x)) is None:
            if not agrees(self.first, x, state.lower, state.upper):
                raise self.engine.trouble("the worst distributions contradict the rounds")
            return True
        log.info("rare events make up a measure, so it is solved again in a finer unit")
        self.program, self.scaled, self.state = finer, scale(finer), State()
        columns = in_units(held, self.scaled.columns / old)
        self.first = replace(self.scaled.program.first, columns=columns)
        for name in ("measured", "answers", "adversaries", "_formulation"):
            self.__dict__.pop(name, None)
        return False

    def value(self, scaled: float) -> float | None:
        """A scaled objective value in the model's unit and sense. None if it is infinite."""
        return self._sense * scaled / self.scaled.cost + 0.0 if np.isfinite(scaled) else None

    def _iteration(self, ended: Round, spent: float) -> Iteration:
        ends = [self.value(ended.lower), self.value(ended.upper)][:: int(self._sense)]
        shortfall = self.answers.shortfall(self._posed, ended.assessments)
        return Iteration(
            ends[0], ends[1], shortfall, spent, ended.master_seconds, ended.separation_seconds
        )

    def _outcome(self, state: State) -> Outcome:
        solved = state.status in ("optimal", "limit")
        x = (state.best.plan if state.best else state.latest) if solved else None
        answers, posed, first = self.answers, self._posed, self.first
        scenarios, methods = answers.scenarios(posed, state, x), answers.methods(posed, state)
        outcome = Outcome(state.status, scenarios=scenarios, methods=methods)
        width, upper = len(first.columns), state.upper
        if state.status == "unbounded" and state.direction is not None:
            return replace(outcome, direction=state.direction[:width] * self.scaled.columns)
        if x is None:
            return outcome
        x, distributions, shown = answers.measures(posed, state, x[:width], first)
        if distributions and np.isfinite(x).all():  # the rounds may only have bounded the measures
            with suppress(Stopped):
                x = with_true_terms(self.engine, first, x)
            upper = min(upper, float(first.cost @ x) + first.offset)
        duals = None
        if state.duals is not None and all(p.adversary.subproblem.has_counterpart for p in posed):
            duals = state.duals[: len(first.rows)] * self.scaled.rows
            duals = self._sense * duals / self.scaled.cost + 0.0
        return replace(
            outcome,
            x=x * self.scaled.columns + 0.0,
            objective=self.value(upper),  # none for a plan whose cost is not proved
            bound=self.value(min(state.lower, upper)),
            robust=state.best is not None,
            scenarios=scenarios + shown,
            duals=duals,
            distributions=distributions,
        )

    def scenario(self, number: int, u: Floats, solved: Solved | None) -> Scenario:
        """A scenario of one of `adversaries` in the model's units, with any plan's solution."""
        return self.answers.scenario(number, self.adversaries[number], u, solved)


def _no_recourse_at_all(adversaries: list[Adversary]) -> State:
    """Bounds that cross leave no recourse in any scenario, and no slack problem either."""
    first = [
        FoundScenario(number, each.uncertainty.some_scenario, 0)
        for number, each in enumerate(adversaries)
    ]
    return State("infeasible", scenarios={(each.block, each.u.tobytes()): each for each in first})
