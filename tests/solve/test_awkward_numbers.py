"""Feeders with switch-like impedances and ratings that stand for "no limit", against brute force.

`python -m benchmarks.exactness` runs thousands of the random ones.
"""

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


@both_solvers
def test_rounding_noise_as_a_rows_only_continuous_term_is_harmless(tmp_path, solver):
    text = """
        var x in 0..4
        var n: integer in 0..9
        noisy: n + sin(3.141592653589793) * x >= 2.5
        plain: x >= 1
        minimize cost: x + n
    """
    assert load_text(tmp_path, text).solve(solver=solver).objective == near(4)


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
