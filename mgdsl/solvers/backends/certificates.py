"""Checks on a solver's verdict about an LP, for solvers whose word alone is not enough.

CBC, for one, reports many unbounded problems as infeasible. An optimum is checked directly. The
other two verdicts are each restated as an LP that always has an optimum, which is then checked.
"""

import numpy as np

from mgdsl.milp.builder import recession_cone, relaxed
from mgdsl.milp.problem import Floats, Problem
from mgdsl.milp.structure import excess
from mgdsl.reformulate.slack import slack_problem
from mgdsl.solvers.interface import FEASIBILITY

PRIMAL_RESIDUAL = 100 * FEASIBILITY
DUAL_RESIDUAL = 10 * FEASIBILITY


def is_optimal(problem: Problem, x: Floats, duals: Floats) -> bool:
    """Whether a point and the rows' duals meet the optimality conditions of an LP."""
    rows, columns, sizes = problem.rows, problem.columns, abs(problem.rows.matrix)
    reduced = problem.cost - rows.matrix.T @ duals
    cost_noise = 1e-12 * (np.abs(problem.cost) + sizes.T @ np.abs(duals))
    for named, values, size, multipliers, noise in (
        (rows, rows.matrix @ x, sizes @ np.abs(x), duals, 1e-12 * np.abs(duals).max(initial=0)),
        (columns, x, np.abs(x), reduced, cost_noise),
    ):
        allowed = PRIMAL_RESIDUAL + 1e-11 * size
        # A positive price belongs to a lower end that is reached, and a negative one to an upper.
        slack = np.where(multipliers > 0, values - named.lower, named.upper - values)
        complementary = (slack <= allowed) | (np.abs(multipliers) <= DUAL_RESIDUAL + noise)
        if not (complementary & (excess(values, named.lower, named.upper) <= allowed)).all():
            return False
    return True


def least_violation(problem: Problem) -> Problem:
    """An LP whose optimum is above 0 exactly when the problem's relaxation is infeasible."""
    return slack_problem(relaxed(problem).columns, problem.rows)


def steepest_ray(problem: Problem) -> Problem:
    """An LP whose optimum is below 0 exactly when the cost falls without end along some ray."""
    columns = recession_cone(relaxed(problem).columns, 1.0)
    return Problem(columns, recession_cone(problem.rows), problem.cost)
