"""Scaling a square with its argument, so that neither vanishes in the tolerance."""

import numpy as np
import pytest

from mgdsl.milp.builder import placed
from mgdsl.reformulate.scaling.factors import FactorFit
from tests.support.cones import INF, parabola, with_cones
from tests.support.matrices import make


def units(problem):
    fit = FactorFit()
    at = fit.add_columns(problem.columns, problem.cost)
    fit.add_rows(problem.rows, placed(problem.rows.matrix, at))
    return fit.factors()[1]


def test_a_small_argument_gives_its_square_a_small_unit():
    assert np.log2(units(parabola(0, 2.0**-12))).tolist() == [-12, -12, 0, -24]


def test_a_large_argument_does_not_coarsen_the_objective():
    assert np.log2(units(parabola(0, 2.0**12))).tolist() == [12, 12, 0, 0]


@pytest.mark.parametrize("reach", [1e6, INF])
def test_a_small_limit_on_a_square_gives_its_argument_a_small_unit(reach):
    bounds = [-reach, -INF, 1, 0], [reach, INF, 1, 2.0**-20]
    problem = with_cones(make([[1, -1, 0, 0]], [0], [0], *bounds), [1, 2, 3])
    assert np.log2(units(problem)).tolist() == [-10, -10, 0, -20]
