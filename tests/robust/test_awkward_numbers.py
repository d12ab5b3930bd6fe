"""Feeders with switch-like impedances and ratings that stand for "no limit", against brute force.

`python -m benchmarks.exactness` runs thousands of the random ones.
"""

from dataclasses import replace

import numpy as np
import pytest

import mgdsl
from tests.support.awkward import VARIANTS, awkward_feeder, source
from tests.support.awkward_optimum import optimum
from tests.support.running import CASES, both_solvers, load_text, near


@pytest.mark.parametrize("seed", range(3 * len(VARIANTS)))
def test_a_random_awkward_feeder_equals_brute_force(tmp_path, seed):
    feeder = awkward_feeder(seed)
    model, expected = load_text(tmp_path, source(feeder)), optimum(feeder)
    for solver in ("highs", "scip"):
        result = model.solve(solver=solver, explain=False)
        assert result.status == ("optimal" if np.isfinite(expected) else "infeasible")
        assert result.status == "infeasible" or result.objective == near(expected)


@pytest.mark.parametrize("seed", [5, 11, 317])
def test_also_with_voltage_limits_that_stand_for_none(tmp_path, seed):
    feeder = replace(awkward_feeder(seed), band=1.0)
    assert load_text(tmp_path, source(feeder)).solve().objective == near(optimum(feeder))


@both_solvers
@pytest.mark.parametrize("exhaustive", [False, True])
def test_the_right_plan_is_verified_across_switches(tmp_path, exhaustive, solver):
    (tmp_path / "plan.mgp").write_text("build[BS] = {3, 6}\nbuild[PV] = {4, 5}\nharden[1, 3] = 0")
    model = mgdsl.load(CASES / "switches_of_a_micro_ohm.mgp")
    result = model.verify(tmp_path / "plan.mgp", exhaustive=exhaustive, solver=solver)
    assert result.robust and result.objective == near(31635.34741)


@both_solvers
def test_a_wide_gap_still_has_a_true_bound(solver):
    result = mgdsl.load(CASES / "switches_and_growth.mgp").solve(solver=solver, gap=0.01)
    assert result.bound <= 48653.11 and 48653.10 <= result.objective <= 48653.11 / 0.99


@both_solvers
def test_a_tiny_coefficient_that_matters_is_kept(tmp_path, solver):
    """The two rows leave no scaling in which 1e-12 is ordinary, yet x = 5e11 makes it 0.5."""
    text = """
        var x in 0..5e11
        var y >= 0
        var b: binary
        tiny: y + 1e-12 * x >= 1
        plain: y + x >= 1 + b
        minimize cost: y - b
    """
    assert load_text(tmp_path, text).solve(solver=solver).objective == near(-0.5)


# A pump's Wh costs more than it earns. The risks cost 5 and 5,000 unless they are covered.
COSTLY = {
    """
    var pump: Wh in 0..5 Wh
    var plant: TWh in 0..1 TWh
    var bought: TWh in 0..2 TWh
    supply: bought >= pump + plant
    cap: plant / (1 TWh) + pump / (1 Wh) <= 5
    maximize gain: 100 $/Wh * pump - 200 $/Wh * bought
    """: 0,
    """
    var x in 0..10
    uncertainty risk { var u in 0..1 }
    robust cover against risk {
        var y in 0..10
        var w in 0..10
        needed: y >= 1e-10 * u + w - 1e-10 * x
        room: w + y <= 10
        minimize later: 5e10 * y + w
    }
    minimize cost: x + worst(later)
    """: 1,
    """
    var hardened: binary
    var risk in 0..1
    var other in 0..1
    left: risk >= 5e-12 * (1 - hardened) + other
    minimize cost: 1000 * hardened + 1e15 * risk + other
    """: 1000,
}


@both_solvers
@pytest.mark.parametrize("text", COSTLY, ids=["units far apart", "in a worst case", "on a binary"])
def test_a_tiny_term_that_carries_a_large_cost_counts(tmp_path, text, solver):
    assert load_text(tmp_path, text).solve(solver=solver).objective == near(COSTLY[text])


@both_solvers
def test_two_different_big_ms_in_one_row(tmp_path, solver):
    """Opening `a` costs 3. With `b` or with neither, 0.002 or 0.003 of `y` costs 4 or 6 more."""
    text = """
        var a: binary
        var b: binary
        var x in 0..1e12
        var y in 0..1e12
        gate: x <= 1e12 * a + 2e12 * b
        least: y >= 0.002 * b
        demand: x + y == 0.003
        minimize cost: 3 * a + 2 * b + 2000 * y
    """
    assert load_text(tmp_path, text).solve(solver=solver).objective == near(3)


LOOSE = """
    var x in 0..1e9
    var y in 0..5
    follows: x <= y
    uncertainty demand { var high: binary }
    robust supply against demand {
        var sent >= 0
        var spare in 0..1
        between: 100 * high <= sent <= x + spare
    }
    minimize cost: y
"""


def test_a_conflict_names_the_stated_limit_and_not_a_tightened_one(tmp_path):
    conflict = load_text(tmp_path, LOOSE).solve().to_dict()["explanation"]["conflict"]
    assert {each["name"] for each in conflict} == {"between", "follows", "spare", "y"}


def test_a_plan_beyond_a_tightened_bound_breaks_the_stated_row(tmp_path):
    (tmp_path / "plan.mgp").write_text("x = 1000\ny = 5")
    unmet = load_text(tmp_path, LOOSE).verify(tmp_path / "plan.mgp").to_dict()["unmet"]
    assert [(each["name"], each["amount"]) for each in unmet] == [("follows", 995)]
