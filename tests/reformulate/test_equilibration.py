"""Equilibration, against NumPy's dense least squares and hand calculation."""

import numpy as np
import pytest
from scipy.sparse import csr_array

from mgdsl.reformulate.scaling.equilibration import costless_tiny_entries, equilibrate, tiny_entries


def equilibrated(dense, tiny_below=0.0):
    matrix = csr_array(dense)
    rows, columns = equilibrate(matrix, matrix.data < tiny_below)
    return np.array(dense) * rows[:, None] * columns


def test_the_factors_minimize_the_squared_logarithms():
    rng = np.random.default_rng(0)
    for _ in range(20):
        dense = 10 ** rng.uniform(-5, 5, (6, 7)) * (rng.random((6, 7)) < 0.5)
        row, column = np.nonzero(dense)
        design, logs = np.hstack([np.eye(6)[row], np.eye(7)[column]]), np.log2(dense[row, column])
        expected = logs - design @ np.linalg.lstsq(design, logs, rcond=None)[0]
        assert np.log2(equilibrated(dense)[row, column]) == pytest.approx(expected, abs=0.05)


def test_a_tiny_entry_does_not_distort_the_others():
    assert equilibrated([[1, 1], [1, 1e-8]], 1e-6).ravel() == pytest.approx([1, 1, 1, 1e-8])


def test_the_largest_tiny_entry_between_two_pieces_becomes_one():
    found = equilibrated([[1, 1e-8, 1e-10], [0, 1, 1]], 1e-6)
    assert found.ravel() == pytest.approx([1, 1, 0.01, 0, 1, 1])


def test_an_entry_is_tiny_only_beside_a_quantity_that_cannot_be_small():
    matrix = csr_array([[1, 1e-6, 0], [0, 1e-6, 1]])
    assert tiny_entries(matrix, np.array([0.95, 0, 0])).tolist() == [False, True, False, False]


def test_a_tiny_entry_in_a_row_with_a_cost_stays_in_the_fit():
    matrix = csr_array([[1, 1e-6, 0], [0, 1e-6, 1]])
    assert costless_tiny_entries(matrix, np.array([0])).tolist() == [False, False, True, False]
