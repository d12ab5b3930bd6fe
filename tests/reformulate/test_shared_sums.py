"""Columns for shared sums shorten the rows, and keep every solution."""

from itertools import product

import numpy as np
import pytest

from mgdsl.reformulate.shared_sums import with_shared_sums
from tests.support.matrices import fixed, make, optimum


def covering(rows, floors):
    count = len(rows[0])
    ones = np.ones(count)
    return make(rows, floors, np.full(len(rows), np.inf), 0 * ones, ones, ones, ones > 0)


def test_a_sum_is_written_in_terms_of_the_sums_inside_it():
    problem = covering([[2, 2, 2, 2, 0, 0], [3, 3, 3, 3, 0, 1], [1, 1, 1, 1, 1, 1]], [2, 4, 3])
    summed = with_shared_sums(problem, np.ones(3, dtype=bool))
    assert summed.rows.matrix.toarray().tolist() == [
        [0, 0, 0, 0, 0, 0, 2, 0],
        [0, 0, 0, 0, 0, 1, 3, 0],
        [0, 0, 0, 0, 0, 0, 0, 1],
        [1, 1, 1, 1, 0, 0, -1, 0],
        [0, 0, 0, 0, 1, 1, 1, -1],
    ]
    assert summed.columns.upper[6:].tolist() == [4, 6] and summed.columns.integer.all()


def test_rows_with_no_long_sum_stay_as_they_are():
    problem = covering([[1, 1, 1, 2, 2, 2]], [2])
    assert with_shared_sums(problem, np.ones(1, dtype=bool)) is problem


@pytest.mark.parametrize("seed", range(4))
def test_exactly_the_same_points_are_feasible(seed):
    rng = np.random.default_rng(seed)
    rows = rng.choice([-1.0, 2.5], (3, 1)) * (rng.random((3, 6)) < 0.85)
    floors = rows.sum(axis=1) / 2
    summed = with_shared_sums(covering(rows, floors), np.ones(3, dtype=bool))
    assert len(summed.columns) > 6
    for point in product([0.0, 1.0], repeat=6):
        expected = sum(point) if (rows @ point >= floors).all() else None
        assert optimum(fixed(summed, np.arange(6), point)) == pytest.approx(expected)
