"""Sparse problems from dense arrays, solved by SciPy rather than by mgdsl."""

import numpy as np
from scipy.optimize import Bounds, LinearConstraint, milp
from scipy.sparse import csr_array

from mgdsl.milp.builder import numbered
from mgdsl.milp.problem import Columns, Problem, Rows


def make(matrix, floor, ceiling, lower, upper, cost=None, integer=None, offset=0.0):
    matrix = np.array(matrix, dtype=float).reshape(len(floor), len(lower))
    height, width = matrix.shape
    floor, ceiling, lower, upper = (
        np.array(a, dtype=float) for a in (floor, ceiling, lower, upper)
    )
    integer = np.zeros(width, bool) if integer is None else np.array(integer, bool)
    return Problem(
        Columns(lower, upper, numbered("y", width), integer),
        Rows(floor, ceiling, numbered("row", height), csr_array(matrix)),
        np.zeros(width) if cost is None else np.array(cost, dtype=float),
        offset,
    )


def optimum(problem):
    """None if there is none."""
    rows, columns = problem.rows, problem.columns
    if len(columns) == 0:
        return (
            problem.offset if (rows.lower <= 1e-9).all() and (rows.upper >= -1e-9).all() else None
        )
    found = milp(
        problem.cost,
        constraints=LinearConstraint(rows.matrix, rows.lower, rows.upper) if len(rows) else None,
        bounds=Bounds(columns.lower, columns.upper),
        integrality=columns.integer,
        options={"mip_rel_gap": 0, "presolve": False},
    )
    return found.fun + problem.offset if found.status == 0 else None


def random_lp(rng, height=5, width=5, density=0.6):
    """With rows of every sense, and columns that are free, fixed, signed and boxed."""
    matrix = rng.integers(-4, 5, (height, width)) * (rng.random((height, width)) < density)
    boxes = [
        (-np.inf, np.inf),
        (0, np.inf),
        (-np.inf, 0),
        (-2, 3),
        (0, 4),
        (1, np.inf),
        (2, 2),
        (0, 0),
    ]
    lower, upper = np.array(boxes)[
        rng.choice(8, width, p=[0.1, 0.2, 0.1, 0.2, 0.2, 0.1, 0.05, 0.05])
    ].T
    at = matrix @ np.clip(rng.integers(-3, 4, width), lower, upper)
    room = np.array([(0, 0), (-2, np.inf), (-np.inf, 1), (-1, 3), (-np.inf, np.inf)])
    floor, ceiling = at + room[rng.choice(5, height, p=[0.3, 0.25, 0.25, 0.15, 0.05])].T
    return make(matrix, floor, ceiling, lower, upper, rng.integers(-5, 6, width), offset=7.0)
