"""Fixing the columns that have but one value, and dropping the cones that this makes trivial.

A cone `z z <= a b` with `b <= 0` only says `z == 0`. Stated as a cone, that is ill-posed: an error
of 1e-12 in b lets z be 1e-6, and no finite multiplier proves the optimum. It arises from a radius
of 0, and wherever a binary switches a square off. Three exact steps are repeated.

1. A row in which only one column can vary becomes a bound.
2. A row that can only be met at its least or its greatest activity fixes its columns.
3. A cone whose a or b is fixed at 0 fixes z at 0. A cone whose z is fixed at 0 always holds.
"""

from dataclasses import replace

import numpy as np

from mgdsl.milp.builder import only_entries, row_of_entries
from mgdsl.milp.problem import Columns, Cones, Floats, Problem, Rows
from mgdsl.milp.propagation import implied_bounds
from mgdsl.milp.structure import activity, divided, row_lengths

MAX_PASSES = 10  # a pass carries a value one row further; what is left unfixed is still valid


def collapsed(problem: Problem) -> Problem:
    """Returns the problem with the same rows and solutions, but tighter bounds and fewer cones.

    Bounds never cross: where a row cannot be met, they stop short, and the row is left to show it.
    """
    columns, cones = problem.columns, problem.columns.cones
    for _ in range(MAX_PASSES):
        before = (columns.lower == columns.upper).sum()
        columns = _within(columns, *_bounds_from_singletons(problem.rows, columns))
        columns = _within(columns, *_forced_values(problem.rows, columns))
        flat = cones.at[(columns.upper[cones.at[:, 1:]] == 0).any(axis=1), 0]
        reach = np.where(np.isin(np.arange(len(columns)), flat), 0.0, np.inf)
        columns = _within(columns, -reach, reach)
        if (columns.lower == columns.upper).sum() == before:
            break
    kept = (columns.reach[cones.at[:, 0]] > 0) | (columns.lower[cones.at[:, 1:]] < 0).any(axis=1)
    cones = Cones(cones.at[kept], cones.weight[kept])
    return replace(problem, columns=replace(columns, cones=cones))


def bounds_through_cones(rows: Rows, columns: Columns) -> tuple[Floats, Floats]:
    """Does what `implied_bounds` does, and also bounds each cone's z by its sides."""
    lower, upper = implied_bounds(rows, columns)
    z, a, b = columns.cones.at.T
    with np.errstate(invalid="ignore"):  # NaN is no bound
        reach = np.sqrt(upper[a] * upper[b]) / columns.cones.weight
    lower[z], upper[z] = np.fmax(lower[z], -reach), np.fmin(upper[z], reach)
    return implied_bounds(rows, replace(columns, lower=lower, upper=upper))


def _within(columns: Columns, lower: Floats, upper: Floats) -> Columns:
    lower = np.clip(lower, columns.lower, columns.upper)
    return replace(columns, lower=lower + 0.0, upper=np.clip(upper, lower, columns.upper) + 0.0)


def _bounds_from_singletons(rows: Rows, columns: Columns) -> tuple[Floats, Floats]:
    varies = columns.lower < columns.upper
    used = rows.matrix @ np.where(varies, 0.0, columns.lower)
    rest = only_entries(rows.matrix, varies[rows.matrix.indices])
    single = row_lengths(rest) == 1
    entry = rest.indptr[:-1][single]
    least, most = divided(
        (rows.lower - used)[single], (rows.upper - used)[single], rest.data[entry]
    )
    lower, upper = columns.lower.copy(), columns.upper.copy()
    np.maximum.at(lower, rest.indices[entry], least)
    np.minimum.at(upper, rest.indices[entry], most)
    return lower, upper


def _forced_values(rows: Rows, columns: Columns) -> tuple[Floats, Floats]:
    least, most = activity(rows.matrix, columns.lower, columns.upper)
    side = 1.0 * (least >= rows.upper) - (most <= rows.lower)
    push, at = side[row_of_entries(rows.matrix)] * rows.matrix.data, rows.matrix.indices
    lower, upper = columns.lower.copy(), columns.upper.copy()
    upper[at[push > 0]], lower[at[push < 0]] = lower[at[push > 0]], upper[at[push < 0]]
    return lower, upper
