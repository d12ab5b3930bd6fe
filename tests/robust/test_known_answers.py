"""Models whose answers are published, worked out by hand, or found by a separate program."""

import csv

import pytest

import mgdsl
from tests.support.running import CASES, EXAMPLES, PUBLISHED, ROOT, both_solvers, near

with (CASES / "expected.csv").open(encoding="utf-8") as table:
    KNOWN = list(csv.DictReader(table))


@both_solvers
@pytest.mark.parametrize("case", KNOWN, ids=lambda case: f"{case['file']} {case['set']}")
def test_known_answer(case, solver):
    model = mgdsl.load(ROOT / case["file"], filter(None, case["set"].split(";")))
    if case["status"] == "error":
        with pytest.raises(mgdsl.ModelError, match="is empty"):
            model.solve(solver=solver)
        return
    result = model.solve(solver=solver, explain=False)
    assert (result.status, result.robust) == (case["status"], case["status"] == "optimal")
    if result.robust:
        assert result.objective == near(float(case["objective"]))
        assert result.gap <= 1e-6
        for each in result.iterations:
            assert each.lower is None or each.lower <= result.objective * (1 + 2e-6) + 1e-5
            assert each.upper is None or each.upper >= result.objective - 2e-6 * abs(
                result.objective
            )


@both_solvers
@pytest.mark.parametrize("method", ["textbook", "extensive"])
def test_the_named_methods_plan_the_33_bus_feeder(method, solver):
    result = mgdsl.load(EXAMPLES / "ieee33.mgp", ["islands=2"]).solve(solver=solver, method=method)
    assert result.objective == near(1579006.396)


def test_annual_costs_are_those_of_the_papers_table_4():
    cost = mgdsl.load(EXAMPLES / "ieee33.mgp", ["islands=1"]).solve().values["unit_cost"]
    found = cost.sel(ders=["WT", "PV", "BS"]).values
    assert found == pytest.approx([26291, 43818, 16003], abs=1)


def test_the_first_example():
    # Without the 200 kW unit, losing the 120 kW one leaves 160 kW. With it, the others need 180.
    result = mgdsl.load(EXAMPLES / "first.mgp").solve()
    assert result.values["build"].values.tolist() == [1, 0, 1, 1]
    assert result.objective == near(3 * 5000 + 300 * (60 + 120 + 200))


@both_solvers
def test_affine_rules_take_one_solve(solver):
    result = mgdsl.load(PUBLISHED / "inventory.mgp").solve(solver=solver)
    assert result.objective == near(44272.82749)  # as RSOME's documentation has it
    assert len(result.iterations) == 1
    assert result.to_dict()["methods"] == {"supply": "robust counterpart by duality"}
