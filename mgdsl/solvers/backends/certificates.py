"""Certificates for a solver's verdict about an LP, for solvers whose word alone is not enough.

CBC, for one, reports many unbounded problems as infeasible. An optimum is checked directly against
the KKT conditions. "Infeasible" and "unbounded" are each restated as an LP that always has an
optimum, which is then checked in the same way.
"""

import numpy as np

from mgdsl.milp.builder import recession_cone, relaxed
from mgdsl.milp.problem import Floats, Problem
from mgdsl.milp.structure import excess
from mgdsl.reformulate.slack import slack_problem
from mgdsl.solvers.interface import FEASIBILITY

# A solver applies its tolerance after its own scaling, so the residuals seen here may be larger.
PRIMAL_RESIDUAL = 100 * FEASIBILITY
DUAL_RESIDUAL = 10 * FEASIBILITY


def is_optimal(problem: Problem, x: Floats, duals: Floats) -> bool:
    """Says whether a point and the rows' duals satisfy the KKT conditions of an LP.

    Each tolerance grows with the size of the terms that are summed, to allow for rounding error.
    """
    rows, columns, sizes = problem.rows, problem.columns, abs(problem.rows.matrix)
    reduced = problem.cost - rows.matrix.T @ duals
    cost_noise = 1e-12 * (np.abs(problem.cost) + sizes.T @ np.abs(duals))
    for named, values, size, multipliers, noise in (
        (rows, rows.matrix @ x, sizes @ np.abs(x), duals, 1e-12 * np.abs(duals).max(initial=0)),
        (columns, x, np.abs(x), reduced, cost_noise),
    ):
        allowed = PRIMAL_RESIDUAL + 1e-11 * size
        # A positive multiplier needs an active lower bound, and a negative one an active upper
        # bound.
        slack = np.where(multipliers > 0, values - named.lower, named.upper - values)
        complementary = (slack <= allowed) | (np.abs(multipliers) <= DUAL_RESIDUAL + noise)
        if not (complementary & (excess(values, named.lower, named.upper) <= allowed)).all():
            return False
    return True


def least_violation(problem: Problem) -> Problem:
    """Returns an LP whose optimum is above 0 exactly when the LP relaxation is infeasible."""
    return slack_problem(relaxed(problem).columns, problem.rows)


def steepest_ray(problem: Problem) -> Problem:
    """Returns an LP whose optimum is below 0 exactly when the cost falls along some ray."""
    columns = recession_cone(relaxed(problem).columns, 1.0)
    return Problem(columns, recession_cone(problem.rows), problem.cost)
