"""A primal heuristic for the master: a plan that meets the newest cuts at the last plan's cost.

Most rounds change where things are built, and not what they cost. With every variable that has a
cost fixed, the problem that is left is small. If it has a solution, that is optimal for the new
master too, since the old lower bound still holds. Among such plans the one with the most margin on
the cuts is taken, because it tends to meet the cuts that are yet to be found.
"""

from dataclasses import replace

import numpy as np

from mgdsl.milp.builder import restricted
from mgdsl.milp.problem import Floats, Problem
from mgdsl.milp.structure import components, excess
from mgdsl.robust.tuning import Tuning
from mgdsl.solvers.engine import Engine
from mgdsl.solvers.integrality import TOLERANCE, meets, solve_exactly
from mgdsl.solvers.interface import SolveParams


def equal_cost_plan(
    engine: Engine, problem: Problem, last: Floats, margin: Floats, tuning: Tuning
) -> Floats | None:
    """A solution of `problem` that costs as much as `last`, or None if none is found quickly.

    `margin` is the objective that rewards room on the cuts. Like `last`, it covers only the leading
    columns.
    """
    rows, columns, width = problem.rows, problem.columns, len(problem.columns)
    x, reward = (np.pad(each, (0, width - len(each))) for each in (last, margin))
    reward[~np.isfinite(columns.upper - columns.lower)] = 0.0

    costless = np.flatnonzero(problem.cost == 0)
    of_row, of_column = components(rows.matrix[:, costless])
    broken = excess(rows.matrix @ x, rows.lower, rows.upper) > TOLERANCE
    wanted = (reward[costless] != 0) | (costless >= len(last))
    if not np.isin(of_row[broken], of_column).all():
        return None
    free = costless[np.isin(of_column, np.concatenate([of_row[broken], of_column[wanted]]))]
    if not columns.integer[free].any():
        return None  # an LP master is solved again from its basis at least as fast

    small = replace(restricted(problem, free, x), cost=-reward[free], offset=0.0)
    quick = SolveParams(gap=tuning.heuristic_gap, nodes=tuning.heuristic_nodes, small=True)
    found = solve_exactly(engine, engine.open(small), quick)
    if found.x is None:
        return None
    x[free] = found.x
    return x if meets(problem, x) else None
