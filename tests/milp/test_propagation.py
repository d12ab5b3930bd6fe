"""Bound propagation, against hand calculation and each column's range by LP."""

import numpy as np
import pytest

from mgdsl.milp.propagation import implied_bounds, implied_magnitudes
from tests.support.matrices import make, minimum, random_lp

INF = np.inf


def test_bounds_pass_from_row_to_row():
    # 2 a + b <= 10 with b >= 4 gives a <= 3. Then a - c >= 1 gives c <= 2, and with c >= 0, a >= 1.
    problem = make([[2, 1, 0], [1, 0, -1]], [-INF, 1], [10, INF], [-INF, 4, 0], [INF] * 3)
    lower, upper = implied_bounds(problem.rows, problem.columns)
    assert (lower.tolist(), upper.tolist()) == ([1, 4, 0], [3, 8, 2])


def test_no_solution_is_cut_off():
    rng, moved = np.random.default_rng(0), np.zeros(2)
    for _ in range(40):
        problem = random_lp(rng, 4, 4)
        rows, columns = problem.rows, problem.columns
        lowest, highest = (
            np.array([minimum(problem, sign * unit) for unit in np.eye(4)], dtype=float) * sign
            for sign in (1, -1)
        )
        both = implied_bounds(rows, columns), implied_magnitudes(rows, columns, np.ones(4, bool))
        for k, (lower, upper) in enumerate(both):
            assert (lower <= np.nan_to_num(lowest, nan=-INF) + 1e-9).all()
            assert (upper >= np.nan_to_num(highest, nan=INF) - 1e-9).all()
            moved[k] += (lower > columns.lower).sum() + (upper < columns.upper).sum()
    assert moved.min() > 20


def test_magnitudes_move_only_free_columns_and_never_past_zero():
    problem = make(np.eye(2), [2, 2], [3, 3], [-1e9, -1e9], [1e9, 1e9])
    lower, upper = implied_magnitudes(problem.rows, problem.columns, np.array([True, False]))
    assert lower.tolist() == [0, -1e9] and upper == pytest.approx([3, 1e9], abs=1e-4)


def test_a_small_term_is_not_lost_in_the_rounding_of_a_huge_one():
    # a + b <= 0 with b >= -1e-3 lets a reach 1e-3. In floating point, -1e15 - 1e-3 is -1e15.
    problem = make([[1, 1]], [-INF], [0], [-1e15, -1e-3], [1e15, 0])
    _, upper = implied_magnitudes(problem.rows, problem.columns, np.array([True, False]))
    assert 1e-3 <= upper[0] < 1e3
