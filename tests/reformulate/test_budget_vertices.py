"""The candidate points of a budget set, against its vertices by brute force."""

from itertools import product

import numpy as np
import pytest

from mgdsl.reformulate.budget_vertices import find_budget_vertices
from tests.support.matrices import make, set_problem
from tests.support.two_stage import Variables, extreme_points

INF = np.inf


BUDGETS = {
    "one": [[1, 1, 1, 1]],
    "nested": [[1, 1, 1, 1], [1, 1, 0, 0]],
    "crossed": [[1, 1, 0, 0], [0, 0, 1, 1], [1, 0, 1, 0], [0, 1, 0, 1]],
    "sliding": [[1, 1, 1, 0, 0], [0, 1, 1, 1, 0], [0, 0, 1, 1, 1]],
    "signed": [[1, 1, -1, -1]],
}


def test_a_fractional_budget_adds_one_point_to_each_interval():
    found = find_budget_vertices(make([1] * 5, [-INF], [2.5], [0] * 5, [1] * 5), np.ones(5, bool))
    assert found.coupling.tolist() == [0] and len(found.pieces) == 5
    for piece in found.pieces:
        assert piece.points.ravel() == pytest.approx([0, 0.5, 1])
        assert piece.on_edge.tolist() == [False, True, False]


@pytest.mark.parametrize("name", BUDGETS)
def test_every_vertex_takes_a_candidate_from_each_piece(name):
    rng, signs = np.random.default_rng(0), np.array(BUDGETS[name], dtype=float)
    height, size = signs.shape
    for _ in range(10):
        lower, width = rng.integers(-2, 3, size), rng.choice([0.5, 1, 3], size)
        u = Variables(lower, lower + width, np.zeros(size, bool))
        matrix, factors = signs / width, rng.choice([0.5, 1, 7], height)
        rhs = matrix @ lower + rng.choice([1, 1.25, 1.5], height)
        given = u, matrix * factors[:, None], rhs * factors
        pieces = find_budget_vertices(set_problem(*given), np.ones(size, bool)).pieces
        assert sorted(j for piece in pieces for j in piece.columns) == list(range(size))
        for vertex, piece in product(extreme_points(*given), pieces):
            assert np.abs(piece.points - vertex[piece.columns]).max(axis=1).min() < 1e-9


@pytest.mark.parametrize(("floor", "ceiling", "usage"), [(-INF, 1.5, 0), (1.5, INF, 1)])
def test_of_equal_scenarios_the_one_that_suits_the_budget_is_kept(floor, ceiling, usage):
    # Three pieces 0 <= u <= a, with a limit on sum(a). The scenario u = 0 exists at every a.
    matrix = np.block([[np.eye(3), -np.eye(3)], [np.zeros(3), np.ones(3)]])
    chosen = make(matrix, [-INF] * 3 + [floor], [0] * 3 + [ceiling], [0] * 6, [1] * 6)
    found = find_budget_vertices(chosen, np.arange(6) < 3)
    for piece in found.pieces:
        assert [a for u, a in piece.points if u == 0] == [usage]


def test_rows_that_are_not_totally_unimodular_are_no_budget():
    cycle = sum(np.roll(np.eye(5), k, axis=1) for k in range(4))  # its determinant is 4
    chosen = make(cycle, [-INF] * 5, [1] * 5, [0] * 5, [1] * 5)
    assert find_budget_vertices(chosen, np.ones(5, bool)) is None
