"""A presolved system is feasible in exactly the scenarios in which the original is."""

from dataclasses import replace
from itertools import product

import numpy as np
import pytest
from scipy.sparse import csr_array

from mgdsl.milp.problem import Problem
from mgdsl.milp.stages import System
from mgdsl.reformulate.presolve import presolve
from tests.support.matrices import make, optimum, random_lp


def solvable(system, u):
    used = system.shift @ np.array(u, dtype=float)
    rows = replace(system.rows, lower=system.rows.lower - used, upper=system.rows.upper - used)
    return optimum(Problem(system.columns, rows, np.zeros(len(system.columns)))) is not None


def test_each_scenario_keeps_its_answer():
    rng, answers, removed = np.random.default_rng(3), set(), 0
    for _ in range(250):
        problem = random_lp(rng, 7, 7, density=rng.choice([0.2, 0.35]))
        shift = csr_array(rng.integers(-6, 7, (7, 2)) * (rng.random((7, 2)) < 0.2) * 1.0)
        system = System(problem.columns, problem.rows, shift)
        small = presolve(system, np.zeros(2), np.ones(2))
        removed += 7 - len(small.columns)
        for u in product((0, 1), repeat=2):
            answers.add(expected := solvable(system, u))
            assert solvable(small, u) == expected
    assert answers == {True, False} and removed > 1000


def chain(links, drops):
    """A flow f lowers a bounded level along each link. The ends and the flow depend on u."""
    matrix = np.zeros((links + 3, links + 2))
    for k, drop in enumerate(drops):
        matrix[k, [k, k + 1, -1]] = 1, -1, -drop
    matrix[links:, [0, links, -1]] = np.eye(3)
    shift = np.zeros((links + 3, 3))
    shift[links:] = -np.diag([1, 0.5, 0.02])
    sides = np.zeros(links + 3)
    problem = make(matrix, sides, sides, [0] * (links + 1) + [-9], [1] * (links + 1) + [9])
    return System(problem.columns, problem.rows, csr_array(shift))


def test_the_inside_of_an_even_chain_is_removed():
    small = presolve(chain(50, [1] * 50), np.zeros(3), np.ones(3))
    assert len(small.columns) <= 3
    assert solvable(small, [1, 0, 1]) and not solvable(small, [1, 1, 1])


def test_a_level_that_can_leave_its_bounds_inside_a_chain_is_kept():
    # Down by 100 f and up by 50 f: at f = 0.02 the ends fit, and the middle is at -1.
    system = chain(2, [100, -50])
    assert not solvable(presolve(system, np.zeros(3), np.ones(3)), [1, 0, 1])
    assert solvable(presolve(system, np.zeros(3), np.ones(3)), [0.5, 0.5, 0.25])


def test_a_huge_upper_bound_does_not_excuse_the_lower_one():
    # j + k = 1 - u and j - k = 1 - 1.01 v, so j = -0.005 where both are 1.
    problem = make([[1, 1], [1, -1]], [1, 1], [1, 1], [0, -np.inf], [1e9, np.inf])
    system = System(problem.columns, problem.rows, csr_array(np.diag([1, 1.01])))
    assert not solvable(presolve(system, np.zeros(2), np.ones(2)), [1, 1])


@pytest.mark.parametrize("sign", [1, -1])
def test_a_column_that_helps_every_row_goes_to_its_bound(sign):
    # y >= 2 u and y >= 3 v, with y at most 2.5; and the same for -y.
    problem = make([sign, sign], [0, 0], [np.inf, np.inf], [-2.5], [2.5])
    system = System(problem.columns, problem.rows, csr_array(np.diag([-2.0, -3.0])))
    small = presolve(system, np.zeros(2), np.ones(2))
    assert len(small.columns) == 0
    assert solvable(small, [1, 0.8]) and not solvable(small, [0, 0.9])
