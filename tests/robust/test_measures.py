"""Expectations and CVaRs on models whose answers are published or worked out by hand."""

from dataclasses import replace

import numpy as np
import pytest
from scipy.optimize import linprog
from scipy.sparse import block_diag, hstack, vstack
from scipy.stats import binom

import mgdsl
from mgdsl.robust.strategy import AUTO
from tests.support.running import PUBLISHED, both_solvers, load_text, near

both_ways = pytest.mark.parametrize(
    "method", [AUTO, replace(AUTO, write_out=False)], ids=["written out", "dual"]
)

# A shortage of 0, 10 or 40 comes with the probabilities 0.5, 0.4 and 0.1. Each unit short costs 5.
SHOP = """
set cases = 1..3
param odds[cases] = [0.5, 0.4, 0.1]
param need[cases] = [0, 10, 40]
param most_short = 99
var stock in 0..50
uncertainty market {
    var comes[cases]: binary
    one: sum(comes[s] for s in cases) == 1
    known[s in cases]: expected(comes[s]) == odds[s]
}
robust day against market {
    var short in 0..most_short
    cover: stock + short >= sum(need[s] * comes[s] for s in cases)
    minimize loss: 5 * short
}
"""


@both_solvers
@both_ways
def test_the_farmer_of_birge_and_louveaux(solver, method):
    result = mgdsl.load(PUBLISHED / "farmer.mgp").solve(solver=solver, method=method)
    assert result.objective == near(-108390)
    assert result.values["acres"].values == near([170, 80, 250])
    found = result.distributions["expected(loss)"].scenarios
    assert found["objective"].values == near([-48820, -109350, -167000])


@both_ways
def test_a_mean_and_its_absolute_deviation_give_the_three_point_distribution(tmp_path, method):
    """Ben-Tal and Hochman: each end gets the deviation over twice its distance, 20 / 100."""
    text = """
    var order >= 0
    uncertainty market {
        var demand in 50..150
        mean: expected(demand) == 100
        spread: expected(abs(demand - 100)) <= 20
    }
    robust sales against market { maximize revenue: 3 * min(order, demand) }
    maximize profit: expected(revenue) - order
    """
    result = load_text(tmp_path, text).solve(method=method)
    found = result.distributions["expected(revenue)"]
    assert result.objective == near(0.2 * 150 + 0.8 * 300 - 100)
    assert found.values["demand"].values @ found.scenarios["probability"].values == near(100)
    assert found.scenarios["probability"].values[0] == near(0.2)


@both_ways
@pytest.mark.parametrize(
    ("goal", "cost", "stock"),
    [
        # A unit costs 2, and saves 5 times the probability that it is needed.
        ("expected(loss)", 2 * 10 + 0.1 * 150, 10),
        ("cvar(loss, 0)", 35, 10),
        # The worst half holds the last case with the weight 0.2, and the worst fifth with 0.5.
        ("cvar(loss, 0.5)", 2 * 10 + 0.2 * 150, 10),
        ("cvar(loss, 80 %)", 2 * 40, 40),
        ("max(expected(loss), 60)", 2 * 0 + 60, 0),
    ],
)
def test_each_measure_has_its_own_plan(tmp_path, method, goal, cost, stock):
    result = load_text(tmp_path, f"{SHOP}minimize cost: 2 * stock + {goal}").solve(method=method)
    assert (result.objective, float(result.values["stock"])) == near((cost, stock))


@both_ways
def test_a_measure_that_nothing_presses_on_is_still_reported_exactly(tmp_path, method):
    text = """
    let mean = expected(loss)
    let tail = cvar(loss, 0.8)
    loose: mean <= 1000
    fixed: stock == 5
    minimize cost: stock
    """
    values = load_text(tmp_path, SHOP + text).solve(method=method).values
    assert float(values["mean"]) == near(0.4 * 25 + 0.1 * 175)
    assert float(values["tail"]) == near((25 + 175) / 2)


@both_ways
def test_a_scenario_with_no_probability_still_needs_a_recourse(tmp_path, method):
    model = load_text(
        tmp_path,
        f"{SHOP}minimize cost: 9 * stock + expected(loss)",
        "odds=[1,0,0]",
        "most_short=15",
    )
    assert model.solve(method=method).objective == near(9 * 25)


@both_solvers
@both_ways
@pytest.mark.parametrize("odds", [1e-5, 1e-7, 1e-9])
def test_a_rare_and_costly_event_counts(tmp_path, solver, method, odds):
    """The last case needs 1 / odds, so it adds 5 to the mean. Stock is too dear to help."""
    settings = (
        f"odds=[0.5,{0.5 - odds},{odds}]",
        f"need=[0,10,{1 / odds}]",
        f"most_short={2 / odds}",
    )
    model = load_text(tmp_path, f"{SHOP}minimize cost: 9 * stock + expected(loss)", *settings)
    try:
        found = model.solve(solver=solver, method=method).objective
    except mgdsl.ModelError as refusal:
        assert odds < 1e-6 and "no answer can be proved" in str(refusal)
    else:
        assert found == near(50 * (0.5 - odds) + 5)


