"""Why a model has no plan: the few scenarios, constraints and bounds that cannot all be met.

The scenarios of the run are first reduced to a minimal set that leaves no plan. An irreducible
infeasible subsystem (IIS) of the first stage with those scenarios then names the rows and bounds.
Results call that IIS the *conflict*. Where single scenarios cannot explain a model,
`whole_blocks` does.
"""

from collections.abc import Iterator
from contextlib import suppress
from dataclasses import replace
from typing import NamedTuple

import numpy as np

from mgdsl.diagnostics import ModelError
from mgdsl.explain.clauses import SHORTFALL_GAP, Clause, Diagnosis, by_declaration, relaxing
from mgdsl.explain.hidden_bounds import copied_bounds, without_copies, without_implied_sides
from mgdsl.explain.plain import plain_run
from mgdsl.explain.whole_blocks import diagnose_by_blocks
from mgdsl.milp.builder import Builder, costless
from mgdsl.milp.problem import Floats, Indices, Named, Problem
from mgdsl.milp.stages import add_scenario, all_rows
from mgdsl.robust.ccg import CCG
from mgdsl.robust.run import Run
from mgdsl.robust.state import FoundScenario
from mgdsl.robust.strategy import AUTO
from mgdsl.robust.uncertainty_set import EASY
from mgdsl.solvers.clock import Stopped
from mgdsl.solvers.iis import IIS, find_iis, minimal_subset
from mgdsl.solvers.integrality import solve_exactly
from mgdsl.solvers.interface import SolveParams


def diagnose(run: Run) -> Diagnosis:
    """Explains an infeasible run. If the clock stops or a solver fails, it gives what it has."""
    diagnosis = Diagnosis()
    with suppress(Stopped, ModelError):  # the verdict is proved already, and must not be lost
        if (plain := plain_run(run)) is None:
            return diagnose_by_blocks(run)
        run, origins = plain
        found = minimal_subset(_scenarios(run), lambda some: _fails(run, _joint(run, some)))
        diagnosis.scenarios = [
            replace(run.scenario(each.block, each.u, None), block=origins[each.block])
            for each in found
        ]
        problem = without_implied_sides(_joint(run, found))
        clock = run.engine.clock
        with clock.grace(clock.remaining / 2):  # the other half is for the shortfalls
            conflict = find_iis(run.engine, problem)
        diagnosis.needs_integers = conflict.needs_integers
        pieces = list(_pieces(run, found, conflict))
        diagnosis.clauses = [clause for clause, _, _ in pieces]
        copied = _pieces(run, found, copied_bounds(problem, conflict))
        diagnosis.suspects = [clause for clause, _, _ in copied]
        diagnosis.minimal = conflict.minimal
        for number, (clause, at, unit) in enumerate(pieces):
            own = problem if clause.kind == "constraint" else without_copies(problem, conflict, at)
            shortfall = _shortfall(run, own, clause.kind, at, unit)
            diagnosis.clauses[number] = replace(clause, shortfall=shortfall)
    return diagnosis


def _scenarios(run: Run) -> list[FoundScenario]:
    """Scenarios that together leave no plan.

    A robust counterpart or an extensive form singles out no scenario, so C&CG is then run to do so.
    """
    adversaries = run.adversaries
    dualized = any(each.subproblem.has_counterpart for each in adversaries)
    if not (dualized or run.options.strategy.extensive_form):
        return list(run.state.scenarios.values())[::-1]
    options = replace(run.options, method=replace(AUTO, counterpart=False))
    state = CCG(run.engine, costless(run.first), adversaries, options).run()
    run.engine.clock.check()
    return list(state.scenarios.values())[::-1]


def _joint(run: Run, found: list[FoundScenario]) -> Problem:
    """The first stage with a copy of the recourse for each scenario.

    It has the limits that the model states, since a tightened one could be blamed wrongly.
    """
    stated = run.scaled.stated
    builder = Builder.on(costless(stated.first))
    for number, each in enumerate(found, 1):
        u = run.adversaries[each.block].uncertainty.narrowed.original(each.u)
        add_scenario(builder, stated.blocks[each.block], u, f"scenario_{number}")
    return builder.problem()


def _fails(run: Run, problem: Problem) -> bool:
    return run.engine.settled(run.engine.open(problem), EASY).status != "optimal"


class _Stage(NamedTuple):
    """The first stage or one scenario's copy, with the size of a scaled unit in each place."""

    scenario: int | None
    rows: Named
    row_units: Floats
    columns: Named
    column_units: Floats


def _stages(run: Run, found: list[FoundScenario]) -> Iterator[_Stage]:
    first, scaled = run.program.first, run.scaled
    yield _Stage(None, first.rows, 1 / scaled.rows, first.columns, scaled.columns)
    for number, each in enumerate(found):
        block, factors = run.program.blocks[each.block], scaled.blocks[each.block]
        row_units = 1 / np.append(factors.rows, factors.cost)
        yield _Stage(number, all_rows(block), row_units, block.recourse, factors.recourse)


def _pieces(
    run: Run, found: list[FoundScenario], conflict: IIS
) -> Iterator[tuple[Clause, Indices, Floats]]:
    """Each clause, with its places in the joint problem and the size of a scaled unit at each."""
    row_start = column_start = 0
    for stage in _stages(run, found):
        for kind, named, chosen, start, units in (
            ("constraint", stage.rows, conflict.rows, row_start, stage.row_units),
            ("lower bound", stage.columns, conflict.lower, column_start, stage.column_units),
            ("upper bound", stage.columns, conflict.upper, column_start, stage.column_units),
        ):
            for at in by_declaration(named, chosen - start):
                yield Clause(kind, named, at, stage.scenario), at + start, units[at]
        row_start, column_start = row_start + len(stage.rows), column_start + len(stage.columns)


def _shortfall(run: Run, problem: Problem, kind: str, at: Indices, unit: Floats) -> float | None:
    """The least total by which these rows or bounds must be relaxed, or None if none is enough."""
    engine = run.engine
    handle = engine.open(relaxing(problem, kind, at, unit / unit.max()))
    found = solve_exactly(engine, handle, SolveParams(SHORTFALL_GAP, nodes=10_000, small=True))
    engine.clock.check()
    return found.objective * float(unit.max()) if found.status == "optimal" else None
