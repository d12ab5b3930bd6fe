"""Faults that other tools have had. Each expected value is worked out by hand."""

from itertools import product

import pytest

import mgdsl
from tests.support.running import CASES, PUBLISHED, both_solvers, load_text, near

pytestmark = both_solvers
LOCATION = (PUBLISHED / "location.mgp").read_text(encoding="utf-8")
BY_DUAL = {"method": "textbook"}  # which never lists the vertices


def edited(text, *changes):
    for old, new in changes:
        assert old in text
        text = text.replace(old, new)
    return text


SUPPLY = "sum(ship[i, j] for j in customers) <= capacity[i]"
SAME_PLAN = {
    "row negated": ([(SUPPLY, "-sum(ship[i, j] for j in customers) >= -capacity[i]")], 33680),
    "equality": ([(">= base_demand[j]", "== base_demand[j]")], 33680),
    "inner sense": (
        [("minimize shipping: ", "maximize shipping: -"), ("+ worst(", "- worst(")],
        33680,
    ),
    "outer sense": (
        [("minimize cost:\n    ", "maximize cost: -"), ("+ worst(", "- worst(")],
        -33680,
    ),
    "negative cost": ([("minimize shipping: ", "minimize shipping: -1e5 + ")], 33680 - 1e5),
    "bound as row": (
        [
            (
                "customers] >= 0\n",
                "customers]\n    sign[i in sites, j in customers]: ship[i, j] >= 0\n",
            )
        ],
        33680,
    ),
}


@pytest.mark.parametrize("name", SAME_PLAN)
def test_signs_bounds_and_constants_survive_the_dual(tmp_path, name, solver):
    changes, expected = SAME_PLAN[name]
    result = load_text(tmp_path, edited(LOCATION, *changes)).solve(solver=solver, **BY_DUAL)
    assert result.objective == near(expected)
    assert result.values["open"].values.tolist() == [1, 0, 1]


@pytest.mark.parametrize("method", ["auto", "textbook"])
@pytest.mark.parametrize("extra", ["", "cap: sum(chain[k] for k in 1..6) <= 1e9"])
def test_a_tiny_slack_does_not_hide_a_large_cost(tmp_path, extra, method, solver):
    text = (CASES / "trap_large_dual.mgp").read_text(encoding="utf-8")
    changes = [("1..4", "1..6"), ("2..4", "2..6"), ("chain[4]", "chain[6]"), ("0.001", "1e-7")]
    model = load_text(tmp_path, edited(text, *changes, ("    plain:", f"{extra}\nplain:")))
    try:
        assert model.solve(solver=solver, method=method).objective == near(1000)
    except mgdsl.ModelError as refusal:
        assert extra and "too sensitive to seed" in str(refusal)


def test_a_large_dual_that_only_a_pair_of_events_shows(tmp_path, solver):
    text = """
        uncertainty event {
            var hit[1..6]: binary
            two: sum(hit[k] for k in 1..6) <= 2
        }
        robust repair against event {
            var direct >= 0
            var part[1..2] >= 0
            var chain[1..6] >= 0
            plain: direct >= 250 * (hit[1] + hit[2])
            half[k in 1..2]: part[k] >= 1e-7 * hit[k + 3]
            seed: chain[1] >= part[1] + part[2] - 1e-7
            grow[k in 2..6]: chain[k] >= 100 * chain[k - 1]
            minimize damage: direct + chain[6]
        }
        minimize cost: worst(damage)
    """
    assert load_text(tmp_path, text).solve(solver=solver).objective == near(1000)


def test_an_uncertain_equality_needs_recourse(tmp_path, solver):
    text = """
        var x >= 0
        {first}
        uncertainty range {{ var u in 1..3 }}
        robust follow against range {{
            {second}
            same: y == u
            below: y <= x
        }}
        minimize size: x
    """
    waits = load_text(tmp_path, text.format(first="", second="var y >= 0"))
    assert waits.solve(solver=solver).objective == near(3)
    fixed = load_text(tmp_path, text.format(first="var y >= 0", second=""))
    assert fixed.solve(solver=solver).status == "infeasible"


