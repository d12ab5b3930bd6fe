"""Vertex enumeration, against solving every square subsystem."""

import numpy as np
import pytest

from mgdsl.milp.vertices import vertices
from tests.support.two_stage import extreme_points, random_set

INF = np.inf


def ordered(points):
    return np.unique(np.round(points, 8) + 0.0, axis=0)


@pytest.mark.parametrize("kind", ["box", "budget", "absolute", "polytope"])
def test_vertices_are_the_basic_solutions(kind):
    rng = np.random.default_rng(4)
    for _ in range(15):
        u, rows, rhs = random_set(rng, kind)
        rhs = np.array(rhs)
        found = vertices(rows, np.full(len(rhs), -np.inf), rhs, u.lower, u.upper, 1000)
        assert ordered(found) == pytest.approx(ordered(extreme_points(u, rows, rhs)))


def test_too_many_vertices_are_given_up():
    none = np.zeros(0)
    assert vertices(np.zeros((0, 30)), none, none, np.zeros(30), np.ones(30), 64) is None


def test_an_equation_cuts_a_triangle_from_a_cube():
    one = np.ones(1)
    found = vertices(np.ones((1, 3)), one, one, np.zeros(3), np.ones(3), 10)
    assert sorted(found.tolist()) == [[0, 0, 1], [0, 1, 0], [1, 0, 0]]


def test_no_vertex_is_listed_twice_or_beyond_the_limit():
    # The 4-cube with sum(u) <= 2 is degenerate. Its vertices are the 1 + 4 + 6 binary points.
    given = np.ones((1, 4)), np.array([-INF]), np.array([2.0]), np.zeros(4), np.ones(4)
    assert len(vertices(*given, 11)) == 11
    assert vertices(*given, 10) is None
