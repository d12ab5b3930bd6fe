"""A narrowed block has the same scenarios, and the same rows in each, as the dense model."""

import numpy as np
import pytest

from mgdsl.milp.problem import Problem
from mgdsl.reformulate.narrowing import narrow
from tests.support.matrices import fixed, make, minimum, optimum, program_of, set_problem
from tests.support.two_stage import random_model

INF = np.inf


def narrowed_model(seed, kind, shrink):
    """A random model whose second uncertain variable is fixed, with its set and narrowed block."""
    model = random_model(seed, kind, size=3)
    chosen = set_problem(model.u, model.set_rows, model.set_sides)
    bounded = fixed(chosen, 1, 1.0 if kind == "integer" else 0.05)
    return model, bounded, narrow(program_of(model).blocks[0], bounded, shrink)


def values(rows, x, u, y):
    terms = rows.products
    bilinear = np.bincount(terms.row, terms.value * u[terms.uncertain] * x[terms.first], len(rows))
    return rows.first @ x + rows.uncertain @ u + rows.recourse @ y + bilinear


@pytest.mark.parametrize("shrink", [False, True])
@pytest.mark.parametrize("kind", ["integer", "budget", "absolute", "polytope"])
def test_the_scenarios_stay_the_same(kind, shrink):
    rng = np.random.default_rng(0)
    for seed in range(6):
        _, bounded, narrowed = narrowed_model(seed, kind, shrink)
        small = narrowed.block.uncertainty
        assert 1 not in narrowed.positions
        for direction in rng.normal(size=(3, len(narrowed.positions))):
            cost, own = np.zeros(len(bounded.columns)), np.zeros(len(small.columns))
            cost[narrowed.positions] = own[: len(direction)] = direction
            found = optimum(Problem(small.columns, small.rows, own))
            assert found == pytest.approx(minimum(bounded, cost), abs=1e-6)


def test_the_rows_and_the_objective_keep_their_values():
    rng = np.random.default_rng(0)
    for seed in range(30):
        model, bounded, narrowed = narrowed_model(seed, "budget", False)
        rows, objective = narrowed.block.rows, narrowed.block.objective
        sizes = len(model.x) + 1, len(narrowed.block.uncertainty.columns), len(model.y)
        x, small, y = (rng.normal(size=size) for size in sizes)
        u = narrowed.original(small)
        assert u[1] == bounded.columns.lower[1]
        expected = (model.T + u @ model.P) @ x[:-1] + model.C @ u + model.W @ y
        assert values(rows, x, small, y) - rows.lower == pytest.approx(expected - model.floor)
        assert values(rows, x, small, y) - rows.upper == pytest.approx(expected - model.ceiling)
        cost = values(objective.terms, x, small, y) + objective.constant
        assert cost == pytest.approx([model.q @ y + model.r @ u + model.constant])


def test_a_row_that_the_bounds_imply_is_dropped():
    model = random_model(0, "budget", size=3)
    bounded = make([[1, 1, 1], [1, 1, 1]], [-INF, 1], [3, INF], [0] * 3, [1] * 3)
    model.C[0] = 1  # so that the block mentions every uncertain variable
    rows = narrow(program_of(model).blocks[0], bounded, False).block.uncertainty.rows
    assert (rows.lower.tolist(), rows.upper.tolist()) == ([1], [INF])
