"""The kinds of robust model, each with a value worked out by hand."""

from dataclasses import replace

import numpy as np
import pytest

import mgdsl
from mgdsl.robust.strategy import AUTO
from tests.support.running import PUBLISHED, both_solvers, load_text, near

SHORTAGE = """
    var stock in 0..100
    uncertainty demand { var d in 10..30 }
    robust cover against demand {
        var short >= 0
        lack: short >= d - stock
        minimize late: 3 * short
    }
"""


@both_solvers
def test_worst_in_a_constraint_and_in_a_let(tmp_path, solver):
    text = SHORTAGE + "let risk = worst(late)\nsafe: risk <= cap\nparam cap\nminimize cost: stock"
    for cap, stock, risk in ((15, 25, 15), (500, 0, 90)):
        result = load_text(tmp_path, text, f"cap={cap}").solve(solver=solver)
        assert (result.objective, result.values["risk"].item()) == (near(stock), near(risk))


@both_solvers
def test_each_block_has_its_own_adversary(tmp_path, solver):
    text = """
        uncertainty first { var a: binary }
        uncertainty second { var b in 0..2 }
        robust one against first, second {
            var y
            above: y >= 5 * a + b
            minimize high: y
        }
        robust other against first { minimize low: 7 * (1 - a) }
        minimize cost: worst(high) + worst(low)
    """
    assert load_text(tmp_path, text).solve(solver=solver).objective == near(7 + 7)


@both_solvers
def test_a_binary_may_multiply_a_bounded_recourse(tmp_path, solver):
    text = """
        var size[1..3] >= 0
        uncertainty failure {
            var down[1..3]: binary
            one: sum(down[k] for k in 1..3) <= 1
        }
        robust supply against failure {
            var made[1..3] in 0..50
            fits[k in 1..3]: made[k] <= size[k]
            load: sum((1 - down[k]) * made[k] for k in 1..3) >= 60
        }
        minimize cost: sum(size[k] for k in 1..3)
    """
    assert load_text(tmp_path, text).solve(solver=solver).objective == near(90)


@both_solvers
@pytest.mark.parametrize("recourse", ["", "var spare in 0..0"])
def test_only_some_scenario_bounds_the_master(tmp_path, recourse, solver):
    text = f"""
        var x >= 0
        uncertainty rate {{ var u[1..2]: integer in 0..2
            apart: u[1] + u[2] == 2 }}
        robust held against rate {{
            {recourse}
            limit: (u[1] - 1) * x <= 6
        }}
        maximize most: x
    """
    assert load_text(tmp_path, text).solve(solver=solver).objective == near(6)


def budget_model(rows):
    return f"""
        set items = 1..50
        param gamma
        param swing[i in items] = 10 + mod(17 * i, 23)
        param weight[i in items] = 1 + mod(7 * i, 11) / 13
        var reserve >= 0
        uncertainty demand {{
            {rows}
        }}
        robust cover against demand {{
            var sent[items] >= 0
            var bought[items] >= 0
            pool: sum(sent[i] for i in items) <= reserve
            served[i in items]: sent[i] + bought[i] >= 100 + swing[i] * up[i]
            minimize late: sum((3 + i / 100) * bought[i] for i in items)
        }}
        minimize cost: reserve + worst(late)
    """


BUDGETS = {
    "plain": "var up[items] in 0..1\nbudget: sum(up[i] for i in items) <= gamma",
    "binary": "var up[items]: binary\nbudget: sum(up[i] for i in items) <= gamma",
    "weighted": "var up[items] in 0..1\nbudget: sum(weight[i] * up[i] for i in items) <= gamma",
    "absolute": """var up[items] in -1..1
        var size[items] >= 0
        sized[i in items]: -size[i] <= up[i] <= size[i]
        budget: sum(size[i] for i in items) <= gamma""",
}


