"""The problems behind a run, unscaled and with the model's names, for export and the API."""

import numpy as np

from mgdsl.diagnostics import error
from mgdsl.milp.problem import Floats, Problem
from mgdsl.milp.program import Program
from mgdsl.reformulate.separation_problem import separation_problem
from mgdsl.robust.adversary import Adversary
from mgdsl.robust.ccg import CCG
from mgdsl.robust.options import Options
from mgdsl.robust.outcome import Outcome
from mgdsl.robust.separation.systems import systems_at
from mgdsl.robust.strategy import EXTENSIVE, TEXTBOOK, Strategy
from mgdsl.robust.uncertainty_set import require_members
from mgdsl.solvers.engine import Engine
from mgdsl.solvers.integrality import solve_exactly
from mgdsl.solvers.interface import SolveParams


def master_problem(engine: Engine, program: Program, outcome: Outcome | None) -> Problem:
    """The first round's master, with a copy of the recourse for each scenario of the outcome."""
    adversaries, loop = _seeded(engine, program, TEXTBOOK)
    for scenario in outcome.scenarios if outcome else []:
        adversary = adversaries[scenario.block]
        if not adversary.subproblem.has_counterpart:
            u, positions = (
                np.zeros(len(adversary.uncertainty.mentioned)),
                adversary.uncertainty.narrowed.positions,
            )
            u[: len(positions)] = scenario.u[positions]
            loop.master.add_scenario(adversary.block, u)
    return loop.master.problem


def first_plan(engine: Engine, program: Program) -> Floats | None:
    """The plan of the first round, or None if its master has no optimum."""
    handle = engine.open(master_problem(engine, program, None))
    x = engine.accept(solve_exactly(engine, handle, SolveParams(gap=1e-6))).x
    return None if x is None else x[: len(program.first.columns)]


def extensive_problem(engine: Engine, program: Program) -> Problem:
    """The extensive form: the master with a copy of the recourse for every scenario."""
    return _seeded(engine, program, EXTENSIVE)[1].master.problem


def separation_at(engine: Engine, program: Program, block: str | None, x: Floats) -> Problem:
    """The separation MILP of a plan. It minimizes the negative of the total violation."""
    named = [each for each in program.blocks if block in (None, each.name)]
    if len(named) != 1:
        names = ", ".join(each.name for each in program.blocks) or "none"
        span = program.blocks[0].span if program.blocks else None
        raise error(f"name one robust block to separate; this model has {names}", span)
    adversary = Adversary(engine, named[0], TEXTBOOK)
    if named[0].recourse.integer.any():
        adversary.examine(x)  # which gathers the patterns of the integers
    return separation_problem(
        systems_at(adversary.subproblem, x), adversary.uncertainty.encoding, rlt=None
    )


def _seeded(engine: Engine, program: Program, strategy: Strategy) -> tuple[list[Adversary], CCG]:
    for chosen in program.sets:
        require_members(engine, chosen)
    adversaries = [Adversary(engine, block, strategy) for block in program.blocks]
    loop = CCG(engine, program.first, adversaries, Options(engine.name, strategy))
    loop.seed()
    return adversaries, loop
