from dataclasses import replace

import numpy as np
import pytest

from mgdsl.milp.builder import Builder, numbered
from mgdsl.reformulate.dual import dualize
from mgdsl.reformulate.mccormick import add_products
from mgdsl.reformulate.slack import slack_dual, slack_problem
from tests.support.matrices import make, optimum, random_lp

INF = np.inf


def test_the_dual_is_the_one_derived_by_hand():
    # min 3a + 2b + 1,  a + b >= 4,  a - b <= 1,  a >= 0,  b free
    # max 4p + q + 1,   p + q <= 3,  p - q == 2,  p >= 0,  q <= 0
    primal = make([[1, 1], [1, -1]], [4, -INF], [INF, 1], [0, -INF], [INF, INF], [3, 2], offset=1)
    dual = dualize(primal).problem
    assert (dual.cost.tolist(), dual.offset) == ([-4, -1], -1)
    assert (dual.columns.lower.tolist(), dual.columns.upper.tolist()) == ([0, -INF], [INF, 0])
    assert dual.rows.matrix.toarray().tolist() == [[1, 1], [1, -1]]
    assert (dual.rows.lower.tolist(), dual.rows.upper.tolist()) == ([-INF, 2], [3, 2])
    assert [family.title for family in dual.columns.families] == ["row.dual"]


def test_the_dual_equals_the_primal_on_random_problems():
    rng, bounded = np.random.default_rng(1), 0
    for _ in range(300):
        primal = random_lp(rng)
        value, negated = optimum(primal), optimum(dualize(primal).problem)
        assert negated is None if value is None else -negated == pytest.approx(value, abs=1e-7)
        bounded += value is not None
    assert 150 < bounded < 300


def test_integers_are_never_relaxed():
    with pytest.raises(ValueError, match="integer"):
        dualize(make([[1]], [0], [1], [0], [1], integer=[True]))


def test_the_slack_dual_is_bounded_and_equals_the_least_slack():
    rng, failing = np.random.default_rng(2), 0
    for _ in range(150):
        problem = random_lp(rng)
        moved = rng.integers(-9, 10, len(problem.rows))
        rows = replace(
            problem.rows, lower=problem.rows.lower + moved, upper=problem.rows.upper + moved
        )
        slack = optimum(slack_problem(problem.columns, rows))
        dual = slack_dual(problem.columns, rows)
        box = np.abs([dual.problem.columns.lower, dual.problem.columns.upper])
        assert np.isfinite(box).all() and box[:, : len(dual.row)].max() <= 1
        assert -optimum(dual.problem) == pytest.approx(slack, abs=1e-7)
        assert (slack > 1e-7) == (
            optimum(replace(problem, rows=rows, cost=0 * problem.cost)) is None
        )
        failing += slack > 1e-7
    assert 50 < failing < 150


@pytest.mark.parametrize("seed", range(20))
def test_mccormick_leaves_only_the_true_product(seed):
    rng = np.random.default_rng(seed)
    least, most = np.sort(rng.uniform(-5, 5, (2, 1)), axis=0)
    for bit in (0, 1):
        for value in (least[0], most[0], rng.uniform(least[0], most[0])):
            for sense in (1, -1):
                builder = Builder()
                binary = builder.add_columns(numbered("b", 1), bit, bit)
                factor = builder.add_columns(numbered("v", 1), value, value)
                builder.add_cost(add_products(builder, "w", binary, factor, least, most), sense)
                assert optimum(builder.problem()) == pytest.approx(sense * bit * value, abs=1e-9)
