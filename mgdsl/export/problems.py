"""The problems behind a run, ready to be written for a solver."""

from mgdsl.diagnostics import error
from mgdsl.export.solver_files import SolverFile
from mgdsl.milp.problem import Problem
from mgdsl.milp.program import Program
from mgdsl.robust import inspection
from mgdsl.robust.outcome import Outcome
from mgdsl.solvers.engine import Engine


def master(engine: Engine, program: Program, outcome: Outcome | None) -> SolverFile:
    """With the scenarios of the outcome, or as the first round has it."""
    return _with_goal(inspection.master_problem(engine, program, outcome), program)


def extensive(engine: Engine, program: Program) -> SolverFile:
    return _with_goal(inspection.extensive_problem(engine, program), program)


def separation(
    engine: Engine, program: Program, outcome: Outcome | None, block: str | None
) -> SolverFile:
    """At the plan of the outcome, or at that of the first round."""
    if not program.blocks:
        raise error("this model has no robust block, so there is nothing to separate")
    x = inspection.first_plan(engine, program) if outcome is None else outcome.x
    if x is None:
        hint = "the first master is infeasible or unbounded"
        if outcome is not None:
            hint = f"the run ended as {outcome.status}; `--first-round` takes the first plan"
        raise error(
            "there is no plan to separate", program.goal.span if program.goal else None, hint
        )
    return SolverFile(
        inspection.separation_at(engine, program, block, x), "violation", maximize=True
    )


def _with_goal(problem: Problem, program: Program) -> SolverFile:
    goal = program.goal
    return SolverFile(problem, goal.name if goal else "objective", bool(goal and goal.maximize))
