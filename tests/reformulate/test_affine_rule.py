"""The LP of an affine rule, against the same rule written out at every vertex of the set."""

import numpy as np
import pytest
from scipy.optimize import linprog
from scipy.sparse import csr_array

from mgdsl.milp.stages import System
from mgdsl.reformulate.affine_rule import affine_rule, full_pattern, near_pattern
from tests.support.matrices import make, optimum
from tests.support.two_stage import Variables, extreme_points

SET_ROWS, SET_SIDES = np.array([[1.0, 1, 1], [1, -1, 0]]), np.array([1.5, 0.5])
UNIT_BOX = Variables(np.zeros(3), np.ones(3), np.zeros(3, bool))


def random_system(rng):
    """Five columns in 0..9, and a last, free one that relaxes the three inequalities."""
    matrix = rng.integers(-3, 4, (4, 6)) * 1.0
    matrix[:, -1], matrix[0, :2] = [0, 1, 1, -1], [1, -1]
    sides = [1, 2, 0, -np.inf], [1, np.inf, np.inf, -1]
    problem = make(matrix, *sides, [0] * 5 + [-np.inf], [9] * 5 + [np.inf])
    return System(problem.columns, problem.rows, csr_array(rng.integers(-2, 3, (4, 3)) * 1.0))


def at_every_vertex(system, pattern):
    """The least last column of y0, with the variables y0 and then all of Y."""
    matrix = np.vstack([system.rows.matrix.toarray(), np.eye(6)])
    shift = np.vstack([system.shift.toarray(), np.zeros((6, 3))])
    lower = np.append(system.rows.lower, system.columns.lower)
    upper = np.append(system.rows.upper, system.columns.upper)
    rows, sides = [], []
    for v in extreme_points(UNIT_BOX, SET_ROWS, SET_SIDES):
        terms = np.hstack([matrix, np.kron(matrix, v)])
        rows += [*terms, *-terms]
        sides += [*(upper - shift @ v), *(shift @ v - lower)]
    finite = np.isfinite(sides)
    bounds = [(None, None)] * 6 + [(None, None) if on else (0, 0) for on in pattern.ravel()]
    found = linprog(np.eye(24)[5], np.array(rows)[finite], np.array(sides)[finite], bounds=bounds)
    return found.fun if found.status == 0 else np.inf


@pytest.mark.parametrize("seed", range(12))
def test_the_rule_is_the_best_one_that_its_pattern_allows(seed):
    rng = np.random.default_rng(seed)
    system = random_system(rng)
    chosen = make(SET_ROWS, np.full(2, -np.inf), SET_SIDES, np.zeros(3), np.ones(3))

    def best(pattern):
        pattern[-1] = False
        rule = affine_rule(system, chosen, csr_array(pattern * 1.0), np.eye(6)[5])
        return optimum(rule.problem), at_every_vertex(system, pattern)

    found, expected = best(np.ones((6, 3), dtype=bool))
    assert np.isfinite(expected) and found == pytest.approx(expected, abs=1e-7)
    # A row that depends on only some of v may ignore a row of the set, which can only cost more.
    found, expected = best(rng.random((6, 3)) < 0.7)
    assert found >= expected - 1e-7


def test_a_pattern_spreads_through_equations_only():
    rows = [[1, 0, 0, 0], [1, -1, 0, 0], [0, 1, -1, 0], [0, 0, 1, 1]]
    problem = make(rows, [0, 0, 0, -np.inf], [np.inf, 0, 0, 1], np.zeros(4), np.ones(4))
    system = System(problem.columns, problem.rows, csr_array([[1.0, 0], [0, 0], [0, 0], [0, 0]]))
    reached = [near_pattern(system, most).toarray()[:, 0].tolist() for most in (2, 4, 99)]
    assert reached == [[1, 0, 0, 0], [1, 1, 0, 0], [1, 1, 1, 0]]
    assert full_pattern(system).toarray().tolist() == [[1, 0]] * 4
