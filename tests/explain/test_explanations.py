from dataclasses import replace

import pytest

import mgdsl
from mgdsl.robust.strategy import AUTO
from mgdsl.solvers.clock import Clock
from mgdsl.solvers.iis import minimal_subset
from tests.support.running import CASES, EXAMPLES, both_solvers, load_text, near

pytestmark = both_solvers


# An explanation stops at its time budget, and no test may depend on the machine's speed.
UNHURRIED = replace(AUTO, explanation_seconds=3600.0)


def explained(model, solver):
    result = model.solve(solver=solver, method=UNHURRIED)
    explanation = result.to_dict()["explanation"]
    conflict = {(each["kind"], each["name"]): each for each in explanation.get("conflict", [])}
    return " ".join(str(result).split()), explanation, conflict


def test_five_islands_need_five_generators(solver):
    model = mgdsl.load(EXAMPLES / "ieee33.mgp", ["islands=5", "limit[DG]=4"])
    text, explanation, conflict = explained(model, solver)
    assert "5 islands each need reactive power" in text
    assert "Only DG gives it, and limit[DG] is 4" in text
    assert "limit[DG] = 5, in place of 4" in text
    assert explanation["needs_integers"] and len(explanation["scenarios"]) == 1
    assert conflict["upper bound", "count"]["index"] == [["DG"]]
    # The least that goes without is the area of buses 20 and 21, at 40 kvar each.
    balance = conflict["constraint", "q_balance"]
    assert (balance["shortfall"], balance["unit"]) == (near(80), "kvar")


def test_two_scenarios_that_pull_apart(tmp_path, solver):
    text = """
        param band = 1 MW
        var level: kW in 0..9000 kW
        var idle in 0..5
        aside: idle <= 3
        uncertainty demand { var d: kW in 2000 kW..7000 kW }
        robust follow against demand { close: -band <= level - d <= band }
    """
    _, explanation, conflict = explained(load_text(tmp_path, text), solver)
    found = sorted(each["uncertain"]["d"]["value"][0] for each in explanation["scenarios"])
    assert found == [2000, 7000] and list(conflict) == [("constraint", "close")]
    assert conflict["constraint", "close"]["line"] == 7
    assert [(each["name"], each["enough"]) for each in explanation["remedies"]] == [("band", 2.5)]


def test_the_shortfall_and_the_remedy_of_a_bound(solver):
    model = mgdsl.load(CASES / "trap_no_recourse.mgp", ["most=1.5"])
    _, explanation, conflict = explained(model, solver)
    assert conflict["upper bound", "x"]["shortfall"] == near(0.5)
    assert explanation["remedies"][0]["enough"] == 2


def test_a_condition_that_is_off_leaves_the_blame_to_the_bound(tmp_path, solver):
    text = """
        param room = 4
        uncertainty mode { var shut: binary }
        robust pipe against mode {
            var flow[1..2] in -room..room
            stopped: shut => flow[1] == 0
            drawn: flow[1] == 7 * (1 - shut)
        }
    """
    _, explanation, conflict = explained(load_text(tmp_path, text), solver)
    assert set(conflict) == {("constraint", "drawn"), ("upper bound", "flow")}
    assert conflict["upper bound", "flow"]["shortfall"] == near(3)
    assert [(each["name"], each["enough"]) for each in explanation["remedies"]] == [("room", 7)]


TWO_OF_THREE = {
    "a product with a scenario": """
        uncertainty failure {
            var up[1..3]: binary
            two: sum(up[k] for k in 1..3) == 2
        }
        robust supply against failure {
            var made[1..3] in 0..most
            load: sum(up[k] * made[k] for k in 1..3) >= 60
        }""",
    "a product with a choice": """
        var up[1..3]: binary
        two: sum(up[k] for k in 1..3) == 2
        var made[1..3] in 0..most
        load: sum(up[k] * made[k] for k in 1..3) >= 60""",
    "a condition on a choice": """
        var up[1..3]: binary
        two: sum(up[k] for k in 1..3) == 2
        var made[1..3] in 0..most
        off[k in 1..3]: not up[k] => made[k] <= 0
        load: sum(made[k] for k in 1..3) >= 60""",
}


