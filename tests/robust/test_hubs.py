"""Cutting planes on continuous capacities, against SciPy on the whole problem."""

from dataclasses import replace

import numpy as np
import pytest

from mgdsl.diagnostics import Span
from mgdsl.milp.program import Goal, Program
from mgdsl.reformulate.projection import ProjectionLimits
from mgdsl.robust import in_out, master
from mgdsl.robust.options import Options
from mgdsl.robust.run import Run
from mgdsl.robust.strategy import AUTO
from mgdsl.solvers import crossover
from tests.support.matrices import enumerated_optimum, make, optimum
from tests.support.running import both_solvers, load_text, near

HOURS, UNITS = 8, 2
LIMITS = ProjectionLimits(1, 1, 8, hub_entries=HOURS, columns_per_hub=1, hub_columns=1)
HUBS = replace(AUTO, projection_limits=LIMITS)


@pytest.fixture
def steps(monkeypatch):
    """The status of each run of the cutting planes."""
    seen, solve = [], in_out.InOut.solve

    def watched(*given):
        found = solve(*given)
        seen.append(found.status)
        return found

    monkeypatch.setattr(in_out.InOut, "solve", watched)
    return seen


def sizing(seed, most=50.0, sites=False, imports=np.inf, sells=False):
    """The columns are the sizes, the sites, and then each hour's outputs, purchase and sale."""
    rng, each = np.random.default_rng(seed), UNITS + 2
    eye = np.eye(2 * UNITS + HOURS * each)
    size, site, hourly = eye[:UNITS], eye[UNITS : 2 * UNITS], eye[2 * UNITS :]
    rows = [(size[k] - most * site[k], -np.inf, 0) for k in range(UNITS) if sites]
    cost = rng.uniform(3, 12, UNITS) @ size + sites * rng.uniform(5, 40, UNITS) @ site
    upper = np.hstack([[most] * UNITS, [1.0 * sites] * UNITS, np.full(len(hourly), np.inf)])
    for *made, bought, sold in hourly.reshape(HOURS, each, -1):
        load = rng.uniform(1, 5)
        rows += [(made[k] - rng.uniform(0.2, 1) * size[k], -np.inf, 0) for k in range(UNITS)]
        rows += [(sum(made) + bought - sold, load, load), (bought, -np.inf, imports)]
        rows += [(sold - sum(made), -np.inf, 0)]
        cost += rng.uniform(0, 1, UNITS) @ made + rng.uniform(3, 6) * bought - 0.8 * sells * sold
    matrix, floor, ceiling = zip(*(row for row in rows if np.isfinite(row[1:]).any()), strict=True)
    return make(matrix, floor, ceiling, 0 * cost, upper, cost, sites * site.sum(axis=0), 2.0)


def solved(problem, solver="highs", gap=1e-6):
    program = Program(problem, Goal("cost", Span("test"), None, False), (), ())
    return Run(program, Options(solver, HUBS, gap), is_lowered=False).solve()


def is_a_plan(problem, x):
    whole = x[problem.columns.integer]
    return (whole == np.round(whole)).all() and all(
        (values >= own.lower - 1e-5).all() and (values <= own.upper + 1e-5).all()
        for values, own in ((problem.rows.matrix @ x, problem.rows), (x, problem.columns))
    )


def agrees(problem, solver="highs"):
    found, is_mixed = solved(problem, solver), problem.columns.integer.any()
    expected = enumerated_optimum(problem) if is_mixed else optimum(problem)
    assert found.status == "optimal" and found.objective == near(expected)
    assert is_a_plan(problem, found.x) and problem.cost @ found.x + 2 == near(expected)
    if not is_mixed:
        # The Lagrangian bound reaches the optimum only for optimal duals.
        bound, reduced = problem.offset, problem.cost - found.duals @ problem.rows.matrix
        for prices, own in ((found.duals, problem.rows), (reduced, problem.columns)):
            used = np.abs(prices) > 1e-7
            bound += prices[used] @ np.where(prices > 0, own.lower, own.upper)[used]
        assert bound == near(expected)


KINDS = {
    "plain": {},
    "no limit": {"most": 1e9},
    "a limit on imports": {"most": 1e9, "imports": 1.0},
    "sales": {"most": 1e9, "sells": True},
    "sites": {"sites": True},
    "sites that are needed": {"sites": True, "imports": 1.0, "sells": True},
    "sites with no limit": {"sites": True, "most": 1e9},
}


@both_solvers
@pytest.mark.parametrize("kind", KINDS)
def test_the_plan_and_its_duals_are_optimal(kind, solver, steps):
    for seed in range(2):
        agrees(sizing(seed, **KINDS[kind]), solver)
    assert "optimal" in steps


