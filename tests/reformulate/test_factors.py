"""The fitted factors undo a bad choice of units, within what floating point allows."""

import numpy as np

from mgdsl.milp.builder import placed
from mgdsl.reformulate.scaling.factors import FactorFit, power_of_two
from tests.support.matrices import make

INF = np.inf


def fitted(problem):
    fit = FactorFit()
    at = fit.add_columns(problem.columns, problem.cost)
    fit.add_rows(problem.rows, placed(problem.rows.matrix, at))
    return fit.factors(at[problem.cost != 0])


def test_entries_and_right_hand_sides_come_back_near_one_from_any_units():
    rng = np.random.default_rng(0)
    for _ in range(20):
        by_row, by_column = 10 ** rng.uniform(-6, 6, 4), 10 ** rng.uniform(-6, 6, 5)
        matrix = rng.choice([-1, 1], (4, 5)) * by_row[:, None] * by_column
        rows, columns = fitted(make(matrix, by_row, [INF] * 4, [0] * 5, [INF] * 5))
        # Each factor is rounded by at most half a power of two.
        assert np.abs(np.log2(np.abs(matrix) * rows[:, None] * columns)).max() < 1.05
        assert np.abs(np.log2(by_row * rows)).max() < 0.55
        assert (np.frexp(np.append(rows, columns))[0] == 0.5).all()


def test_a_small_demand_beside_a_big_m_becomes_one_and_the_integer_is_not_scaled():
    # flow >= 2^-10 and flow <= 1e6 open.
    problem = make([[1, 0], [1, -1e6]], [2**-10, -INF], [INF, 0], [0, 0], [INF, 1], None, [0, 1])
    rows, columns = fitted(problem)
    assert (rows.tolist(), columns.tolist()) == ([2**10, 2**10], [2**-10, 1])


def test_a_row_of_integers_keeps_a_violation_of_one_visible():
    rows, _ = fitted(make([1e9, 1e9 + 1], [-INF], [2e9], [0, 0], [1, 1], None, [1, 1]))
    assert rows.tolist() == [2**-10]


def test_a_value_that_cannot_be_small_is_not_scaled_up_far():
    # The width of the range asks for a factor of 2^20, which would cost the value its digits.
    rows, columns = fitted(make([1], [1], [INF], [1], [1 + 2**-20]))
    assert (rows.tolist(), columns.tolist()) == ([2**8], [2**-8])


def test_an_entry_that_matters_stays_large_enough_for_a_solver_to_keep():
    matrix = np.array([[1, 1e-13], [1, 1]])
    rows, columns = fitted(make(matrix, [1, 1], [INF, INF], [1, 0], [2, INF]))
    assert (matrix * rows[:, None] * columns).min() > 1e-11


def test_powers_of_two_are_nearest_by_ratio():
    assert power_of_two(np.array([1.4, 1.45, 0.001])).tolist() == [1, 2, 2**-10]
