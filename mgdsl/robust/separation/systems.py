"""The linear systems of a block at a fixed plan, whose solvability the exact methods decide."""

import numpy as np

from mgdsl.milp.builder import columns_at, scaled_matrix
from mgdsl.milp.problem import Floats, Rows
from mgdsl.milp.stages import System, all_rows, at_plan, cost_sign
from mgdsl.robust.subproblem import Subproblem


def stated_system(subproblem: Subproblem, x: Floats) -> System:
    """The block's rows as the model states them, followed by its epigraph row if it has one."""
    return at_plan(subproblem.block.recourse, all_rows(subproblem.block), x)


def row_weights(subproblem: Subproblem) -> Floats:
    """The weight of each row's slack: its largest dual so far, rounded down to a power of two.

    A unit of slack on a row with dual d hides d units of cost, unless the slack counts d times.
    """
    return 2.0 ** np.floor(np.log2(subproblem.largest_duals))


def systems_at(subproblem: Subproblem, x: Floats, level: float | None = None) -> list[System]:
    """The weighted system in the continuous recourse, once for each known integer pattern.

    The cost is limited to `level`, or with None to the value of the plan's epigraph variable.
    """
    block, weights, x = subproblem.block, row_weights(subproblem), x.copy()
    if level is not None and np.isfinite(level):
        x[subproblem.epigraph_column] = cost_sign(block) * level
    system, is_integer = stated_system(subproblem, x), block.recourse.integer
    lower, upper = system.rows.lower * weights, system.rows.upper * weights
    if level is not None and not np.isfinite(level):
        upper[-1] = np.inf
    matrix, shift = scaled_matrix(system.rows.matrix, weights), scaled_matrix(system.shift, weights)
    continuous = np.flatnonzero(~is_integer)
    columns, rest = columns_at(block.recourse, continuous), matrix[:, continuous]
    used = [matrix[:, is_integer] @ pattern for pattern in subproblem.patterns.values()] or [0.0]
    return [
        System(columns, Rows(lower - each, upper - each, system.rows.families, rest), shift)
        for each in used
    ]
