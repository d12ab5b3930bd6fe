"""How badly a system fails: its least total slack, and the dual of that (Wu et al., eq. 48-51).

    violation(u) = min sum(s)  s.t.  lower - s <= W y + C u <= upper + s,  s >= 0
                 = max d (side - C u) + bound terms  s.t.  W' d = bound terms,  -1 <= d <= 1

Each unit of slack costs 1, which is what keeps the duals within -1..1: no constant is guessed.
"""

from dataclasses import replace

import numpy as np

from mgdsl.milp.builder import Builder, families_at, placed, renamed, rows_at
from mgdsl.milp.problem import Columns, Problem, Rows
from mgdsl.milp.structure import singletons_as_bounds
from mgdsl.reformulate.dual import Dual, dualize


def slack_problem(columns: Columns, rows: Rows) -> Problem:
    """The given columns, then a slack for each finite lower side, then for each upper side."""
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
    """The dual of the slack problem, with a finite range on each column and 0 in each side."""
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
    # The slacks' own rows say no more than that box does.
    kept = rows_at(problem.rows, np.arange(len(columns)))
    return Dual(singletons_as_bounds(replace(problem, columns=box, rows=kept)), dual.row)
