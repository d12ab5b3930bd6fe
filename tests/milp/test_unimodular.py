"""The tests for total unimodularity, against determinants and known kinds of matrix."""

from itertools import combinations

import numpy as np
import pytest

from mgdsl.milp.unimodular import common_step, totally_unimodular, unit_scales


def test_a_matrix_is_called_unimodular_only_if_every_minor_is():
    rng, called = np.random.default_rng(5), []
    for _ in range(400):
        signs = rng.choice([0.0, 1.0, -1.0], (4, 4), p=[0.5, 0.35, 0.15])
        called.append(totally_unimodular(signs))
        if called[-1]:
            parts = [list(c) for k in (2, 3, 4) for c in combinations(range(4), k)]
            minors = [signs[np.ix_(r, c)] for r in parts for c in parts if len(r) == len(c)]
            assert max(abs(np.linalg.det(minor)) for minor in minors) < 1.5
    assert 100 < sum(called) < 400


def test_sliding_and_crossed_budgets_are_recognized_and_an_odd_cycle_is_not():
    sliding = sum(np.eye(6, 8, k) for k in range(3))
    crossed = np.vstack([np.kron(np.eye(3), np.ones(3)), np.kron(np.ones(3), np.eye(3))])
    assert totally_unimodular(sliding) and totally_unimodular(crossed)
    assert not totally_unimodular(1 - np.eye(3))  # its determinant is 2


def test_the_scales_of_a_scaled_sign_matrix_are_recovered():
    rng = np.random.default_rng(0)
    for _ in range(20):
        signs = rng.choice([0.0, 1.0, -1.0], (4, 5))
        matrix = signs * rng.uniform(0.1, 9, (4, 1)) * rng.uniform(0.1, 9, 5)
        rows, columns = unit_scales(matrix)
        assert matrix * rows[:, None] / columns == pytest.approx(signs)
    assert unit_scales(np.array([[1.0, 1], [1, 2]])) is None


@pytest.mark.parametrize(
    ("values", "step"),
    [([4, -6, 0], 2), ([0.5, 0.75], 0.25), ([0, 0], 1), ([1, 2**0.5], None), ([1, 1.001], None)],
)
def test_the_common_step_is_the_greatest_common_divisor(values, step):
    assert common_step(np.array(values, dtype=float)) == step
