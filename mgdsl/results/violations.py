"""Which of a block's own constraints a plan violates in a scenario.

A term such as `max(a, b)` is a column t with the rows `a <= t` and `b <= t`. The least total
violation may fall on those, by understating t. Users know only the constraint that holds the term,
so t is raised to its true value, and that constraint is violated instead.
"""

import numpy as np

from mgdsl.milp.builder import row_of_entries
from mgdsl.milp.problem import Floats
from mgdsl.milp.program import Block
from mgdsl.milp.stages import at_plan
from mgdsl.robust.convex_terms import defining_entries, is_convex_term

ROUNDING = 1e-9  # relative to the size of a row's terms


def stated_residuals(block: Block, x: Floats, u: Floats, y: Floats, residual: Floats) -> Floats:
    """The residual of each row, once every convex term in the recourse has its true value."""
    if not residual[block.rows.flagged(is_convex_term)].any():
        return residual
    system = at_plan(block.recourse, block.rows, np.nan_to_num(x))
    rows, moved, raised = system.rows, system.shift @ u, y.copy()
    matrix, row = rows.matrix, row_of_entries(rows.matrix)
    defines = defining_entries(rows, block.recourse)
    while True:  # once for each level of nesting
        reached = matrix @ raised + moved
        off = reached - np.clip(reached, rows.lower, rows.upper)
        off[np.abs(off) <= ROUNDING * (abs(matrix) @ np.abs(raised) + np.abs(moved))] = 0.0
        steps = np.zeros(len(y))
        np.maximum.at(steps, matrix.indices[defines], -off[row[defines]] / matrix.data[defines])
        if (raised + steps == raised).all():
            return np.where(abs(matrix) @ (raised != y) > 0, off, residual)
        raised += steps
