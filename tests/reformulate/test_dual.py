"""LP duality, against a dual derived by hand and strong duality on random LPs."""

import numpy as np
import pytest

from mgdsl.reformulate.dual import dualize
from mgdsl.solvers.clock import Clock
from mgdsl.solvers.engine import Engine
from tests.support.cones import parabola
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


@pytest.mark.parametrize("weight", [0.25, 1.0, 3.0])
def test_the_dual_of_a_cone_has_the_optimum_of_the_parabola(weight):
    dual = dualize(parabola(6, centre=2, weight=weight)).problem
    found = Engine("highs", Clock()).open(dual).solve()
    assert -found.objective == pytest.approx(-12 - (3 / weight) ** 2)
