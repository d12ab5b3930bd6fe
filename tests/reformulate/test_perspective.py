"""The perspective of a switched square, against relaxations worked by hand."""

import pytest

from mgdsl.milp.builder import relaxed
from mgdsl.reformulate.perspective import with_perspectives
from mgdsl.solvers.clock import Clock
from mgdsl.solvers.engine import Engine
from tests.support.cones import INF, with_cones
from tests.support.matrices import make


def generator(least=0, centre=0, idle=0):
    """min (x - centre) ** 2 - 6 x + 5 y with x <= idle + 10 y, on the columns x, z, 1, t and y."""
    rows = [[1, -1, 0, 0, 0], [1, 0, 0, 0, -10]], [centre, -INF], [centre, idle]
    bounds = [least, -INF, 1, 0, 0], [INF, INF, 1, INF, 1]
    return with_cones(make(*rows, *bounds, [-6, 0, 0, 1, 5], [0, 0, 0, 0, 1]), [1, 2, 3])


def least_cost(problem):
    return Engine("highs", Clock()).open(relaxed(problem)).solve().objective


def test_the_relaxation_rises_to_the_integer_optimum():
    assert least_cost(generator()) == pytest.approx(-(2.75**2))
    assert least_cost(with_perspectives(generator())) == pytest.approx(9 - 18 + 5)


@pytest.mark.parametrize("change", [{"least": -1}, {"centre": 1}, {"idle": 1}])
def test_a_square_that_need_not_vanish_is_left_alone(change):
    problem = generator(**change)
    assert with_perspectives(problem) is problem
