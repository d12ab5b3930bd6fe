"""The slack problem, which measures how badly a linear system fails, and its LP dual.

Let y be the recourse and u the scenario, with the coefficients W and C. Each row gets a slack s for
each finite bound (Wu, Shi and Wang, 2019, eq. 48-51):

    violation(u) = min sum(s)  s.t.  lower - s <= W y + C u <= upper + s,  s >= 0
                 = max d (b - C u) + m l  s.t.  W' d + m = 0,  -1 <= d <= 1

Here d holds the multipliers of the rows' bounds b, and m those of the bounds l on y. The violation
is 0 exactly when the system is feasible. Each unit of slack costs 1, which is what keeps d within
-1..1. So the bounds that McCormick envelopes need are proved, and no big-M is guessed.
"""

from dataclasses import replace

import numpy as np

from mgdsl.milp.builder import Builder, families_at, placed, renamed, rows_at
from mgdsl.milp.problem import Columns, Problem, Rows
from mgdsl.milp.structure import singletons_as_bounds
from mgdsl.reformulate.dual import Dual, dualize


def slack_problem(columns: Columns, rows: Rows) -> Problem:
    """Returns the problem of minimizing the total slack that the rows need.

    Its columns are the given ones, then a slack for each finite lower bound of a row, then one for
    each finite upper bound.
    """
    builder = Builder()
    entries = [placed(rows.matrix, builder.include(columns))]
    for name, rhs, sign in (("short", rows.lower, 1.0), ("over", rows.upper, -1.0)):
        finite = np.flatnonzero(np.isfinite(rhs))
        slack = builder.add_columns(renamed(families_at(rows, finite), name), 0.0)
        builder.add_cost(slack, 1.0)
        entries.append((finite, slack, np.full(len(finite), sign)))
    builder.add_rows(rows.families, rows.lower, rows.upper, *entries)
    return builder.problem()


def slack_dual(columns: Columns, rows: Rows) -> Dual:
    """Returns the dual of the slack problem, with finite bounds on every column.

    Every right-hand side of the dual is 0, which `rlt` relies on.
    """
    dual = dualize(slack_problem(columns, rows))
    problem, row_duals = dual.problem, len(dual.row)
    # A bound's multiplier only balances row multipliers, so it need not exceed their sum.
    matrix = abs(problem.rows.matrix)
    balanced = matrix[:, row_duals:].T @ matrix[:, :row_duals].sum(axis=1)
    reach = np.concatenate([np.ones(row_duals), balanced])
    box = replace(
        problem.columns,
        lower=np.maximum(problem.columns.lower, -reach),
        upper=np.minimum(problem.columns.upper, reach),
    )
    # The dual rows of the slack columns say no more than those bounds do.
    kept = rows_at(problem.rows, np.arange(len(columns)))
    return Dual(singletons_as_bounds(replace(problem, columns=box, rows=kept)), dual.row)
