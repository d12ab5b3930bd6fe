"""An LP with lazy rows over eliminated columns, against SciPy on the whole LP."""

from dataclasses import replace

import numpy as np
import pytest

from mgdsl.reformulate.slack import slack_problem
from mgdsl.solvers import condensed
from mgdsl.solvers.clock import Clock
from mgdsl.solvers.engine import Engine
from tests.support.matrices import make, optimum
from tests.support.running import both_solvers

BUSES = 8


@pytest.fixture(autouse=True)
def any_size(monkeypatch):
    for name, value in {"MIN_ROWS": 0, "MAX_EAGER": 1.0, "ROOM": 20.0}.items():
        monkeypatch.setattr(condensed, name, value)


def tree(rng):
    """Outputs, flows and voltages on a random tree. Some balances are two inequalities."""
    n, eye = BUSES, np.eye(BUSES)
    into = eye.copy()
    into[[rng.integers(j) for j in range(1, n)], np.arange(1, n)] = -1
    balance, load = np.hstack([eye, into, 0 * eye]), rng.uniform(0, 3, n)
    drop = np.hstack([0 * eye, np.diag(rng.uniform(0.01, 0.1, n)), into.T])
    limit, split = np.hstack([0.3 * eye, eye, 0 * eye]), rng.random(n) < 0.4
    rating = np.append(0.5, rng.uniform(1, 6, n - 1))
    problem = make(
        np.vstack([balance, balance[split], drop, limit]),
        np.hstack([load, np.full(split.sum(), -np.inf), eye[0], np.full(n, -np.inf)]),
        np.hstack([np.where(split, np.inf, load), load[split], eye[0], rng.uniform(2, 6, n)]),
        np.hstack([np.zeros(n), -rating, np.full(n, 0.85)]),
        np.hstack([rng.uniform(0, 7, n), rating, np.full(n, 1.1)]),
        np.append(rng.integers(-1, 6, n), np.zeros(2 * n)),
        offset=3.0,
    )
    return problem, np.repeat([0, 2, 2], n) - (rng.random(3 * n) < 0.1) * np.repeat([0, 1, 1], n)


def dual_bound(problem, duals):
    """The Lagrangian bound, which reaches the optimum only for optimal duals."""
    total, reduced = problem.offset, problem.cost - duals @ problem.rows.matrix
    for prices, sides in ((duals, problem.rows), (reduced, problem.columns)):
        used = np.abs(prices) > 1e-8
        total += prices[used] @ np.where(prices > 0, sides.lower, sides.upper)[used]
    return total


def agrees(handle):
    problem, found = handle.problem, handle.solve()
    if (expected := optimum(problem)) is None:
        assert found.status == "infeasible"
        return found.status
    assert found.status == "optimal" and found.objective == pytest.approx(expected, abs=1e-6)
    assert dual_bound(problem, found.duals) == pytest.approx(expected, abs=1e-6)
    for values, own in ((problem.rows.matrix @ found.x, problem.rows), (found.x, problem.columns)):
        assert (values >= own.lower - 1e-7).all() and (values <= own.upper + 1e-7).all()
    return found.status


def load(solver, problem, grades, stated=None):
    handle = condensed.condensed(Engine(solver, Clock()), problem, stated or problem.rows, grades)
    assert isinstance(handle, condensed.Condensed)
    return handle


def under_other_loads(solver, seed, is_slack=False):
    """One handle, and its statuses as the rows' bounds change."""
    rng = np.random.default_rng(seed)
    problem, grades = tree(rng)
    rows, statuses = problem.rows, []
    posed = slack_problem(problem.columns, rows) if is_slack else problem
    handle = load(solver, posed, grades, rows)
    for factor in (1.0, 2.5, 0.3, 1.4):
        scale = np.where(np.arange(len(rows)) < len(rows) - 2 * BUSES, factor, 1.0)
        handle.set_row_bounds(rows.lower * scale, rows.upper * scale)
        statuses.append(agrees(handle))
    return handle, statuses


@both_solvers
@pytest.mark.parametrize("is_slack", [False, True])
def test_values_and_duals_are_those_of_the_whole_lp(solver, is_slack):
    handles, statuses = zip(
        *(under_other_loads(solver, s, is_slack) for s in range(5)), strict=True
    )
    assert all(each._whole is None for each in handles)
    assert any(len(each._rows) > len(each._eager) for each in handles)
    assert set(np.ravel(statuses)) == ({"optimal"} if is_slack else {"optimal", "infeasible"})


@both_solvers
def test_an_lp_that_outgrows_its_room_is_solved_whole(solver, monkeypatch):
    monkeypatch.setattr(condensed, "ROOM", 0.3)
    assert any(under_other_loads(solver, seed)[0]._whole for seed in range(3))


@both_solvers
@pytest.mark.parametrize("most", [4.0, np.inf])
def test_a_ray_counts_only_if_no_lazy_bound_ends_it(solver, most):
    problem = make([[1, -2]], [0], [0], [0, -1], [np.inf, most], [-1, 0])
    found = load(solver, problem, np.array([0, 2])).solve()
    assert found.status == "unbounded" if most == np.inf else found.objective == pytest.approx(-8)


@both_solvers
def test_the_columns_bounds_may_change(solver):
    problem = make([[1, -2]], [0], [0], [0, -1], [20, 4], [-1, 0])
    handle = load(solver, problem, np.array([0, 2]))
    for most, expected in ((4, -8), (30, -20), (1, -2)):
        columns = replace(problem.columns, upper=np.array([20.0, most]))
        handle.update(replace(problem, columns=columns))
        assert handle.solve().objective == pytest.approx(expected)


@both_solvers
@pytest.mark.parametrize("growth", [1.5, 2.0])
def test_a_chain_whose_restated_rows_explode_keeps_its_optimum(solver, growth):
    """Each of 120 states is a multiple of the one before, plus a decision. The first is given."""
    n, rng = 120, np.random.default_rng(1)
    rows = np.hstack([-np.eye(n), np.eye(n, n + 1, k=1) - growth * np.eye(n, n + 1)])
    counts, used = [n, 1, n], -rng.uniform(0, 1, n)
    lower, upper = np.repeat([-600, 2, 1], counts), np.repeat([3, 2, 5], counts)
    cost = np.append(rng.uniform(1, 2, n), np.zeros(n + 1))
    problem = make(rows, used, used, lower, upper, cost)
    assert agrees(load(solver, problem, np.repeat([0, 1, 2], counts))) == "optimal"