@both_solvers
@both_ways
@pytest.mark.parametrize("odds", [1e-4, 1e-6, 1e-8, 1e-14])
def test_a_mean_that_only_rare_events_make_up_is_resolved(tmp_path, solver, method, odds):
    """Two of four parts can be protected. The dearest two lead by a thousandth."""
    text = f"""
    param harm[1..4] = [1.044, 1.246, 1.205, 1.236]
    param share[1..4] = [0.838, 0.96, 0.838, 0.816]
    var protect[1..4] in 0..1
    budget: sum(protect[i] for i in 1..4) <= 2
    uncertainty U {{
        var fails[1..4]: binary
        rare[i in 1..4]: expected(fails[i]) <= {odds} * share[i]
    }}
    robust R against U {{
        var lost[1..4] >= 0
        open[i in 1..4]: lost[i] >= fails[i] - protect[i]
        minimize loss: sum(harm[i] * lost[i] for i in 1..4)
    }}
    minimize cost: expected(loss) / {odds}
    """
    model = load_text(tmp_path, text)
    if odds < 1e-10:
        with pytest.raises(mgdsl.ModelError, match="no answer can be proved"):
            model.solve(solver=solver, method=method)
    else:
        result = model.solve(solver=solver, method=method)
        assert result.objective == near(1.044 * 0.838 + 1.236 * 0.816)
        assert model.verify(result, solver=solver).objective == near(result.objective)


@both_ways
def test_a_tiny_limit_on_a_mean_holds(tmp_path, method):
    """The last case is short by 40 less the stock, with a probability of 1e-8."""
    text = f"{SHOP}cap: expected(loss) <= 5e-7\nminimize cost: stock"
    model = load_text(tmp_path, text, "odds=[1 - 1e-8, 0, 1e-8]")
    assert model.solve(method=method).objective == near(30)


@both_solvers
def test_the_far_tail_of_a_binomial_demand_does_no_harm(tmp_path, solver):
    odds, need = binom.pmf(range(31), 30, 0.1), np.arange(31)
    model = load_text(tmp_path, f"{SHOP}minimize cost: 2 * stock + expected(loss)")
    model = model.assign(cases=range(31), odds=list(odds), need=list(need), most_short=1e9)
    least = min(2 * stock + 5 * odds @ np.maximum(need - stock, 0) for stock in need)
    assert model.solve(solver=solver).objective == near(least)


def test_probabilities_that_were_rounded_get_their_sum_shown(tmp_path):
    model = load_text(tmp_path, f"{SHOP}minimize cost: expected(loss)", "odds=0.333")
    with pytest.raises(mgdsl.ModelError, match=r"add up to 0\.999;"):
        model.solve()


COSTS = """
param price[1..3] = [1, 4, 9]
var stock >= 0
uncertainty market {{
    var comes[1..3]: binary
    {cost}
    one: sum(comes[s] for s in 1..3) == 1
    known[s in 1..3]: expected(comes[s]) == 1 / 3
}}
robust day against market {{
    var bought{kind} >= 0
    cover: stock + bought >= 2.5 * comes[2] + 4 * comes[3]
    minimize bill: cost * bought
}}
minimize total: 5 * stock + {goal}
"""
BY_LET = "let cost = sum(price[s] * comes[s] for s in 1..3)"
BY_ROW = "var cost\nd: cost == sum(price[s] * comes[s] for s in 1..3)"


@pytest.mark.parametrize("method", ["auto", "textbook"])
@pytest.mark.parametrize("cost", [BY_LET, BY_ROW], ids=["let", "equation"])
@pytest.mark.parametrize(("kind", "total"), [("", (10 + 36) / 3), (": integer", (12 + 36) / 3)])
def test_listed_scenarios_may_have_their_own_costs(tmp_path, method, cost, kind, total):
    """The first unit of stock would save (4 + 9) / 3, so none is bought."""
    model = load_text(tmp_path, COSTS.format(cost=cost, kind=kind, goal="expected(bill)"))
    result = model.solve(method=method)
    assert result.objective == near(total)
    assert model.verify(result).objective == near(total)


@pytest.mark.parametrize(("cost", "message"), [(BY_LET, "an upper bound"), (BY_ROW, "price")])
def test_their_worst_case_still_needs_bounds(tmp_path, cost, message):
    with pytest.raises(mgdsl.ModelError, match=message):
        load_text(tmp_path, COSTS.format(cost=cost, kind="", goal="worst(bill)")).solve()


@both_ways
@pytest.mark.parametrize("kind", ["", ": integer"])
def test_a_deviation_may_be_lifted_into_a_variable_with_no_bound(tmp_path, method, kind):
    """A deviation of 1 can put 1 / 5 of the probability on the demand of 10, which is 5 over."""
    text = f"""
    uncertainty market {{
        var demand{kind} in 0..10
        var far >= 0
        above: far >= demand - 5
        below: far >= 5 - demand
        spread: expected(far) <= 1
    }}
    robust day against market {{
        var short{kind} in 0..10
        cover: 7 + short >= demand
        minimize loss: 20 * short
    }}
    minimize cost: expected(loss)
    """
    assert load_text(tmp_path, text).solve(method=method).objective == near(20 * 3 / 5)


