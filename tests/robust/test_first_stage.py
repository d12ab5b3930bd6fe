"""`customize` extends the linopy first stage, and what it adds is part of the robust solve."""

import json

import numpy as np
import pandas as pd
import pytest
import xarray as xr

import mgdsl
from tests.support.running import EXAMPLES, both_solvers, load_text, near
from tests.support.two_stage import SETS, brute_force, random_model, source

# Two depots must together cover a demand of up to 30 kW, and each kW that is short costs 3. A kW
# costs 1 at a and 2 at b, on top of a fixed 5. So the optimum stocks 20 and 10, and costs 45.
DEPOTS = """
    set depots = {"a", "b"}
    param most: kW = 0.02 MW
    var stock[depots]: kW in 0 kW..most
    var spare: integer in 0..3
    let total: kW = sum(stock[d] for d in depots)
    space: total <= 35 kW
    uncertainty market { var demand: kW in 10 kW..30 kW }
    robust cover against market {
        var short: kW >= 0 kW
        lack: short >= demand - total
        minimize late: 3 * short / (1 kW)
    }
    minimize cost: 5 + (stock["a"] + 2 * stock["b"]) / (1 kW) + worst(late)
"""


@pytest.fixture
def depots(tmp_path):
    return load_text(tmp_path, DEPOTS)


def stock(m, depot):
    return m.variables["stock"].sel(depots=depot)


def test_six_generators_on_the_33_bus_feeder():
    """The value is that of the same constraint, stated in the model file."""

    def six(m):
        m.add_constraints(m.variables["count"].sel(ders="DG") >= 6)

    result = mgdsl.load(EXAMPLES / "ieee33.mgp").solve(customize=six)
    assert result.robust and result.objective == pytest.approx(1_606_885.03, abs=0.01)
    assert result.values["count"].sel(ders="DG") == 6


def test_it_sees_the_users_names_and_units_and_is_recorded(depots):
    seen = []
    result = depots.solve(customize=seen.append)
    (m,) = seen
    assert m.variables["stock"].upper.to_series().to_dict() == {"a": 20, "b": 20}
    assert m.constraints["space"].rhs.item() == 35
    assert result.objective == near(45) and result.to_dict()["options"]["customized"] is True
    assert "customized" not in depots.solve().to_dict()["options"]


@both_solvers
@pytest.mark.parametrize("method", ["auto", "textbook", "extensive"])
def test_added_variables_constraints_and_costs_take_part(depots, tmp_path, solver, method):
    """Opening a costs 4 and b 11. Without b: 5 + 4 + 20 + 30 = 59. With it: 45 + 15 = 60."""

    def opening_costs(m):
        sites = m.variables["stock"].indexes["depots"]
        is_open = m.add_variables(binary=True, coords=[sites], name="is_open")
        m.add_constraints(m.variables["stock"] <= 20 * is_open, name="only_if_open")
        m.objective += (pd.Series([4, 11], sites) * is_open).sum()

    result = depots.solve(solver=solver, method=method, customize=opening_costs)
    assert result.status == "optimal" and result.objective == near(59)
    assert result.values["is_open"].to_series().to_dict() == {"a": 1, "b": 0}
    assert result.values["total"].item() == near(20)

    result.save(tmp_path / "out")
    assert mgdsl.Result.load(tmp_path / "out").values.equals(result.values)
    checked = depots.verify(tmp_path / "out")
    assert checked.robust and checked.objective == near(55)
    assert "its is_open is ignored" in checked.to_dict()["assumed"][0]
    assert "lack.dual" in depots.separation(result).variables


def tighter_bound(m):
    m.variables["stock"].update(upper=12)


def doubled_objective(m):
    m.objective = 2 * m.objective.expression


def masked_and_sparse(m):
    pairs = pd.Index([("a", 1), ("b", 2)], name="pair", tupleize_cols=False)
    days = pd.date_range("2030-01-01", periods=2, name="day")
    mask = xr.DataArray([[True, False], [True, True]], [pairs, days])
    extra = m.add_variables(1, 2, coords=[pairs, days], mask=mask, name="extra")
    m.add_constraints(extra.fillna(0) >= 1.5, mask=mask, name="floor/of day")
    m.add_constraints(stock(m, "a") <= np.inf)
    m.objective += extra.fillna(0).sum()


@pytest.mark.parametrize(
    ("customize", "objective"),
    [
        (tighter_bound, 5 + 12 + 24 + 18),
        (doubled_objective, 90),
        (masked_and_sparse, 45 + 3 * 1.5),
        (lambda m: m.variables["stock"].fix(5), 5 + 15 + 60),
        (lambda m: m.add_constraints(stock(m, "a") + stock(m, "a") == 10), 5 + 5 + 40 + 15),
        (lambda m: m.add_constraints(m.variables["worst(late)"] <= 0), 45),
    ],
)
def test_other_changes(depots, tmp_path, customize, objective):
    result = depots.solve(customize=customize)
    assert result.objective == near(objective)
    result.save(tmp_path / "out")
    assert json.loads((tmp_path / "out" / "result.json").read_text())["options"]["customized"]


