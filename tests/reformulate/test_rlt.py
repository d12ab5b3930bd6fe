"""RLT rows cut off no solution, and close the gap where an affine decision rule exists."""

from dataclasses import replace

import numpy as np
import pytest
from scipy.sparse import csr_array

from mgdsl.milp.builder import Builder, numbered, relaxed
from mgdsl.milp.stages import System
from mgdsl.reformulate.rlt import ProductColumns, RltLimits, multiply_dual_rows, pattern_of
from mgdsl.reformulate.separation_problem import separation_problem
from tests.support.matrices import (
    encoded,
    fixed,
    make,
    optimal_point,
    optimum,
    random_lp,
)

INF = np.inf


COMPLETE, NEARBY, NO_DUAL_ROWS = RltLimits(10**6, 10**6), RltLimits(0, 10**6), RltLimits(0, 0)


@pytest.mark.parametrize("limits", [COMPLETE, NEARBY, NO_DUAL_ROWS])
def test_every_pair_of_a_scenario_and_duals_stays_feasible_at_its_value(limits):
    rng = np.random.default_rng(0)
    for _ in range(15):
        matrix = np.vstack([np.ones(4), rng.integers(-2, 3, 4)])
        encoding = encoded(make(matrix, [1, -1], [3, 2], [0] * 4, [1] * 4, None, [True] * 4))
        problem = random_lp(rng, 4, 3)
        shift = csr_array(rng.integers(1, 7, (4, 4)) * rng.choice([-1.0, 0, 1], (4, 4)))
        systems = [System(problem.columns, problem.rows, shift)]
        plain, tight = (separation_problem(systems, encoding, each) for each in (None, limits))
        factors = np.flatnonzero(plain.columns.flagged(lambda family: family.name != "product"))
        for cost in rng.normal(size=(2, len(plain.columns))):
            point = optimal_point(replace(plain, cost=cost))
            value = optimum(fixed(relaxed(tight), factors, point[factors]))
            assert value == pytest.approx(plain.cost @ point + plain.offset, abs=1e-5)


def relaxation_bound(limits):
    """At most 2 of 6 demands u arise, and y >= u with sum(y) <= 2 serves them by y = u."""
    encoding = encoded(make([1] * 6, [-INF], [2], [0] * 6, [1] * 6, None, [True] * 6))
    matrix = np.vstack([np.eye(6), -np.ones(6)])
    problem = make(matrix, [0] * 6 + [-2], [INF] * 7, [0] * 6, [INF] * 6)
    system = System(problem.columns, problem.rows, csr_array(-np.eye(7, 6)))
    return -optimum(relaxed(separation_problem([system], encoding, limits)))


@pytest.mark.parametrize("limits", [COMPLETE, NEARBY])
def test_the_relaxation_alone_proves_a_plan_that_an_affine_rule_serves(limits):
    assert relaxation_bound(limits) == pytest.approx(0, abs=1e-9)


@pytest.mark.parametrize("limits", [None, NO_DUAL_ROWS])
def test_without_the_products_of_dual_rows_the_relaxation_is_weak(limits):
    # With every dual and every u at 1/3, each of the 6 products may be 1/3, against 2/3 of supply.
    assert relaxation_bound(limits) == pytest.approx(4 / 3)


def test_a_product_is_found_by_its_factors():
    existing = ProductColumns(pattern_of(csr_array([[0, 5], [7, 0]])), np.array([10, 11]))
    assert existing.find(np.array([0, 0, 1, 1]), np.array([0, 1, 0, 1])).tolist() == [
        -1,
        10,
        11,
        -1,
    ]


def test_a_dual_row_is_multiplied_by_the_column_and_by_its_complement():
    # 2 a - 3 b <= 0, in the columns a, b, a v and b v.
    dual = make([2, -3], [-INF], [0], [0, 0], [1, 1])
    builder = Builder()
    at = builder.add_columns(numbered("column", 4))
    existing = ProductColumns(csr_array(np.ones((2, 1))), at[2:])
    multiply_dual_rows(builder, "rlt", dual, at[:2], csr_array([[1.0]]), existing)
    rows = builder.problem().rows
    assert rows.matrix.toarray().tolist() == [[0, 0, 2, -3], [2, -3, -2, 3]]
    assert (rows.lower.tolist(), rows.upper.tolist()) == ([-INF, -INF], [0, 0])
