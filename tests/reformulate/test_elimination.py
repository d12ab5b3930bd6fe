"""Eliminated columns, against dense linear algebra."""

import numpy as np
import pytest
from scipy.sparse import csr_array

from mgdsl.reformulate.elimination import Elimination, equations, triangular_pivots
from tests.support.matrices import make


def eliminated(seed):
    """A random sparse matrix, some of whose rows and columns may be pivots."""
    rng = np.random.default_rng(seed)
    dense = rng.uniform(0.5, 2, (14, 18)) * rng.choice([-1, 0, 1], (14, 18), p=[0.1, 0.8, 0.1])
    may_row, may_column = rng.random(14) < 0.8, rng.random(18) < 0.7
    rows, columns = triangular_pivots(csr_array(dense), may_row, may_column)
    assert len(rows) and may_row[rows].all() and may_column[columns].all()
    return rng, dense, Elimination(csr_array(dense), rows, columns)


@pytest.mark.parametrize("seed", range(8))
def test_a_point_and_its_rows_survive_the_elimination(seed):
    rng, dense, found = eliminated(seed)
    x = rng.normal(size=18)
    point = np.append(x, dense[found.rows] @ x)
    point[found.columns] = 99.0  # which must not be read
    assert found.completed(point) == pytest.approx(x)
    assert found.restated(csr_array(dense), 10_000) @ point == pytest.approx(dense @ x)


@pytest.mark.parametrize("seed", range(8))
def test_the_pivot_duals_cancel_the_prices_of_the_eliminated_columns(seed):
    rng, dense, found = eliminated(seed)
    priced = rng.normal(size=18)
    left = priced + found.pivot_duals(priced) @ dense[found.rows]
    assert left[found.columns] == pytest.approx(0, abs=1e-9)


@pytest.mark.parametrize(
    ("matrix", "count"),
    [([[1, -1, 0], [0, 1, -1], [1, 0, 1]], 0), ([[1, -1, 0], [0, 1, -1], [0, 0, 1]], 3)],
    ids=["a loop", "a chain"],
)
def test_only_a_triangle_is_eliminated(matrix, count):
    every = np.ones(3, dtype=bool)
    assert len(triangular_pivots(csr_array(np.array(matrix, float)), every, every)[0]) == count


def test_a_tiny_pivot_is_passed_over():
    matrix = csr_array(np.array([[1e-6, 1.0]]))
    assert triangular_pivots(matrix, np.ones(1, bool), np.ones(2, bool))[1].tolist() == [1]


def test_rows_that_would_grow_too_long_are_not_restated():
    chain = csr_array(np.eye(9) - np.eye(9, k=-1))
    found, last = Elimination(chain, np.arange(9), np.arange(9)), csr_array(np.eye(9)[[8]])
    assert found.restated(last, 9).nnz == 9 and found.restated(last, 8) is None


def test_an_equation_may_be_written_as_two_inequalities():
    floor, ceiling = [1, 2, -np.inf, 5, -np.inf], [1, np.inf, 2, np.inf, 6]
    problem = make([[1, 1], [1, 2], [1, 2], [3, 1], [3, 1]], floor, ceiling, [0, 0], [9, 9])
    assert equations(problem.rows).tolist() == [True, True, False, False, False]
