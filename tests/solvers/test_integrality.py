"""Solutions that lean on the integrality tolerance are repaired, as enumeration confirms."""

import numpy as np
import pytest

from mgdsl.milp.builder import relaxed
from mgdsl.solvers.clock import Clock
from mgdsl.solvers.engine import Engine
from mgdsl.solvers.integrality import meets, solve_checked, solve_exactly
from mgdsl.solvers.interface import Solution, SolveParams
from tests.solvers.mocks import Scripted
from tests.support.matrices import enumerated_optimum, make, optimal_point
from tests.support.running import both_solvers

INF = np.inf


HIGHS = Engine("highs", Clock())


def fixed_charge(seed, big_m):
    """Three sources meet a demand. Each can deliver only if its binary is paid for."""
    rng = np.random.default_rng(seed)
    matrix = np.block([[np.eye(3), -big_m * np.eye(3)], [np.ones(3), np.zeros(3)]])
    row_bounds = [-INF] * 3 + [rng.uniform(1, 5)], [0] * 3 + [INF]
    upper, cost = [*rng.uniform(2, 4, 3), 1, 1, 1], rng.uniform(1, 9, 6)
    return make(matrix, *row_bounds, [0] * 6, upper, cost, np.arange(6) >= 3, offset=2.0)


def leaking(problem, params):
    """Solves the LP relaxation. With a large big-M, that is integral within a loose tolerance."""
    x = optimal_point(relaxed(problem))
    if x is None:
        return Solution("infeasible")
    value = problem.cost @ x + problem.offset
    return Solution("optimal", x, value, value)


@pytest.mark.parametrize("seed", range(10))
def test_a_leak_through_a_big_m_is_branched_away(seed):
    problem = fixed_charge(seed, 1e5)
    expected, handle = enumerated_optimum(problem), Scripted(problem, leaking)
    assert handle.solve().objective < expected - 0.5
    found = solve_checked(HIGHS, handle, SolveParams())
    assert found.status == "optimal" and set(found.x[3:]) <= {0, 1}
    assert (found.objective, found.bound) == pytest.approx((expected, expected))
    assert handle.problem is problem


@both_solvers
def test_real_solvers_give_the_enumerated_optimum_beside_a_huge_big_m(solver):
    engine = Engine(solver, Clock())
    for seed in range(5):
        found = solve_exactly(engine, engine.open(fixed_charge(seed, 1e9)), SolveParams())
        # No source can deliver more than 4, so a big-M of 4 states the same problem.
        assert found.objective == pytest.approx(enumerated_optimum(fixed_charge(seed, 4)))


def test_a_problem_that_only_a_leak_can_satisfy_is_infeasible():
    # 1 <= flow <= 1e5 open, but open <= 0.5.
    problem = make([[1, -1e5], [0, 1]], [-INF] * 2, [0, 0.5], [1, 0], [2, 1], [0, 1], [0, 1])
    assert solve_checked(HIGHS, Scripted(problem, leaking), SolveParams()).status == "infeasible"


@pytest.mark.parametrize("solves", range(1, 5))
def test_a_time_limit_during_branching_leaves_a_valid_bound(solves):
    problem, left = fixed_charge(0, 1e5), iter(range(solves))

    def answer(problem, params):
        if next(left, None) is not None:
            return leaking(problem, params)
        # The bound is true for this branch, and says nothing of the others.
        return Solution("limit", bound=enumerated_optimum(problem) or INF)

    found = solve_checked(HIGHS, Scripted(problem, answer), SolveParams())
    assert found.status == "limit"
    assert found.bound - 1e-9 <= enumerated_optimum(problem) <= found.objective + 1e-9


@pytest.mark.parametrize("integer", [False, True])
def test_a_solution_that_violates_a_row_goes_to_the_other_solver(integer):
    problem = make([1, 1], [3], [INF], [0, 0], [1, 9], [1, 2], [False, integer])
    wrong = Scripted(problem, lambda *_: Solution("optimal", np.zeros(2), 0.0, 0.0))
    assert solve_checked(HIGHS, wrong, SolveParams()).status == "failed"
    assert solve_exactly(HIGHS, wrong, SolveParams()).objective == pytest.approx(5)


@pytest.mark.parametrize(
    ("rhs", "residual", "holds"), [(1, 5e-7, True), (1, 2e-6, False), (1e9, 1e-4, True)]
)
def test_a_row_holds_within_the_tolerance_and_its_own_rounding_error(rhs, residual, holds):
    problem = make([1], [-INF], [rhs], [0], [INF])
    assert meets(problem, np.array([rhs + residual])) == holds
