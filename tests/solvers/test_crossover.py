"""A warm start from an interior point changes neither the problem nor its answer."""

import numpy as np
import pytest

from mgdsl.solvers import crossover
from mgdsl.solvers.clock import Clock
from mgdsl.solvers.engine import Engine
from tests.support.matrices import make, optimum, random_lp
from tests.support.running import both_solvers


@pytest.fixture(autouse=True)
def short_rows_are_long(monkeypatch):
    monkeypatch.setattr(crossover, "LONG_ROW", 4)


def led(solver, problem):
    """Whether the start was found, and the solution from there. The first column is the hub."""
    handle = Engine(solver, Clock()).open(problem)
    is_near = crossover.lead_near_the_optimum(handle, np.arange(len(problem.columns)) == 0)
    assert handle.problem is problem
    return is_near, handle.solve()


def agrees(solver, seed):
    problem = random_lp(np.random.default_rng(seed), 7, 6, 0.5)
    (is_near, found), expected = led(solver, problem), optimum(problem)
    if expected is None:  # these LPs are feasible by construction
        assert found.status == "unbounded"
    else:
        assert found.status == "optimal" and found.objective == pytest.approx(expected, abs=1e-6)
    return is_near, found.status


@both_solvers
def test_random_lps_keep_their_optimum(solver):
    seen = {agrees(solver, seed) for seed in range(25)}
    assert (True, "optimal") in seen and "unbounded" in {status for _, status in seen}


@both_solvers
@pytest.mark.parametrize("most", [1e9, 2])
def test_a_capacity_under_a_yearly_limit(solver, most):
    """Loads of 1 to 4 are made at 1 or bought at 4. Of the 10, at most 4.5 can be made."""
    eye, ones = np.eye(4), np.ones((4, 1))
    rows = np.block([[-ones, eye, 0 * eye], [0 * ones, eye, eye], [0, *[1] * 4, *[0] * 4]])
    floor, ceiling = [-np.inf] * 4 + [1, 2, 3, 4, -np.inf], [0] * 4 + [1, 2, 3, 4, 4.5]
    upper = [most] + [np.inf] * 4 + [1.5] * 4
    problem = make(rows, floor, ceiling, np.zeros(9), upper, [3] + [1] * 4 + [4] * 4)
    assert crossover.has_long_rows(problem)
    is_near, found = led(solver, problem)
    if most == 2:  # the load of 4 needs a capacity of 2.5
        assert found.status == "infeasible"
    else:
        assert is_near and found.objective == pytest.approx(3 * 2.5 + 4.5 + 4 * 5.5)


def test_a_problem_with_integers_is_not_led():
    problem = make([[1, 1, 1, 1]], [1], [2], [0] * 4, [1] * 4, integer=[1, 0, 0, 0])
    assert not crossover.has_long_rows(problem)
