"""Lifting a Benders cut: better duals for the parts of the recourse that a plan has switched off.

The variables of a unit that is not built are fixed at 0, so the rows among them hold trivially and
get a dual of 0. The cut then values that unit as if those rows were not there, as it would a
battery that never runs empty. So the idle rows are solved by themselves, at the prices that the
other rows have set, for a plan just inside its bounds. Their duals then give the strongest of the
cuts that are tight at the plan (Magnanti and Wong, 1981).

Likewise, where two bounds on a variable tie at the plan, the cut uses the one that is tighter just
inside it.
"""

from dataclasses import replace

import numpy as np

from mgdsl.milp.builder import numbered
from mgdsl.milp.problem import Columns, Flags, Floats, Indices, Problem, Rows
from mgdsl.milp.stages import at_scenario
from mgdsl.milp.structure import components, middle, row_lengths
from mgdsl.robust.recourse import Evaluation, Recourse
from mgdsl.robust.recourse_lp import EXACT, Box
from mgdsl.solvers.engine import Engine

# The share of the way to the middle of its range by which each first-stage variable is moved. It is
# small, yet far above the solvers' tolerance.
STEP = 1e-3


def lifted(
    engine: Engine, recourse: Recourse, solved: Evaluation, x: Floats, first: Columns
) -> Evaluation:
    """The solved scenario, with the duals and the bounds that are to make its cuts."""
    block, own = recourse.block, solved.box
    point = np.where(np.isfinite(first.reach), x + STEP * (middle(first) - x), x)
    fixed = at_scenario(block.rows, solved.u)
    used = fixed.matrix @ point
    floor, ceiling = fixed.lower - used, fixed.upper - used
    box = recourse.rows.box(Box.of(block.recourse.lower, block.recourse.upper), floor, ceiling)
    crossed = own.lower > own.upper
    lower_row = np.where(crossed, own.lower_row, box.lower_row)
    upper_row = np.where(crossed, own.upper_row, box.upper_row)
    solved = replace(solved, box=Box(own.lower, own.upper, lower_row, upper_row))

    rows, columns = _idle_part(recourse, solved)
    if len(rows) == 0:
        return solved
    count, matrix = int(columns.sum()), recourse.rows.matrix[rows][:, columns]
    problem = Problem(
        Columns(
            box.lower[columns], box.upper[columns], numbered("idle", count), np.zeros(count, bool)
        ),
        Rows(floor[rows], ceiling[rows], numbered("idle", len(rows)), matrix),
        recourse.rows.reduced_costs(solved)[columns],
    )
    found = engine.open(problem).solve(EXACT)
    if found.duals is None:
        return solved
    duals = solved.duals.copy()
    duals[rows] = found.duals
    # The idle columns now count as free, so that they tie their rows into one cut.
    lower, upper = np.where(columns, -np.inf, own.lower), np.where(columns, np.inf, own.upper)
    return replace(solved, duals=duals, box=Box(lower, upper, lower_row, upper_row))


def _idle_part(recourse: Recourse, solved: Evaluation) -> tuple[Indices, Flags]:
    """The rows on fixed columns alone, and those columns, as far as they are tied to a price."""
    matrix, active = recourse.rows.matrix, solved.box.lower != solved.box.upper
    is_idle = (recourse.rows.sizes @ active == 0) & (row_lengths(matrix) > 1)
    idle = np.flatnonzero(is_idle & (solved.duals == 0))
    if len(idle) == 0:
        return idle, np.zeros(len(active), dtype=bool)
    of_row, of_column = components(matrix[idle])
    priced = np.intersect1d(of_row, of_column[recourse.rows.reduced_costs(solved) != 0])
    return idle[np.isin(of_row, priced)], np.isin(of_column, priced)