@pytest.mark.parametrize("measure", ["expected(loss)", "cvar(loss, 0.3)"])
def test_with_no_constraint_on_the_probabilities_a_measure_is_the_worst_case(tmp_path, measure):
    text = SHOP.replace("known[s in cases]: expected(comes[s]) == odds[s]", "")
    result = load_text(tmp_path, f"{text}minimize cost: 6 * stock + {measure}").solve()
    assert result.objective == near(200)
    assert result.distributions[measure].scenarios["probability"].values == near([1])


@both_ways
def test_two_measures_of_two_blocks_each_have_their_own_adversary(tmp_path, method):
    """One fears the event, whose probability is at most 0.6, and the other its absence."""
    text = """
    uncertainty coin {
        var heads: binary
        odds: 0.3 <= expected(heads) <= 0.6
    }
    robust one against coin { minimize a: 10 * heads }
    robust other against coin { maximize b: 100 * heads }
    minimize cost: expected(a) - expected(b)
    """
    assert load_text(tmp_path, text).solve(method=method).objective == near(6 - 30)


@both_ways
@pytest.mark.parametrize("goal", ["expected(loss)", "worst(loss)"])
def test_constraints_that_no_distribution_meets_are_named(tmp_path, method, goal):
    text = f"""{SHOP}
    uncertainty market {{
        idle: expected(comes[1]) <= 0.9
        low: expected(sum(need[s] * comes[s] for s in cases)) <= 7
    }}
    minimize cost: stock + {goal}
    """
    with pytest.raises(mgdsl.ModelError) as raised:
        load_text(tmp_path, text).solve(method=method)
    (found,) = raised.value.diagnostics
    assert "no probability distribution on `market`" in found.message
    assert [note.message.split("[")[0] for note in found.notes] == ["known", "low"]


def test_a_mean_outside_a_continuous_set_is_an_error(tmp_path):
    text = """
    uncertainty box {
        var u[1..9] in 0..1
        budget: sum(u[i] for i in 1..9) <= 4
        mean[i in 1..9]: expected(u[i]) >= 0.5
    }
    robust r against box { minimize c: u[1] }
    minimize cost: expected(c)
    """
    with pytest.raises(mgdsl.ModelError, match="no probability distribution"):
        load_text(tmp_path, text).solve()


@both_ways
def test_an_expectation_can_be_unbounded_where_the_worst_case_is_not(tmp_path, method):
    text = """
    var bet >= 0
    param odds = 0.5
    uncertainty coin {
        var heads: binary
        fair: expected(heads) == odds
    }
    robust game against coin { maximize gain: (3 * heads - 1) * bet }
    maximize profit: expected(gain)
    """
    assert load_text(tmp_path, text).solve(method=method).status == "unbounded"
    assert load_text(tmp_path, text, "odds=0.3").solve(method=method).objective == near(0)


def test_a_convex_term_of_the_plan_has_its_true_value_in_a_block(tmp_path):
    text = """
    var x in 1..5
    let both = x ^ 2 + abs(x - 3)
    loose: both <= 9
    uncertainty U { var u in 0..1 }
    robust R against U { minimize c: u + both }
    let shown = worst(c)
    minimize cost: x
    """
    assert float(load_text(tmp_path, text).solve().values["shown"]) == near(1 + 1 + 2)


@both_solvers
def test_a_thousand_seasons_equal_the_extensive_lp(solver):
    """So many are solved by the L-shaped method, though the sales have no bounds."""
    count = 1000
    factor = np.random.default_rng(0).uniform(0.7, 1.3, count)
    model = mgdsl.load(PUBLISHED / "farmer.mgp").assign(seasons=range(count), factor=list(factor))
    # A season sells wheat, corn and beets, buys the first two, and sells beets beyond the quota.
    season = np.array([[1, 0, 0, -1, 0, 0], [0, 1, 0, 0, -1, 0], [0, 0, 1, 0, 0, 1]])
    grown = -np.kron(factor[:, None], np.diag([2.5, 3, 20]))
    land = np.pad(np.ones((1, 3)), ((0, 0), (0, 6 * count)))
    found = linprog(
        np.append([150, 230, 260], np.tile([-170, -150, -36, 238, 210, -10], count) / count),
        vstack([hstack([grown, block_diag([season] * count)]), land]),
        np.append(np.tile([-200, -240, 0], count), 500),
        bounds=[(0, None)] * 3 + [(0, 6000 if j == 2 else None) for j in range(6)] * count,
    )
    result = model.solve(solver=solver)
    assert result.objective == near(found.fun)
    assert result.distributions["expected(loss)"].value == near(found.fun)
