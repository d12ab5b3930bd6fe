"""Finding the declared bounds that hide behind the big-Ms of an IIS.

The big-M of an indicator constraint and the McCormick rows of a product are derived from declared
bounds. Such a row can stand in an IIS in place of the bound, and so hide the limit that a user can
change.
"""

from dataclasses import replace

import numpy as np

from mgdsl.milp.builder import opened
from mgdsl.milp.problem import Flags, Indices, Named, Problem
from mgdsl.milp.structure import activity, used_columns
from mgdsl.solvers.iis import IIS
from mgdsl.solvers.interface import FEASIBILITY


def without_implied_sides(problem: Problem) -> Problem:
    """Drops the right-hand sides that the bounds imply, as when an indicator is switched off."""
    rows, columns = problem.rows, problem.columns
    least, most = activity(rows.matrix, columns.lower, columns.upper)
    implied = least >= rows.lower - FEASIBILITY, most <= rows.upper + FEASIBILITY
    return replace(problem, rows=opened(rows, *implied))


def without_copies(problem: Problem, conflict: IIS, at: Indices) -> Problem:
    """Drops the derived rows outside the IIS, so that the columns `at` can pass their bounds."""
    rows, columns = problem.rows, problem.columns
    idle = _rewritten(rows)
    if not used_columns(rows.matrix[idle])[at].any():
        return problem
    below, above = _rewritten(columns) & (columns.lower != 0), _rewritten(columns)
    idle[conflict.rows] = below[conflict.lower] = above[conflict.upper] = False
    return replace(problem, rows=opened(rows, idle, idle), columns=opened(columns, below, above))


def copied_bounds(problem: Problem, conflict: IIS) -> IIS:
    """The bounds that may be part of the conflict without standing in it.

    If the IIS holds an indicator constraint or a product whose binary is not fixed, the bounds
    behind its big-M may be part of the conflict too.
    """
    columns, matrix, rewritten = problem.columns, abs(problem.rows.matrix), _rewritten(problem.rows)
    binary = columns.integer & (columns.upper - columns.lower == 1)
    rows = conflict.rows[(rewritten & (matrix @ binary > 0))[conflict.rows]]
    used = used_columns(matrix[rows])
    products = used & _rewritten(columns)
    used |= used_columns(matrix[rewritten & (matrix @ products > 0)])
    lower, upper = (
        np.setdiff1d(np.flatnonzero(used & ~binary & np.isfinite(ends) & (ends != 0)), blamed)
        for ends, blamed in ((columns.lower, conflict.lower), (columns.upper, conflict.upper))
    )
    return replace(conflict, rows=rows[:0], lower=lower, upper=upper)


def _rewritten(named: Named) -> Flags:
    return named.flagged(lambda family: family.rewrite in ("indicator", "bilinear"))