@pytest.mark.parametrize("goal", ["", "minimize least: x", "maximize most: 7 + x"])
def test_the_objective_may_be_replaced_in_either_sense(tmp_path, goal):
    model = load_text(tmp_path, f"var x in 1..4\nlimit: x <= 3\n{goal}")
    for sense, expected in (("max", 6), ("min", 2)):
        result = model.solve(
            customize=lambda m, s=sense: m.add_objective(2 * m["x"], overwrite=True, sense=s)
        )
        assert result.objective == near(expected)


@pytest.mark.parametrize("seed", range(8))
def test_a_tightened_random_model_equals_brute_force(tmp_path, seed):
    model = random_model(seed, SETS[seed], priced=seed % 2 == 0)
    loaded = load_text(tmp_path, source(model))
    model.x.upper[0] = cap = np.floor((model.x.lower[0] + model.x.upper[0]) / 2)
    status, objective = brute_force(model)
    result = loaded.solve(customize=lambda m: m.add_constraints(m["x0"] <= cap), explain=False)
    assert result.status == status and (objective is None or result.objective == near(objective))


def test_an_added_constraint_is_named_in_the_conflict_and_kept_in_the_remedy(depots):
    result = depots.solve(customize=lambda m: m.add_constraints(stock(m, "a") >= 26, name="big"))
    explanation = result.to_dict()["explanation"]
    conflict = {each["name"]: each for each in explanation["conflict"]}
    assert conflict.keys() == {"big", "stock"} and conflict["big"]["file"] == __file__
    assert [(each["name"], each["enough"]) for each in explanation["remedies"]] == [("most", 26)]
    assert "big" in str(result)


def test_a_tightened_bound_is_blamed_on_the_function_which_may_fail_on_other_data(depots):
    def too_much(m):
        assert m["stock"].upper.max() == 20
        m["stock"].update(lower=18)

    explanation = depots.solve(customize=too_much).to_dict()["explanation"]
    files = {each["name"]: each["file"] for each in explanation["conflict"]}
    assert files.keys() == {"stock.lower", "space"} and files["stock.lower"] == __file__


def test_only_an_unchanged_objective_keeps_its_name(depots):
    assert depots.solve(customize=tighter_bound).to_dict()["goal"]["name"] == "cost"
    assert depots.solve(customize=doubled_objective).to_dict()["goal"]["name"] == "objective"


@pytest.mark.parametrize(
    "name", ["lower", "upper", "labels", "coeffs", "vars", "sign", "rhs", "scaling", "_term"]
)
def test_a_set_may_have_a_name_that_linopy_reserves(tmp_path, name):
    text = f"""
        set {name} = 1..3
        var x[{name}] >= 0
        least[i in {name}]: x[i] >= i
        minimize cost: sum(x[i] for i in {name})
    """
    assert load_text(tmp_path, text).solve().objective == near(6)


def test_a_constraint_with_no_terms_is_not_lost(depots):
    def impossible(m):
        m.add_constraints(0 * m["spare"] >= 1, name="none")

    assert depots.solve(customize=impossible).status == "infeasible"


REFUSED = {
    r"widens the bounds of stock\[a\]": lambda m: m["stock"].update(upper=50),
    "changes the type of spare": lambda m: m["spare"].relax(),
    "changes or removes the constraint space": lambda m: m.remove_constraints("space"),
    "spare has been removed": lambda m: m.remove_variables("spare"),
    "optimistic side": lambda m: m.add_constraints(m["worst(late)"] >= 9),
    "on the optimistic side": lambda m: m["worst(late)"].update(lower=9),
    r"`worst\(late\)` on the": lambda m: setattr(m, "sense", "max"),
    "quadratic objective": lambda m: setattr(m, "objective", m["spare"] * m["spare"]),
    "SOS constraint": lambda m: m.add_sos_constraints(
        m.add_variables(0, 1, coords=[pd.Index([1, 2], name="k")], name="s"), 1, "k"
    ),
    "semi-continuous": lambda m: m.add_variables(1, 2, name="s", semi_continuous=True),
    "indicator constraint": lambda m: m.add_indicator_constraints(
        m.add_variables(binary=True, name="z"), 1, m["spare"] <= 1
    ),
    "scaling factor": lambda m: m.add_variables(0, 1, name="s", scaling=10),
    "declares `total` already": lambda m: m.add_variables(name="total"),
    "cannot be the name": lambda m: m.add_variables(name="a/b"),
    "labels of `s` along `k` repeat": lambda m: m.add_variables(
        coords=[pd.Index([1, "1"], name="k")], name="s"
    ),
    r"c\[b\] has no variable": lambda m: m.add_constraints(
        m["stock"].where(m["stock"].coords["depots"] == "a").fillna(0) >= 1, name="c"
    ),
    "not a finite number": lambda m: m.add_constraints(np.inf * m["spare"] <= 1),
}


@pytest.mark.parametrize("refusal", REFUSED)
def test_what_cannot_be_solved_exactly_is_refused_at_the_function(depots, refusal):
    with pytest.raises(mgdsl.ModelError, match=f"test_first_stage.py:.*{refusal}"):
        depots.solve(customize=REFUSED[refusal])
    assert depots.solve().objective == near(45)
