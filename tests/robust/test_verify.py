import json

import pytest

import mgdsl
from tests.support.running import EXAMPLES, PUBLISHED, both_solvers, load_text, near

FIRST = mgdsl.load(EXAMPLES / "first.mgp")
LOCATION = mgdsl.load(PUBLISHED / "location.mgp")


def verify(model, folder, name, text, **options):
    (folder / name).write_text(text, encoding="utf-8")
    return model.verify(folder / name, **options)


@pytest.mark.parametrize(
    ("name", "text"),
    [
        ("plan.csv", "unit,build\n2,1\n3,1\n4,1\n"),
        ("plan.csv", "k\n2\n3\n4\n"),
        ("plan.csv", "variable;k;value\nbuild;2;1\nbuild;3;1\nbuild;4;1\n"),
        ("plan.mgp", "build = [0, 1, 1, 1]"),
        ("plan.txt", "# mine\nbuild[2] = 1\nbuild[3..4] = 1"),
        ("plan.txt", "build = {2, 3, 4}"),
        ("plan.txt", "build = {1: 0, {2..4}: 1}"),
    ],
)
def test_a_typed_plan_is_costed(tmp_path, name, text):
    result = verify(FIRST, tmp_path, name, text)
    assert result.robust and result.objective == near(15000 + 300 * 420)


@both_solvers
@pytest.mark.parametrize("exhaustive", [False, True])
def test_a_failing_plan_shows_its_worst_scenario(tmp_path, exhaustive, solver):
    result = verify(
        FIRST, tmp_path, "p.mgp", "build = {1, 2, 3}", exhaustive=exhaustive, solver=solver
    )
    (scenario,) = result.to_dict()["scenarios"]
    assert not result.robust and scenario["uncertain"]["down"]["value"] == [0, 0, 1, 0]
    assert [(e["name"], e["amount"], e["unit"]) for e in scenario["unmet"]] == [("load", -20, "kW")]


def test_exhaustive_never_dualizes(tmp_path, monkeypatch):
    for module in ("slack", "counterpart"):
        monkeypatch.setattr(f"mgdsl.reformulate.{module}.dualize", None)
    model = mgdsl.load(PUBLISHED / "location_binary.mgp")
    # From site 1 alone, the costliest surge is customer 2's, at 33 each.
    result = verify(model, tmp_path, "p.mgp", "open = {1}\ncapacity[1] = 740", exhaustive=True)
    assert result.objective == near(400 + 18 * 740 + 22 * 206 + 33 * 314 + 24 * 220)


def test_a_first_stage_row_or_bound_that_is_broken_is_named(tmp_path):
    result = verify(LOCATION, tmp_path, "p.mgp", "open = [0.5, 0, 0]\ncapacity = [400, 0, 400]")
    unmet = {(each["name"], *each["index"]): each["amount"] for each in result.to_dict()["unmet"]}
    assert not result.robust and unmet == {("only_if_open", 3): 400, ("open", 1): 0.5}


def test_a_saved_plan_holds_for_its_own_set_and_fails_a_wider_one(tmp_path):
    mgdsl.load(EXAMPLES / "ieee33.mgp", ["islands=1"]).solve().save(tmp_path)
    same = mgdsl.load(EXAMPLES / "ieee33.mgp", ["islands=1"]).verify(tmp_path / "result.json")
    assert same.robust and same.objective == near(1567006.190)
    wider = mgdsl.load(EXAMPLES / "ieee33.mgp")
    found = [wider.verify(tmp_path, exhaustive=each).to_dict() for each in (False, True)]
    assert [each["status"] for each in found] == ["infeasible"] * 2
    assert all(each["scenarios"][0]["unmet"][0]["name"].endswith("_balance") for each in found)
    assert wider.verify(tmp_path / "values" / "build.csv").status == "infeasible"


def test_a_planners_table_may_list_sites_in_any_order_of_columns(tmp_path):
    sites = "Bus,DER\n8,DG\n15,DG\n20,DG\n24,DG\n23,DG\n31,DG\n"
    result = verify(mgdsl.load(EXAMPLES / "ieee33.mgp", ["islands=5"]), tmp_path, "p.csv", sites)
    assert result.robust and result.values["count"].values.tolist() == [6, 0, 0, 0]


@pytest.mark.parametrize(
    ("name", "text", "complaint"),
    [
        ("p.mgp", "biuld = 1", r"p.mgp:1:1.*no first-stage variable `biuld`.*build"),
        ("p.mgp", "build[9] = 1", r"p.mgp:1:.*no entry build\[9\]"),
        ("p.mgp", "build[1] = 1\nbuild[1] = 0", r"p.mgp:2:.*twice"),
        ("p.mgp", "build = [1, 1]", "has 2 values, and build takes 4"),
        ("p.mgp", "build[1] = 1 kW", "has no unit"),
        ("p.mgp", "build[1] = 1 + 1", "no formulas"),
        ("p.mgp", "", "holds no plan"),
        ("p.csv", "k,build\n1,\n", r"p.csv:2:2"),
        ("p.csv", "a,b\nx,y\n", "fit no variable"),
        ("p.json", "{", "not JSON"),
        ("p.json", json.dumps({"format": 1, "values": {"build": {"value": 3}}}), "damaged"),
        ("p.json", json.dumps({"format": 99, "values": {}}), "format 99"),
    ],
)
def test_a_bad_plan_gets_a_located_error(tmp_path, name, text, complaint):
    with pytest.raises(mgdsl.ModelError, match=complaint):
        verify(FIRST, tmp_path, name, text)


@both_solvers
def test_a_plan_that_leaves_an_endless_gain_open_is_not_called_failing(tmp_path, solver):
    text = """var size in 0..9
        var sales >= 0
        uncertainty load { var u in 1..3 }
        robust holds against load { enough: size >= u }
        maximize gain: sales - size
    """
    model = load_text(tmp_path, text)
    with pytest.raises(mgdsl.ModelError, match=r"model.mgp:2:.*leaves sales open, which can rise"):
        verify(model, tmp_path, "p.mgp", "size = 3", solver=solver)
    assert verify(model, tmp_path, "p.mgp", "size = 2", solver=solver).status == "infeasible"