@both_solvers
@pytest.mark.parametrize(
    ("kind", "gamma"),
    [("plain", 12), ("plain", 7.3), ("binary", 20), ("absolute", 9), ("weighted", 8)],
)
def test_budgets_of_fifty(tmp_path, kind, gamma, solver):
    # Reserve is cheaper than buying, so it covers the largest total, which a greedy choice gives.
    items = np.arange(1, 51)
    swing, weight = 10 + 17 * items % 23, 1 + 7 * items % 11 / 13 * (kind == "weighted")
    order = np.argsort(-swing / weight)
    spent_before = np.cumsum(weight[order]) - weight[order]
    expected = 5000 + swing[order] @ np.clip((gamma - spent_before) / weight[order], 0, 1)
    model = load_text(tmp_path, budget_model(BUDGETS[kind]), f"gamma={gamma}")
    assert model.solve(solver=solver).objective == near(expected)


def test_a_stalled_search_over_a_small_set_ends_by_listing_it():
    result = mgdsl.load(PUBLISHED / "lots.mgp").solve(method=replace(AUTO, max_nested_size=1))
    assert result.objective == near(7185)
    assert "91 scenarios" in result.to_dict()["methods"]["restock"]


REFUSED = {
    "var u >= 0": r"model.mgp:2:.*unbounded: nothing limits u from above",
    "var u: integer in 0..9\nodd: 2 * u == 5": r"is empty: these cannot all hold in whole numbers",
    "var u in 3..2": r"is empty",
}


@both_solvers
@pytest.mark.parametrize("declared", REFUSED)
def test_empty_and_unbounded_sets_are_errors(tmp_path, declared, solver):
    text = f"uncertainty set_ {{\n{declared}\n}}\nvar x\nrobust r against set_ {{ c: x >= u }}"
    with pytest.raises(mgdsl.ModelError, match=REFUSED[declared]):
        load_text(tmp_path, text).solve(solver=solver)


def test_a_set_too_large_to_list_is_refused_by_the_extensive_form(tmp_path):
    model = load_text(tmp_path, budget_model(BUDGETS["binary"]), "gamma=20")
    with pytest.raises(mgdsl.ModelError, match="too many scenarios"):
        model.solve(method="extensive")


@pytest.mark.parametrize("solver", ["gurobi", "xpress"])
@pytest.mark.parametrize(
    ("name", "value"), [("location", 33680), ("transport", 153.675), ("lots", 7185)]
)
def test_other_solvers_work_through_linopy(name, value, solver):
    method = "textbook" if name == "location" else "auto"
    pytest.importorskip({"gurobi": "gurobipy"}.get(solver, solver))
    result = mgdsl.load(PUBLISHED / f"{name}.mgp").solve(solver=solver, method=method)
    assert result.objective == near(value)


@pytest.mark.parametrize(("name", "value"), [("location_binary", 32336), ("transport", 153.675)])
def test_the_linopy_back_end_needs_no_commercial_solver_to_be_tried(monkeypatch, name, value):
    from mgdsl.solvers.backends.through_linopy import ThroughLinopy

    def opener(solver):
        return lambda problem, clock: ThroughLinopy(solver, problem, clock)

    monkeypatch.setattr("mgdsl.solvers.engine.opener", opener)
    assert mgdsl.load(PUBLISHED / f"{name}.mgp").solve().objective == near(value)


@both_solvers
@pytest.mark.parametrize("gamma", [3, 3.7])
def test_a_binary_budget_with_no_recourse_takes_one_solve(tmp_path, gamma, solver):
    text = f"""
        set items = 1..30
        var take[items]: binary
        uncertainty swell {{
            var heavy[items]: binary
            budget: 2.5 * sum(heavy[i] for i in items) <= 2.5 * {gamma}
        }}
        robust fits against swell {{
            room: sum((10 + i * heavy[i]) * take[i] for i in items) <= 127
        }}
        maximize taken: sum(take[i] for i in items)
    """
    # The first ten weigh 100, and their three heaviest swell by 8 + 9 + 10.
    result = load_text(tmp_path, text).solve(solver=solver)
    assert (result.objective, len(result.iterations)) == (near(10), 1)
