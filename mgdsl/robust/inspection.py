"""The problems behind a run, unscaled and with the model's names, for export and the API."""

import logging
import re
from dataclasses import replace

import numpy as np

from mgdsl.diagnostics import error
from mgdsl.milp.problem import Floats, Problem
from mgdsl.milp.program import Block, Program
from mgdsl.milp.stages import epigraph_column
from mgdsl.reformulate.ambiguity import with_epigraph
from mgdsl.reformulate.separation_problem import separation_problem
from mgdsl.robust.adversary import Adversary
from mgdsl.robust.ccg import CCG
from mgdsl.robust.formulation import adversary_for
from mgdsl.robust.options import Options
from mgdsl.robust.outcome import Outcome
from mgdsl.robust.plain_form import PlainForm, plain_form
from mgdsl.robust.run import Run
from mgdsl.robust.separation.systems import systems_at
from mgdsl.robust.strategy import AUTO, EXTENSIVE, TEXTBOOK, Strategy
from mgdsl.solvers.engine import Engine
from mgdsl.solvers.integrality import solve_exactly
from mgdsl.solvers.interface import SolveParams
from mgdsl.words import some

log = logging.getLogger(__name__)


def master_problem(
    engine: Engine, program: Program, outcome: Outcome | None, gap: float = Options.gap
) -> Problem:
    """The first round's master, with a copy of the recourse for each scenario of the outcome.

    `gap` is that of the solve which gave the outcome.
    """
    form = plain_form(engine, program, AUTO)
    adversaries, loop = _seeded(engine, form, TEXTBOOK)
    found = _scenarios(engine, program, form, outcome, gap) if outcome else []
    for at, scenario in found:
        adversary = adversaries[at]
        if not adversary.subproblem.has_counterpart:
            u, positions = (
                np.zeros(len(adversary.uncertainty.mentioned)),
                adversary.uncertainty.narrowed.positions,
            )
            u[: len(positions)] = scenario[positions]
            loop.master.add_scenario(adversary.block, u)
    return loop.master.problem


def _scenarios(
    engine: Engine, program: Program, form: PlainForm, outcome: Outcome, gap: float
) -> list[tuple[int, Floats]]:
    """The scenarios with which the master has the outcome's bound, each with its block's place.

    An outcome holds a measure's worst distribution for the final plan, but not the scenarios that
    ruled out the other plans. Those are found by solving the plain form, unless time was short.
    """
    if form.has_duals and outcome.status != "limit":
        log.debug("solving the dual form, to find the scenarios of its master problem")
        blocks = tuple(each.block for each in form.blocks)
        plain = replace(program, first=form.first, sets=(), blocks=blocks)
        outcome = Run(plain, Options(engine.name, gap=gap), engine.clock).solve()
        return [(each.block, each.u) for each in outcome.scenarios]
    places = form.places
    return [(places[each.block], each.u) for each in outcome.scenarios if each.block in places]


def first_plan(engine: Engine, program: Program) -> Floats | None:
    """The plan of the first round, or None if its master has no optimum."""
    handle = engine.open(master_problem(engine, program, None))
    x = engine.accept(solve_exactly(engine, handle, SolveParams(gap=1e-6))).x
    return None if x is None else x[: len(program.first.columns)]


def extensive_problem(engine: Engine, program: Program) -> Problem:
    """The extensive form: the master with a copy of the recourse for every scenario."""
    return _seeded(engine, plain_form(engine, program, EXTENSIVE), EXTENSIVE)[1].master.problem


def separable_block(program: Program, name: str | None) -> Block:
    """The block with this name, or the only one. Raises unless it has a separation problem."""
    blocks = program.blocks
    named = [each for each in blocks if name in (None, each.name)]
    named = named or [each for each in blocks if _bare(each.name) == _bare(name or "")]
    if len(named) != 1:
        names = some(each.name for each in blocks) or "none"
        span = blocks[0].span if blocks else None
        raise error(f"name one robust block to separate; this model has {names}", span)
    (block,) = named
    if len(block.uncertainty.columns.cones):
        raise error(
            f"`{block.name}` has no separation MILP, because its set has a norm or a square",
            block.span,
            "the master problem holds its robust counterpart, which covers every scenario",
        )
    return with_epigraph(block, epigraph_column(block))


def _bare(name: str) -> str:
    """A block's name without spaces and quotes, so that `a["x",1]` finds `a[x, 1]`."""
    return re.sub(r"""[\s"']""", "", name)


def separation_at(engine: Engine, block: Block, x: Floats) -> Problem:
    """The separation MILP of a plan. It minimizes the negative of the total violation."""
    adversary, x = Adversary(engine, block, TEXTBOOK), np.nan_to_num(x)
    if block.recourse.integer.any():
        adversary.examine(x)  # which gathers the patterns of the integers
    return separation_problem(
        systems_at(adversary.subproblem, x), adversary.uncertainty.encoding, rlt=None
    )


def _seeded(engine: Engine, form: PlainForm, strategy: Strategy) -> tuple[list[Adversary], CCG]:
    adversaries = [adversary_for(engine, each, form.first, strategy) for each in form.blocks]
    loop = CCG(engine, form.first, adversaries, Options(engine.name, strategy))
    loop.seed()
    return adversaries, loop
