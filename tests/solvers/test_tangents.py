"""Tangent cuts, against the geometry of the cone `z z <= a b`."""

import numpy as np
import pytest

from mgdsl.milp.problem import Cones
from mgdsl.solvers.tangents import Tangents, violations

CONE, ONES = Cones(np.array([[0, 1, 2]]), np.array([3.0])), np.ones(3)


def points(rng, share):
    """Points over many magnitudes, whose z is this share of the most that the cone allows."""
    a, b = 10.0 ** rng.uniform(-4, 4, (2, 100))
    return np.column_stack([rng.choice([-1, 1], 100) * share * np.sqrt(a * b) / 3, a, b])


def test_no_cut_removes_a_point_of_the_cone():
    rng, tangents = np.random.default_rng(0), Tangents()
    tangents.cover(CONE)
    for x in rng.normal(size=(100, 3)) * 10.0 ** rng.uniform(-6, 6, (100, 3)):
        tangents.cut(CONE, x)
        tangents.support(CONE, x[None], (1.0, 2.0))
    matrix, surface = tangents.matrix(CONE, ONES).toarray(), points(rng, 1.0).T
    assert len(tangents) > 50
    assert (matrix @ surface <= 1e-12 * np.abs(matrix) @ np.abs(surface)).all()


def test_a_point_outside_is_cut_off_once_and_one_inside_never():
    rng = np.random.default_rng(1)
    for outside, inside in zip(points(rng, 1.001), points(rng, 0.999), strict=True):
        tangents = Tangents()
        assert [tangents.cut(CONE, x) for x in (inside, outside, outside)] == [0, 1, 0]
        assert tangents.matrix(CONE, ONES) @ outside > 0


def test_the_cut_of_optimal_multipliers_is_the_tangent_at_the_optimum():
    # min t - 12 z over (3 z) ** 2 <= t has z = 2 / 3, where the tangent is 12 z <= 4 + t.
    tangents = Tangents()
    tangents.support(CONE, np.array([[-12.0, 4.0, 1.0]]))
    (cut,) = tangents.matrix(CONE, ONES).toarray()
    assert cut / -cut[2] == pytest.approx([12, -4, -1])


def test_a_violation_is_the_least_move_and_not_its_square():
    assert violations(CONE, np.array([1e-4, 0.0, 0.0])) == pytest.approx(1e-4)
    assert violations(CONE, np.array([1e-4, 1.0, 0.0])) == pytest.approx(9e-8)
    assert violations(CONE, np.array([1.0, 3.0, 3.0])) == 0
