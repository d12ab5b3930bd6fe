"""The slack problem and its dual, against an elastic LP that is written out for SciPy."""

from dataclasses import replace

import numpy as np
import pytest

from mgdsl.reformulate.slack import slack_dual, slack_problem
from tests.support.matrices import (
    least_slack,
    make,
    optimal_point,
    optimum,
    random_lp,
)

INF = np.inf


def test_the_slack_is_the_distance_between_rows_that_disagree():
    # y >= 5 and 2 y <= 4 with y in 0..9. At y = 2 the first is short by 3, and rising costs more.
    problem = make([[1], [2]], [5, -INF], [INF, 4], [0], [9])
    assert optimal_point(slack_problem(problem.columns, problem.rows)) == pytest.approx([2, 3, 0])


def test_the_slack_dual_is_bounded_and_equals_the_least_slack():
    rng, failing = np.random.default_rng(2), 0
    for _ in range(150):
        problem = random_lp(rng)
        moved = rng.integers(-9, 10, len(problem.rows))
        rows = replace(
            problem.rows, lower=problem.rows.lower + moved, upper=problem.rows.upper + moved
        )
        slack = optimum(slack_problem(problem.columns, rows))
        assert slack == pytest.approx(least_slack(problem.columns, rows), abs=1e-7)
        dual = slack_dual(problem.columns, rows)
        rhs = np.array([dual.problem.rows.lower, dual.problem.rows.upper])
        assert not rhs[np.isfinite(rhs)].any()
        box = np.abs([dual.problem.columns.lower, dual.problem.columns.upper])
        assert np.isfinite(box).all() and box[:, : len(dual.row)].max() <= 1
        assert -optimum(dual.problem) == pytest.approx(slack, abs=1e-7)
        assert (slack > 1e-7) == (
            optimum(replace(problem, rows=rows, cost=0 * problem.cost)) is None
        )
        failing += slack > 1e-7
    assert 50 < failing < 150
