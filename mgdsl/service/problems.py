"""The MILPs behind a robust model, unscaled and with the model's names, for people to inspect.

The Python API returns them as linopy models, and `mgdsl export` writes them as LP or MPS files.
"""

from dataclasses import dataclass

from mgdsl.diagnostics import error
from mgdsl.milp.problem import Problem
from mgdsl.milp.program import Program
from mgdsl.robust import inspection
from mgdsl.robust.options import Options
from mgdsl.robust.outcome import Outcome
from mgdsl.solvers.clock import Clock
from mgdsl.solvers.engine import Engine


@dataclass(frozen=True)
class StatedProblem:
    """A problem, with the name and the sense in which its objective is to be shown.

    A `Problem` always minimizes. With `maximize`, the negative of its cost is shown as maximized.
    """

    problem: Problem
    objective: str
    maximize: bool


def master_problem(program: Program, options: Options, outcome: Outcome | None) -> StatedProblem:
    """Returns the master problem with the scenarios of the outcome, or that of the first round."""
    engine = _engine(program, options.solver)
    problem = inspection.master_problem(engine, program, outcome, options.gap)
    return _with_goal(problem, program)


def extensive_form(program: Program, solver: str) -> StatedProblem:
    """Returns the master problem with a copy of the recourse for every scenario or vertex."""
    return _with_goal(inspection.extensive_problem(_engine(program, solver), program), program)


def separation_problem(
    program: Program, solver: str, outcome: Outcome | None, block: str | None
) -> StatedProblem:
    """Returns the problem that finds the scenario of a block which a plan violates most.

    The plan is that of the outcome, or else that of the first round. `block` may be None if the
    model has only one robust block.
    """
    if not program.blocks:
        raise error("this model has no robust block, so there is nothing to separate")
    engine, chosen = _engine(program, solver), inspection.separable_block(program, block)
    x = inspection.first_plan(engine, program) if outcome is None else outcome.x
    if x is None:
        hint = "the master problem of the first round is infeasible or unbounded"
        if outcome is not None:
            hint = (
                f"the run ended as {outcome.status}; to use the plan of the first round, give "
                "`--first-round`, or in Python pass no result"
            )
        raise error("there is no plan to separate", engine.span, hint)
    problem = inspection.separation_at(engine, chosen, x[: len(program.first.columns)])
    return StatedProblem(problem, "violation", maximize=True)


def _engine(program: Program, solver: str) -> Engine:
    return Engine(solver, Clock(), program.goal.span if program.goal else None)


def _with_goal(problem: Problem, program: Program) -> StatedProblem:
    goal = program.goal
    return StatedProblem(problem, goal.name if goal else "objective", bool(goal and goal.maximize))