def test_integer_recourse_is_neither_relaxed_nor_tried_at_vertices_alone(tmp_path, solver):
    text = """
        uncertainty range {{ var u{kind} }}
        robust round against range {{
            var b: binary
            var s >= 0
            above: s >= u / {steps} - b
            below: s >= b - u / {steps}
            minimize miss: s
        }}
        minimize cost: worst(miss)
    """
    grid = load_text(tmp_path, text.format(kind=": integer in 0..10", steps=10))
    assert grid.solve(solver=solver).objective == near(0.5)
    with pytest.raises(
        mgdsl.ModelError, match=r"model.mgp:4:.*integer recourse `b`.*make `u` integer"
    ):
        load_text(tmp_path, text.format(kind=" in 0..1", steps=1)).solve(solver=solver)


@pytest.mark.parametrize("method", ["auto", "extensive"])
def test_master_and_separation_read_a_scenario_alike(tmp_path, method, solver):
    text = """
        var a in 0..1000
        var b in 0..1500
        both: a + b <= 1750
        uncertainty wood {
            var y in 0..1
            var z in 0..1
            budget: y + z <= 1.5
        }
        robust supply against wood { enough: 4 * (1 + 0.2 * y) * a + 2 * (1 + 0.2 * z) * b <= 4800 }
        maximize profit: 12 * a + 9 * b
    """
    assert load_text(tmp_path, text).solve(solver=solver, method=method).objective == near(16650)


@pytest.mark.parametrize("gap", [0, 1e-6, 1e-4])
def test_an_incumbent_is_not_taken_for_a_bound(tmp_path, gap, solver):
    weights = [23, 31, 29, 44, 53, 38, 63, 85, 89, 82, 17, 41, 77, 59]
    values = [92, 57, 49, 68, 60, 43, 67, 84, 87, 72, 31, 55, 91, 66]

    def total(numbers, picks):
        return sum(number * pick for number, pick in zip(numbers, picks, strict=True))

    best = 1e7 + max(
        total(values, p) for p in product((0, 1), repeat=14) if total(weights, p) <= 300
    )
    text = f"""
        param weight[1..14] = {weights}
        param value[1..14] = {values}
        var take[1..14]: binary
        room: sum(weight[k] * take[k] for k in 1..14) <= 300
        maximize worth: 1e7 + sum(value[k] * take[k] for k in 1..14)
    """
    result = load_text(tmp_path, text).solve(solver=solver, gap=gap)
    assert result.objective <= best <= result.bound + 1e-6
    assert result.gap == pytest.approx((result.bound - result.objective) / result.objective)
    assert result.gap <= max(gap, 1e-9)


def test_duals_are_right_after_presolve(tmp_path, solver):
    text = "var x\nlow: -x <= 1\nhigh: x <= 1\nmaximize most: x"
    duals = load_text(tmp_path, text).solve(solver=solver).duals
    assert (duals["low"].item(), duals["high"].item()) == (0, 1)


def test_duals_are_dantzigs(solver):
    duals = mgdsl.load(PUBLISHED / "transport.mgp").solve(solver=solver).duals
    assert duals["deliver"].values == pytest.approx([0.225, 0.153, 0.126])


def test_each_scenario_shows_its_own_best_recourse(tmp_path, solver):
    text = """
        var x in 0..2
        uncertainty demand { var high: binary }
        robust cover against demand {
            var s  # with no bound on the cost, the master begins with the cheap scenario
            let d = 1 + 2 * high
            some: s >= 0
            short: s >= d - x
            minimize late: 10 * s
        }
        minimize cost: x + worst(late)
    """
    result = load_text(tmp_path, text).solve(solver=solver)
    assert result.objective == near(12)
    shown = {each.values["d"].item(): each.values["s"].item() for each in result.scenarios}
    assert shown == {1: 0, 3: 1}
    assert [each.objective for each in result.scenarios if each.worst] == [10]


