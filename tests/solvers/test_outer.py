"""Problems with cones, against closed forms, SciPy and enumeration."""

from dataclasses import replace
from itertools import product

import numpy as np
import pytest
from scipy.optimize import lsq_linear

from mgdsl.milp.builder import restricted
from mgdsl.solvers.clock import Clock
from mgdsl.solvers.engine import Engine, opener
from mgdsl.solvers.integrality import meets, solve_exactly
from mgdsl.solvers.interface import SolveParams
from mgdsl.solvers.interior import Estimate
from mgdsl.solvers.optimality import dual_bound, priced
from mgdsl.solvers.outer import OuterApproximation
from mgdsl.solvers.shrunk import Shrunk
from tests.solvers.mocks import Scripted
from tests.support.cones import lies_in_cones, nearest_point, parabola
from tests.support.running import both_solvers


def solved(problem, solver="highs"):
    engine = Engine(solver, Clock())
    return solve_exactly(engine, engine.open(problem), SolveParams())


def integer_fit(seed):
    rng = np.random.default_rng(seed)
    matrix, target = rng.normal(size=(5, 3)), 3 * rng.normal(size=5)
    grid = np.array(list(product(range(-4, 5), repeat=3)))
    return nearest_point(matrix, target, True), ((grid @ matrix.T - target) ** 2).sum(axis=1).min()


@pytest.mark.parametrize("seed", range(5))
def test_bounded_least_squares_agrees_with_scipy(seed):
    rng = np.random.default_rng(seed)
    matrix, target = rng.normal(size=(12, 5)), 10 * rng.normal(size=12)
    expected = lsq_linear(matrix, target, (-4, 4), method="bvls")
    found = solved(problem := nearest_point(matrix, target))
    assert (found.objective, found.bound) == pytest.approx([2 * expected.cost] * 2, rel=1e-8)
    assert found.x[:5] == pytest.approx(expected.x, abs=1e-4)
    assert lies_in_cones(problem, found.x)


@both_solvers
@pytest.mark.parametrize("seed", range(4))
def test_integer_least_squares_agrees_with_enumeration(solver, seed):
    problem, expected = integer_fit(seed)
    found = solved(problem, solver)
    assert (found.objective, found.bound) == pytest.approx([expected] * 2, rel=2e-7)
    assert lies_in_cones(problem, found.x)


def test_a_stopped_search_gives_a_solution_in_the_cones_and_a_valid_bound():
    problem, expected = integer_fit(1)

    def stopping(linear, clock):
        def answer(current, params):
            found = opener("highs")(current, clock).solve(params)
            return replace(found, status="limit", bound=found.bound - 1)

        return Scripted(linear, answer)

    found = OuterApproximation(stopping, problem, Clock()).solve()
    assert found.status == "limit"
    assert found.bound <= expected <= found.objective + 1e-9
    assert lies_in_cones(problem, found.x)


def test_a_handle_follows_changes_of_cost_and_bounds():
    problem = parabola(6)
    handle = Engine("highs", Clock()).open(problem)
    assert handle.solve().objective == pytest.approx(-9)
    handle.set_cost(np.array([10.0, 0, 0, 1]))
    assert handle.solve().objective == pytest.approx(-25)
    handle.set_column_bounds(np.array([-2, -np.inf, 1, 0]), problem.columns.upper)
    assert handle.solve().objective == pytest.approx(-16)


def test_no_multipliers_prove_more_than_the_optimum():
    rng, problem = np.random.default_rng(0), parabola(6)
    bounds = [
        dual_bound(problem, Estimate(rng.normal(size=4), np.array([-6.0]), prices[None], 0.0))
        for prices in np.array([-6, 9, 1]) + rng.normal(size=(200, 3)) * [0, 5, 0.5]
    ]
    assert -10 < max(bounds) <= -9 + 1e-12


def test_a_point_outside_a_cone_pays_for_it():
    problem, x = parabola(6), np.array([3.0, 3.0, 1.0, 9 - 1e-3])
    assert not meets(problem, x)
    estimate = Estimate(x, np.array([-6.0]), np.array([[-6.0, 9, 1]]), 0.0)
    found = priced(problem, x, estimate.duals, dual_bound(problem, estimate))
    assert found is None or found.objective >= -9 - 1e-12


def test_shrinking_a_problem_keeps_its_cones():
    problem = parabola(6, integer=True)
    wide = replace(problem.columns, upper=np.array([np.inf, np.inf, 1, 1e6]))
    engine = Engine("highs", Clock())
    found = Shrunk(engine.open, replace(problem, columns=wide), engine.clock).solve()
    assert found.objective == pytest.approx(-9)


def test_a_cone_is_never_dropped_with_one_of_its_columns():
    with pytest.raises(ValueError, match="cone"):
        restricted(parabola(6), np.array([0, 1, 3]), np.ones(4))
