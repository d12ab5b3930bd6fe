"""A warm start for a large LP with a few very long rows, on which the simplex method is slow.

Each pivot that involves a binding row of thousands of entries is slow, and a cold start needs
thousands of those. An interior-point method does not mind such rows. Its point is not trusted, and
only leads the solver to a basis near the optimum, from which it finishes on the LP as it is stated.
"""

from dataclasses import replace

import numpy as np

from mgdsl.milp.problem import Flags, Problem
from mgdsl.milp.structure import row_lengths, singletons_as_bounds
from mgdsl.solvers.interface import Handle, SolveParams
from mgdsl.solvers.interior import FAR, estimate

LONG_ROW = 2000  # entries
MAX_NONZEROS = 600_000  # beyond which the interior-point method is slow too
NEAR = 5e-3  # the share by which the hubs may move, before they are set free
WARM = SolveParams(small=True)


def has_long_rows(problem: Problem) -> bool:
    """Whether this is an LP that `lead_near_the_optimum` is for."""
    matrix = problem.rows.matrix
    is_lp = not (problem.columns.integer.any() or len(problem.columns.cones))
    return is_lp and matrix.nnz <= MAX_NONZEROS and bool((row_lengths(matrix) >= LONG_ROW).any())


def lead_near_the_optimum(handle: Handle, hubs: Flags) -> bool:
    """Gives the handle a basis near its optimum, and says whether it could. Its problem stays."""
    problem = handle.problem
    rows, columns = problem.rows, problem.columns
    # Bounds that only mean "no limit" would slow the method, and its point is clipped anyway.
    far = ~hubs & (columns.upper > FAR)
    near = replace(problem, columns=replace(columns, upper=np.where(far, np.inf, columns.upper)))
    single = row_lengths(rows.matrix) == 1
    found = estimate(
        singletons_as_bounds(near), np.ones(len(columns)), handle.clock.remaining, True
    )
    if not np.isfinite(found.gap):
        return False
    duals = np.zeros(len(rows))
    duals[~single] = found.duals
    x, is_long = (
        np.clip(found.x, columns.lower, columns.upper),
        row_lengths(rows.matrix) >= LONG_ROW,
    )

    def within(share: float) -> Problem:
        room = np.where(hubs, share * (np.abs(x) + NEAR), np.inf)
        lower, upper = np.maximum(columns.lower, x - room), np.minimum(columns.upper, x + room)
        return replace(problem, columns=replace(columns, lower=lower, upper=upper))

    # First the hubs are fixed and the long rows are priced. The others give way to the point.
    reached, is_equation = rows.matrix @ x, rows.lower == rows.upper
    lower = np.where(is_equation, reached, np.minimum(rows.lower, reached))
    upper = np.where(is_equation, reached, np.maximum(rows.upper, reached))
    lower[is_long], upper[is_long] = -np.inf, np.inf
    cost = problem.cost - (duals * is_long) @ rows.matrix
    easy = replace(within(0.0), rows=replace(rows, lower=lower, upper=upper), cost=cost)
    is_near = True
    for each in (easy, within(NEAR)):
        handle.update(each)
        is_near = is_near and handle.solve(WARM).status == "optimal"
    handle.update(problem)
    return is_near
