"""An encoding reaches every extreme scenario of its set, and no point outside the set."""

from itertools import product

import numpy as np
import pytest

from mgdsl import ModelError
from tests.support.matrices import (
    encoded,
    make,
    minimum,
    set_problem,
)
from tests.support.two_stage import SETS, extreme_points, random_set

INF = np.inf


@pytest.mark.parametrize("max_vertices", [0, 32])
@pytest.mark.parametrize("kind", SETS)
def test_a_linear_function_has_the_same_minimum_over_the_encoding(kind, max_vertices):
    rng = np.random.default_rng(SETS.index(kind))
    for _ in range(3):
        u, rows, rhs = random_set(rng, kind, size=3)
        mentioned = np.arange(len(u)) < (3 if kind == "absolute" else len(u))
        found = encoded(set_problem(u, rows, rhs), mentioned, max_vertices)
        points = extreme_points(u, rows, np.array(rhs))
        for cost in rng.normal(size=(3, len(u))) * mentioned:
            value = cost @ found.offset + minimum(found.problem, cost @ found.basis)
            assert value == pytest.approx((points @ cost).min(), abs=1e-5)


@pytest.mark.parametrize("upper", range(-2, 8))
def test_the_binary_expansion_of_an_integer_gives_exactly_its_values(upper):
    found = encoded(make([], [], [], [-2], [upper], integer=[True]))
    bits = product((0, 1), repeat=len(found.problem.columns))
    values = {(found.offset + found.basis @ np.array(each)).item() for each in bits}
    assert values == set(range(-2, upper + 1))


@pytest.mark.parametrize(
    ("kind", "max_vertices", "needs_kkt"),
    [("budget", 0, False), ("absolute", 0, False), ("polytope", 99, False), ("polytope", 0, True)],
)
def test_kkt_conditions_are_the_last_resort(kind, max_vertices, needs_kkt):
    chosen = set_problem(*random_set(np.random.default_rng(0), kind, size=5))
    found = encoded(chosen, np.arange(len(chosen.columns)) < 3, max_vertices)
    assert bool(found.polytopes) == needs_kkt
    assert found.problem.columns.integer.all() != needs_kkt


def test_an_unbounded_auxiliary_column_is_refused():
    chosen = make([[1, -1]], [-INF], [0], [0, 0], [1, INF])
    with pytest.raises(ModelError, match="needs bounds"):
        encoded(chosen, np.array([True, False]))


def test_a_set_with_no_proved_big_m_is_refused():
    matrix = np.random.default_rng(0).uniform(1, 2, (12, 13))
    chosen = make(matrix, [-INF] * 12, [5] * 12, [0] * 13, [1] * 13, integer=np.arange(13) == 0)
    with pytest.raises(ModelError, match="cannot be found exactly"):
        encoded(chosen)
