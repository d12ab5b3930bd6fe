"""Sparse problems from dense arrays, solved by SciPy rather than by mgdsl."""

from dataclasses import replace
from functools import partial
from itertools import product

import numpy as np
from scipy.optimize import Bounds, LinearConstraint, milp
from scipy.sparse import csr_array

from mgdsl.diagnostics import Span
from mgdsl.milp.builder import numbered, relaxed
from mgdsl.milp.problem import Columns, Problem, Rows
from mgdsl.milp.program import (
    Block,
    BlockObjective,
    Goal,
    Products,
    Program,
    RobustRows,
    UncertaintySet,
)
from mgdsl.reformulate.encoding import encode


def make(matrix, floor, ceiling, lower, upper, cost=None, integer=None, offset=0.0):
    """The problem with the rows `floor <= matrix @ x <= ceiling`, for x in `lower..upper`."""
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
    """The optimal value, or None if the problem is infeasible or unbounded."""
    rows, columns = problem.rows, problem.columns
    if len(columns) == 0:
        return (
            problem.offset if (rows.lower <= 1e-9).all() and (rows.upper >= -1e-9).all() else None
        )
    found = _solved(problem)
    return found.fun + problem.offset if found.status == 0 else None


def optimal_point(problem):
    """An optimal solution, or None if there is none."""
    return _solved(problem).x


def _solved(problem):
    rows, columns = problem.rows, problem.columns
    return milp(
        problem.cost,
        constraints=LinearConstraint(rows.matrix, rows.lower, rows.upper) if len(rows) else None,
        bounds=Bounds(columns.lower, columns.upper),
        integrality=columns.integer,
        options={"mip_rel_gap": 0, "presolve": False},
    )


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


def fixed(problem, at, values):
    """The problem with the columns `at` held at the values."""
    lower, upper = problem.columns.lower.copy(), problem.columns.upper.copy()
    lower[at] = upper[at] = values
    return replace(problem, columns=replace(problem.columns, lower=lower, upper=upper))


def minimum(problem, cost):
    """The optimum for another objective."""
    return optimum(replace(problem, cost=np.array(cost, dtype=float), offset=0.0))


def enumerated_optimum(problem):
    """The best of one LP for each value of the integers, which no integrality tolerance affects."""
    columns, at = problem.columns, np.flatnonzero(problem.columns.integer)
    ranges = (np.arange(columns.lower[j], columns.upper[j] + 1) for j in at)
    values = (optimum(fixed(relaxed(problem), at, each)) for each in product(*ranges))
    return min((value for value in values if value is not None), default=None)


def least_slack(columns, rows, moved=0.0):
    """The least total violation of the rows, when `moved` is added to their values."""
    eye, slacks = np.eye(len(rows)), np.ones(2 * len(rows))
    elastic = make(
        np.hstack([rows.matrix.toarray(), eye, -eye]),
        rows.lower - moved,
        rows.upper - moved,
        [*columns.lower, *(0 * slacks)],
        [*columns.upper, *(np.inf * slacks)],
    )
    return minimum(elastic, [*np.zeros(len(columns)), *slacks])


def set_problem(u, rows, rhs):
    """The set `rows @ u <= rhs`, given as `random_set` returns it."""
    return make(rows, [-np.inf] * len(rhs), rhs, u.lower, u.upper, integer=u.integer)


def uncertainty_set(problem):
    return UncertaintySet("chosen", Span("test"), problem.columns, problem.rows)


def encoded(problem, mentioned=None, max_vertices=0):
    """The encoding of the set, of which every column is mentioned unless told otherwise."""
    return encode(
        uncertainty_set(problem),
        np.ones(len(problem.columns), bool) if mentioned is None else mentioned,
        lambda own: partial(minimum, relaxed(own)),
        max_vertices,
    )


def program_of(model):
    """A priced `TwoStage` as a program that minimizes. Its last column is the epigraph variable."""
    x, y, span = model.x, model.y, Span("test")
    first = make(
        [], [], [], [*x.lower, -np.inf], [*x.upper, np.inf], [*model.cost, 1], [*x.integer, False]
    )

    def rows(name, lower, upper, on_x, on_u, on_y, bilinear):
        matrices = (csr_array(each) for each in (np.pad(on_x, ((0, 0), (0, 1))), on_u, on_y))
        products = Products(*np.nonzero(bilinear), bilinear[bilinear != 0])
        return RobustRows(lower, upper, numbered(name, len(lower)), *matrices, products)

    free = np.array([-np.inf]), np.array([np.inf])
    terms = rows("cost", *free, 0 * model.T[:1], model.r[None], model.q[None], 0 * model.P[:1])
    block = Block(
        "later",
        span,
        uncertainty_set(set_problem(model.u, model.set_rows, model.set_sides)),
        Columns(y.lower, y.upper, numbered("recourse", len(y)), y.integer),
        rows("row", model.floor, model.ceiling, model.T, model.C, model.W, model.P),
        BlockObjective(Goal("cost", span, None, False), terms, model.constant, len(x)),
    )
    return Program(first, None, (block.uncertainty,), (block,))
