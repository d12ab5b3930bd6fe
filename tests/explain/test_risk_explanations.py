"""Why a model, or a given plan, fails on a measure, a price or a convex term."""

from math import sqrt

import pytest

from tests.support.risk_models import BALL, DISC, PRICES, SHOP, YEARS
from tests.support.running import load_text, near

SCARCE = SHOP.replace("var stock >= 0", "var stock in 0..25\nvar idle in 1..2")


def explained(tmp_path, text):
    result = load_text(tmp_path, text).solve()
    why = result.to_dict()["explanation"]
    assert result.status == "infeasible" and why["minimal"]
    shortfalls = {each["name"]: each["shortfall"] for each in why["conflict"]}
    return result, why, shortfalls


def remedies(why):
    return {each["name"]: each["enough"] for each in why["remedies"]}


def unmet(tmp_path, text, plan, **options):
    (tmp_path / "plan.txt").write_text(plan)
    result = load_text(tmp_path, text).verify(tmp_path / "plan.txt", **options)
    document = result.to_dict()
    assert result.status == "infeasible" and not result.robust
    found = [each for holder in (document, *document["scenarios"]) for each in holder["unmet"]]
    return result, {each["name"]: each["amount"] for each in found}


def test_a_limit_on_a_cvar_conflicts_with_its_block(tmp_path):
    # With 25 in stock the CVaR is 0.8 * 3 * 15 = 36, and it is 12 with 35.
    result, why, short = explained(tmp_path, SCARCE + "param cap = 12\nc: cvar(loss, 0.75) <= cap")
    assert short == near({"c": 24, "stock": 10}) and why["scenarios"] == []
    assert [each["name"] for each in why["blocks"]] == ["sales"]
    assert remedies(why)["cap"] == near(36)
    assert "the robust block sales" in str(result) and "robust block sales" in result._repr_html_()


def test_a_model_that_fails_without_its_measures_names_a_scenario(tmp_path):
    _, why, short = explained(tmp_path, SCARCE.replace("short >= 0", "short in 0..5"))
    assert short == near({"stock": 10, "meet": 10, "short": 10}) and "blocks" not in why
    assert why["scenarios"][0]["uncertain"]["comes"]["value"] == [0, 0, 1]


def test_only_the_entries_in_conflict_are_named(tmp_path):
    # The second year needs 10 to halve its mean rent of 8.
    limits = "c[y in years]: expected(rent[y]) <= 4\nroom: added[2] <= 6\n"
    _, why, short = explained(tmp_path, YEARS + limits)
    assert [each["name"] for each in why["blocks"]] == ["operation[2]"]
    assert why["conflict"][0]["index"] == [[2]] and short == near({"c": 1.6, "room": 4})


def test_a_limit_at_uncertain_prices_names_no_false_scenario(tmp_path):
    _, why, short = explained(tmp_path, PRICES + "c: worst(bill) <= 1.2")
    assert short == near({"c": 0.3}) and why["scenarios"] == []


def test_a_row_over_a_ball_conflicts_as_its_block(tmp_path):
    _, why, short = explained(tmp_path, BALL.replace("most }", "10 }") + "c: x + y >= 8")
    assert short == pytest.approx({"c": 8 - 20 / (2 + sqrt(0.5))}, rel=1e-3)
    assert [each["name"] for each in why["blocks"]] == ["safe"]


def test_a_conflict_through_a_norm_names_only_stated_constraints(tmp_path):
    _, _, short = explained(tmp_path, DISC.replace("<= radius", "<= 5") + "c: 3 * x + 4 * y >= 30")
    assert short == pytest.approx({"disc": 1, "c": 5}, rel=1e-3)


def test_an_unbounded_model_names_no_helper_variable(tmp_path):
    result = load_text(tmp_path, "var x\nmaximize gain: 2 * x - abs(x)").solve()
    assert [each["name"] for each in result.to_dict()["explanation"]["unbounded"]] == ["x"]


@pytest.mark.parametrize("exhaustive", [False, True])
def test_a_plan_that_breaks_a_limit_on_an_expectation(tmp_path, exhaustive):
    text = SHOP + "c: expected(loss) <= 6"
    result, amounts = unmet(tmp_path, text, "stock = 20", exhaustive=exhaustive)
    assert amounts == near({"c": 6})
    assert "expected(loss) = 12, under its worst distribution" in str(result)


@pytest.mark.parametrize(
    ("plan", "expected"),
    [
        ("x = 12\ny = 0", {"disc": 7, "far": 140, "square": 44}),
        ("x = 4\ny = 4", {"disc": sqrt(32) - 5}),
    ],
)
def test_a_plan_breaks_the_constraint_that_holds_a_convex_term(tmp_path, plan, expected):
    text = DISC + "far: 10 * (abs(x - y) + max(x, 2)) <= 100\nsquare: x ^ 2 <= 100"
    assert unmet(tmp_path, text, plan)[1] == near(expected)


def test_a_scenario_breaks_the_constraint_that_holds_a_convex_term(tmp_path):
    text = """\
var room >= 0
uncertainty wind { var gust in 0..1 }
robust hold against wind {
    var sway in 3..4
    var lean in 1..2
    fits: 10 * max(abs(sway - lean) + 2 * lean, 1) + 10 * abs(lean) + gust <= room
}
minimize cost: room
"""
    # The least of the left side is 10 * (2 + 2) + 10 + 1.
    assert unmet(tmp_path, text, "room = 35")[1] == near({"fits": 16})


def test_failures_in_many_blocks_are_counted(tmp_path):
    text = YEARS.replace("= 3", "= 14").replace("rented >= 0", "rented in 0..5")
    result, _ = unmet(tmp_path, text, "added[1] = 10")
    assert str(result).count("The worst scenario of") == 8
    assert "6 more blocks (the plan fails in 5 of them)" in str(result)
    assert "It also fails in operation[14]." in result._repr_html_()