@pytest.mark.parametrize("big", ["1e6", "1e9"])
def test_a_large_big_m_lets_nothing_trickle(tmp_path, big, solver):
    text = (CASES / "trap_trickle.mgp").read_text(encoding="utf-8").replace("1e6", big)
    assert load_text(tmp_path, text).solve(solver=solver).objective == near(1001)


def test_many_large_big_ms_do_not_hide_one_small_demand(tmp_path, solver):
    text = """
        var open[1..40]: binary
        var sent[1..40] >= 0
        gate[k in 1..40]: sent[k] <= 1e10 * open[k]
        demand: sum(sent[k] for k in 1..40) >= 1
        minimize cost: sum((100 + k) * open[k] + sent[k] for k in 1..40)
    """
    assert load_text(tmp_path, text).solve(solver=solver).objective == near(102)


def test_numbers_beyond_floating_point_are_refused_at_their_line(tmp_path, solver):
    text = "var b: binary\nvar y >= 1\ngate: y <= 1e17 * b\nminimize cost: b + y"
    with pytest.raises(mgdsl.ModelError, match=r"model.mgp:3:.*orders of magnitude"):
        load_text(tmp_path, text).solve(solver=solver)


@pytest.mark.parametrize("method", ["auto", "textbook"])
@pytest.mark.parametrize(
    ("declared", "demand", "expected"),
    [
        (
            "var u[1..8] in 0..1e9\nbudget: sum(k * u[k] for k in 1..8) <= 3.3",
            "u[1] + 3 * u[2]",
            4.95,
        ),
        ("var u[1..2]: integer in 0..1e9\nbudget: u[1] + u[2] <= 3", "u[1] + 2 * u[2]", 6),
        ("var u[1..2] in 1000000..1000001", "u[1] - u[2]", 1),
        ("var u[1..2] >= 2e6\nsum_: u[1] + u[2] <= 4000001", "u[1] - u[2]", 1),
    ],
)
def test_wide_or_far_bounds_do_not_hide_a_sets_small_moves(
    tmp_path, declared, demand, expected, method, solver
):
    text = f"""
        var x >= 0
        uncertainty moves {{ {declared} }}
        robust cover against moves {{
            var y >= 0
            between: {demand} <= y <= x
        }}
        minimize size: x
    """
    assert load_text(tmp_path, text).solve(solver=solver, method=method).objective == near(expected)


def test_a_steep_ray_is_neither_infeasible_nor_optimal(tmp_path, solver):
    text = "var x[1..3]: integer >= 0\nup[k in 1..2]: x[k + 1] >= 1e5 * x[k]\nmaximize low: x[1]"
    try:
        assert load_text(tmp_path, text).solve(solver=solver).status == "unbounded"
    except mgdsl.ModelError as refusal:
        assert "no answer can be proved" in str(refusal)


@pytest.mark.parametrize("method", ["auto", "extensive"])
def test_large_rows_of_integers_are_met_to_the_unit(tmp_path, method, solver):
    spent = "50_000_001 * pick[1] + 50_000_000 * pick[2] <= 1e8"
    chosen = f"var pick[1..2]: binary\nbudget: {spent}\n"
    total = "pick[1] + pick[2]"
    plan = f"{chosen}maximize most: {total}"
    attack = f"uncertainty two {{\n{chosen}}}\nrobust r against two {{ minimize hits: {total} }}\n"
    for text in (plan, attack + "minimize least: worst(hits)"):
        assert load_text(tmp_path, text).solve(solver=solver, method=method).objective == 1


def test_a_cap_below_the_least_cost_is_explained_by_a_scenario(tmp_path, solver):
    """No recourse costs under 1,000, which the master knows before it has seen any scenario."""
    text = """
        var order in 0..100
        uncertainty season { var demand in 5..95 }
        robust restock against season {
            var rushed >= 0
            cover: order + rushed >= demand
            minimize late_cost: 1000 + 80 * rushed
        }
        cap: worst(late_cost) <= 800
        minimize cost: 50 * order
    """
    explanation = load_text(tmp_path, text).solve(solver=solver).to_dict()["explanation"]
    assert len(explanation["scenarios"]) == 1
    assert {each["name"] for each in explanation["conflict"]} == {"cap", "late_cost"}