@pytest.mark.parametrize("form", TWO_OF_THREE)
def test_a_bound_behind_a_rewrite_is_offered_in_the_models_words(tmp_path, form, solver):
    model = load_text(tmp_path, "param most = 25" + TWO_OF_THREE[form])
    _, explanation, conflict = explained(model, solver)
    assert {name for _, name in conflict} <= {"two", "load", "made", "off"}
    assert conflict["constraint", "load"]["shortfall"] == near(10)
    assert [(each["name"], each["enough"]) for each in explanation["remedies"]] == [("most", 30)]


def test_a_bound_is_blamed_before_a_condition_that_has_copied_it(tmp_path, solver):
    text = "var open: binary\nvar flow in 0..8\nshut: not open => flow <= 0\nneed: flow >= 10"
    _, _, conflict = explained(load_text(tmp_path, text), solver)
    assert set(conflict) == {("constraint", "need"), ("upper bound", "flow")}
    assert conflict["upper bound", "flow"]["shortfall"] == near(2)


def test_a_limit_of_one_is_a_limit_all_the_same(tmp_path, solver):
    text = """
        param most: integer = 1
        var build[1..2]: binary
        var count: integer in 0..most
        counting: count == build[1] + build[2]
        both[k in 1..2]: build[k] >= 1
    """
    _, explanation, conflict = explained(load_text(tmp_path, text), solver)
    assert conflict["upper bound", "count"]["shortfall"] == near(1)
    assert [(each["name"], each["enough"]) for each in explanation["remedies"]] == [("most", 2)]


def test_integrality_alone_can_be_the_cause(tmp_path, solver):
    text = "var n: integer in 0..9\nvar m: integer in 0..9\nodd: 2 * n + 4 * m == 7\nother: n <= 8"
    _, explanation, conflict = explained(load_text(tmp_path, text), solver)
    assert explanation["needs_integers"] and list(conflict) == [("constraint", "odd")]


@pytest.mark.parametrize("kind", ["", ": integer"])
def test_an_unbounded_run_names_the_variable(tmp_path, kind, solver):
    text = f"var held in 0..4\nvar sales[1..2]{kind} >= 0\ncap: sales[1] <= held\n"
    model = load_text(tmp_path, text + "maximize gain: sales[1] + sales[2]")
    words, explanation, _ = explained(model, solver)
    assert [(each["name"], each["index"]) for each in explanation["unbounded"]] == [("sales", [2])]
    assert "sales[2] can rise without end" in words


def test_an_empty_set_names_the_constraints_that_empty_it(tmp_path, solver):
    text = """
        uncertainty storm {
            var u[1..3]: binary
            many: u[1] + u[2] + u[3] >= 2
            harmless: u[1] <= u[2] + 1
            few: u[1] + u[2] + u[3] <= 1
        }
    """
    with pytest.raises(mgdsl.ModelError) as fault:
        load_text(tmp_path, text).solve(solver=solver)
    notes = fault.value.diagnostics[0].notes
    assert [(note.message, note.span.line) for note in notes] == [("many", 4), ("few", 6)]


def test_a_conflict_that_is_not_pared_down_in_time_keeps_its_shortfalls(monkeypatch, solver):
    now = [0.0]

    def slow_search(members, fails):
        now[0] += 2000
        return minimal_subset(members, fails)

    monkeypatch.setattr(Clock, "elapsed", property(lambda clock: now[0]))
    monkeypatch.setattr("mgdsl.solvers.iis.minimal_subset", slow_search)
    model = mgdsl.load(CASES / "trap_no_recourse.mgp", ["most=1.5"])
    _, explanation, conflict = explained(model, solver)
    assert not explanation["minimal"]
    assert conflict["upper bound", "x"]["shortfall"] == near(0.5)
