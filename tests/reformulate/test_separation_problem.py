"""The separation problem, against the least slack at every extreme scenario."""

import numpy as np
import pytest
from scipy.sparse import csr_array

from mgdsl.milp.stages import System
from mgdsl.reformulate.rlt import RltLimits
from mgdsl.reformulate.separation_problem import separation_problem
from tests.support.matrices import encoded, least_slack, optimum, random_lp, set_problem
from tests.support.two_stage import SETS, extreme_points, random_set


@pytest.mark.parametrize("rlt", [None, RltLimits(0, 400_000)])
@pytest.mark.parametrize("kind", SETS)
def test_separation_finds_the_largest_slack(kind, rlt):
    rng, largest = np.random.default_rng(SETS.index(kind)), 0.0
    for _ in range(5):
        u, rows, rhs = random_set(rng, kind, size=3)
        mentioned = np.arange(len(u)) < (3 if kind == "absolute" else len(u))
        problem = random_lp(rng, 4, 3)
        shift = csr_array(rng.integers(-6, 7, (4, len(u))) * mentioned * 1.0)
        points = extreme_points(u, rows, np.array(rhs))
        expected = max(least_slack(problem.columns, problem.rows, shift @ at) for at in points)
        system = System(problem.columns, problem.rows, shift)
        encoding = encoded(set_problem(u, rows, rhs), mentioned)
        found = optimum(separation_problem([system], encoding, rlt))
        assert -found == pytest.approx(expected, abs=1e-4)
        largest = max(largest, expected)
    assert largest > 0.1


def test_a_scenario_must_defeat_every_system():
    rng, largest = np.random.default_rng(0), 0.0
    for _ in range(8):
        u, rows, rhs = random_set(rng, "binary", size=3)
        systems = [
            System(each.columns, each.rows, csr_array(rng.integers(-9, 10, (4, 3)) * 1.0))
            for each in (random_lp(rng, 4, 2), random_lp(rng, 4, 2))
        ]
        expected = max(
            min(least_slack(each.columns, each.rows, each.shift @ point) for each in systems)
            for point in extreme_points(u, rows, rhs)
        )
        found = optimum(separation_problem(systems, encoded(set_problem(u, rows, rhs)), None))
        assert -found == pytest.approx(expected, abs=1e-4)
        largest = max(largest, expected)
    assert largest > 0.1