@pytest.mark.parametrize("gap", [1e-6, 1e-2])
@pytest.mark.parametrize(("seed", "sells", "solver"), [(7, False, "highs"), (3, True, "scip")])
def test_a_billionth_of_a_site_builds_nothing(seed, sells, solver, gap):
    problem = sizing(seed, sites=True, most=1e9, sells=sells)
    found = solved(problem, solver, gap)
    assert found.status == "optimal" and is_a_plan(problem, found.x)
    assert found.objective == pytest.approx(enumerated_optimum(problem), rel=2 * gap)


@both_solvers
@pytest.mark.parametrize("sites", [False, True])
def test_sizes_that_cannot_meet_the_load_are_infeasible(solver, sites, steps):
    assert solved(sizing(0, most=1.0, sites=sites, imports=0.5), solver).status == "infeasible"
    assert steps == ["infeasible"]


@both_solvers
def test_a_ray_beside_the_hubs_is_unbounded(solver, steps):
    problem = sizing(0)
    problem.cost[UNITS], problem.columns.upper[UNITS] = -1.0, np.inf
    assert solved(problem, solver).status == "unbounded" and steps


@pytest.mark.parametrize("kind", ["plain", "a limit on imports", "sales", "sites"])
def test_cuts_that_stall_give_way_to_the_whole_lp(kind, steps, monkeypatch):
    monkeypatch.setattr(in_out, "MAX_STEPS", 2)
    agrees(sizing(3, **KINDS[kind]))
    assert "unfinished" in steps


@both_solvers
def test_a_long_row_is_led_and_not_cut(solver, steps, monkeypatch):
    led, lead = [], master.lead_near_the_optimum
    monkeypatch.setattr(crossover, "LONG_ROW", UNITS + 2)
    monkeypatch.setattr(master, "lead_near_the_optimum", lambda *a: led.append(lead(*a)) or led[-1])
    agrees(sizing(1, most=1e9, imports=1.0), solver)
    assert any(led) and not steps


@pytest.mark.parametrize("sites", [False, True])
@pytest.mark.parametrize("solves", [1, 4, 12])
def test_a_run_that_is_stopped_claims_nothing_false(sites, solves, monkeypatch):
    problem, calls, relaxation = sizing(1, sites=sites), [], master.Master._solve_relaxation

    def interrupted(self, fixed):
        calls.append(fixed)
        self._engine.clock.interrupted |= len(calls) == solves
        return relaxation(self, fixed)

    monkeypatch.setattr(master.Master, "_solve_relaxation", interrupted)
    found, expected = solved(problem), optimum(problem)
    assert found.status == "limit" if len(calls) >= solves else found.objective == near(expected)
    assert found.bound is None or found.bound <= expected + 1e-6
    assert found.x is None or is_a_plan(problem, found.x)


WITH_A_BLOCK = """
set units = 1..2
set hours = 1..8
param load[hours] = {load}
param share[units, hours] = {share}
param price[units] = {price}
var cap[units] in 0..60
var site[units]: binary
var made[units, hours] >= 0
var bought[hours] >= 0
sited[k in units]: cap[k] <= 60 * site[k]
limited[k in units, t in hours]: made[k, t] <= share[k, t] * cap[k]
met[t in hours]: sum(made[k, t] for k in units) + bought[t] == load[t]
uncertainty faults {{
    var down[units]: binary
    one: sum(down[k] for k in units) <= 1
}}
robust backup against faults {{
    var given[units] >= 0
    able[k in units]: given[k] <= cap[k] - 0.7 * down[k] * cap[k]
    enough: sum(given[k] for k in units) >= 7
}}
let capital = sum(price[k] * cap[k] + 9 * site[k] for k in units)
minimize cost: capital + 4 * sum(bought[t] for t in hours)
"""


def with_a_block(folder, seed, solver):
    rng = np.random.default_rng(seed)
    load, share, price = (rng.uniform(*a) for a in ((1, 9, 8), (0.1, 1, (2, 8)), (5, 12, 2)))
    text = WITH_A_BLOCK.format(load=load.tolist(), share=share.tolist(), price=price.tolist())
    # The extensive form, over the sizes, the sites and the purchases.
    rows = np.zeros((12, 12))
    rows[:2, :2], rows[2:4, :4] = [[0.3, 1], [1, 0.3]], [[-1, 0, 60, 0], [0, -1, 0, 60]]
    rows[4:, :2], rows[4:, 4:] = share.T, np.eye(8)
    upper, cost = [60, 60, 1, 1] + [np.inf] * 8, [*price, 9, 9] + [4] * 8
    integer = np.isin(np.arange(12), [2, 3])
    whole = make(rows, [7, 7, 0, 0, *load], [np.inf] * 12, [0] * 12, upper, cost, integer)
    result = load_text(folder, text).solve(method=HUBS, solver=solver, explain=False)
    assert result.status == "optimal" and result.objective == near(optimum(whole))


@both_solvers
def test_rough_masters_end_at_the_optimum_of_the_extensive_form(tmp_path, solver, steps):
    with_a_block(tmp_path, 0, solver)
    assert steps.count("optimal") > 2
