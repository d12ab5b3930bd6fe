"""The KKT conditions allow only the inner LP's optimum, and their big-Ms never cut it off."""

from functools import partial

import numpy as np
import pytest
from scipy.sparse import csr_array

from mgdsl.milp.builder import Builder, numbered, relaxed
from mgdsl.reformulate.kkt import add_kkt_conditions, kkt_polytope
from tests.support.matrices import fixed, make, minimum, optimum

INF = np.inf


def value_range(chosen, gradient, duals, binaries=()):
    """The least and the largest value that the conditions allow. The binaries come first."""
    continuous = np.flatnonzero(~chosen.columns.integer)
    shape = kkt_polytope(chosen, continuous, partial(minimum, relaxed(chosen)))
    builder = Builder.on(fixed(chosen, np.arange(len(binaries)), binaries))
    v = np.arange(builder.width)
    at = builder.add_columns(numbered("dual", len(duals)), duals, duals)
    _, columns, values = add_kkt_conditions(builder, "inner", shape, v, csr_array(gradient), at)
    builder.add_cost(columns, values)
    problem = builder.problem()
    return optimum(problem), -minimum(problem, -problem.cost)


@pytest.mark.parametrize("count", [0, 2], ids=["continuous", "tied to binaries"])
def test_the_conditions_give_the_optimum_of_the_inner_lp(count):
    rng, width = np.random.default_rng(count), count + 3
    for _ in range(15):
        matrix = rng.integers(-4, 5, (3, width)) * rng.choice([0.1, 1, 10], (3, 1))
        inside = np.append(rng.integers(0, 2, count), rng.random(3))
        margins = np.array([(-INF, 0.1), (-0.2, INF), (-0.3, 0.3), (0, 0)])[rng.choice(4, 3)]
        bounds = matrix @ inside + margins.T
        chosen = make(matrix, *bounds, [0] * width, [1] * width, None, np.arange(width) < count)
        gradient, duals = rng.normal(size=(3, 2)), rng.choice([-1, 0.4, 1], 2)
        inner = fixed(chosen, np.arange(count), inside[:count])
        expected = -minimum(inner, [*np.zeros(count), *(-gradient @ duals)])
        found = value_range(chosen, gradient, duals, inside[:count])
        assert found == pytest.approx((expected, expected), abs=1e-4)


def test_a_multiplier_may_be_as_large_as_its_proved_bound():
    # Maximize a + b with (a + b) / 1000 <= 0.0015. The optimum is 1.5, and the multiplier 1000.
    chosen = make([1e-3, 1e-3], [-INF], [1.5e-3], [0, 0], [1, 1])
    assert value_range(chosen, np.ones((2, 1)), [1.0]) == pytest.approx((1.5, 1.5))


def test_a_set_with_too_many_bases_is_bounded_by_its_slacks():
    rng = np.random.default_rng(0)
    chosen = make(rng.uniform(1, 2, (5, 30)), [-INF] * 5, [1] * 5, [0] * 30, [1] * 30)
    gradient = np.eye(30, 1)  # only the first column gains, and its tightest row stops it
    expected = 1 / chosen.rows.matrix.toarray()[:, 0].max()
    assert value_range(chosen, gradient, [1.0]) == pytest.approx((expected, expected), abs=1e-5)
