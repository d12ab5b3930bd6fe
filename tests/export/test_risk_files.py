"""Exported problems with expectations, CVaRs, prices, indexed blocks and cones."""

import locale
from dataclasses import replace
from math import sqrt

import highspy
import pyscipopt
import pytest

import mgdsl
from mgdsl.robust import inspection
from tests.export.test_solver_files import export, exported, solved
from tests.support.risk_models import BALL, DISC, PRICES, SHOP, YEARS
from tests.support.running import load_text, near

# Each of 30 parts fails with a probability of at most 0.01, and at most 3 do at once. At worst,
# three fail together in 10 % of cases. So each of three spares saves 5, and is bought for 4.
PARTS = """\
set parts = 1..30
var spares: integer in 0..5
uncertainty wear {
    var fails[parts]: binary
    few: sum(fails[p] for p in parts) <= 3
    rare[p in parts]: expected(fails[p]) <= 0.01
}
robust repair against wear {
    var rushed >= 0
    mend: spares + rushed >= sum(fails[p] for p in parts)
    minimize loss: 50 * rushed
}
minimize cost: 4 * spares + expected(loss)
"""
# The bill is concave in the prices, so the worst distribution stays at a mean: 1 + 0.2.
MEAN_PRICES = PRICES.replace("worst(", "expected(").replace(
    "    budget:", "    mean[h in hours]: expected(spike[h]) <= 0.2\n    budget:"
)
CASES = {
    "expectation": (SHOP, 32),
    # Above 20, a unit in stock costs 1 and saves 0.6 + 0.1 * 2.4 + 0.01 * 3, so 20 is still best.
    "all three measures": (SHOP.replace("aversion *", "0.01 * worst(loss) + 0.1 *"), 37.4),
    # To halve the mean loss of 12, the stock must be 30.
    "a limit": (SHOP + "limit: expected(loss) <= 6\n", 36),
    "a gain": (
        SHOP.replace("minimize loss: 3", "maximize loss: -3").replace(
            "minimize cost: stock", "maximize profit: -stock"
        ),
        -32,
    ),
    "indexed blocks": (YEARS, 21),
    "prices": (PRICES, 1.5),
    "expected prices": (MEAN_PRICES, 1.2),
}


@pytest.mark.parametrize(("problem", "form"), [("master", "lp"), ("extensive", "mps")])
@pytest.mark.parametrize("name", CASES)
def test_the_file_has_the_optimum(tmp_path, name, problem, form):
    text, optimum = CASES[name]
    assert solved(exported(text, tmp_path / f"out.{form}", "--problem", problem)) == near(optimum)


@pytest.fixture
def dual_form(monkeypatch):
    """Makes the master problem use the dual of the worst distribution, however short the list."""
    monkeypatch.setattr(inspection, "AUTO", replace(inspection.AUTO, write_out=False))


@pytest.mark.usefixtures("dual_form")
def test_a_master_holds_the_scenarios_that_the_dual_form_needs(tmp_path):
    path = exported(PARTS, tmp_path / "out.lp")
    assert 0 < path.read_text().count("mend.scenario_") < 500
    assert solved(path) == near(12)


def test_a_thousand_scenarios_are_written_out_by_name(tmp_path):
    text = SHOP.replace('{"calm", "busy", "=wild<b>"}', "1..1000")
    text = text.replace("[days] = [10, 20, 40]", "[d in days] = d")
    text = text.replace("[days] = [0.5, 0.3, 0.2]", "[d in days] = 0.001")
    path = exported(text, tmp_path / "out.lp", "--problem", "extensive")
    assert "short(1000)" in path.read_text()
    # The critical ratio is 2/3.
    assert solved(path) == near(667 + 0.003 * sum(range(1, 334)))


@pytest.mark.usefixtures("dual_form")
def test_the_master_of_an_infeasible_limit_is_infeasible(tmp_path):
    text = PARTS + "limit: expected(loss) <= 7\nscarce: spares <= 1\n"
    assert solved(exported(text, tmp_path / "out.lp")) is None


def test_an_entry_of_an_indexed_block_is_separated(tmp_path):
    # Nothing is added in the first round, so 20 - 5 is missing in the second year.
    text = YEARS.replace("rented >= 0", "rented in 0..5").replace("expected(rent[y])", "0")
    options = ["--problem", "separation", "--first-round", "--block"]
    assert solved(exported(text, tmp_path / "out.lp", *options, "operation[ 2 ]")) == near(15)
    refused = export(tmp_path / "model.mgp", "--set", "count=50", *options, "operation")
    assert refused.exit_code == 1 and "operation[8] and 42 more" in refused.output


@pytest.mark.parametrize("text", [SHOP, PRICES], ids=["measures", "prices"])
def test_the_optimal_plan_has_no_violation(tmp_path, text):
    assert solved(exported(text, tmp_path / "out.lp", "--problem", "separation")) == near(0)


@pytest.mark.parametrize(("form", "sign"), [("lp", 1), ("mps", -1)])
@pytest.mark.parametrize(
    ("text", "optimum"),
    [(DISC, 25), (DISC.replace("= 5", "= 0.005"), 0.025), (BALL, 20 / (2 + sqrt(0.5)))],
    ids=["disc", "small disc", "ball"],
)
def test_cones_are_written_as_quadratic_constraints(tmp_path, text, optimum, form, sign):
    path, scip = exported(text, tmp_path / f"out.{form}"), pyscipopt.Model()
    assert "quadratic constraints" in path.read_text()
    scip.hideOutput()
    locale.setlocale(locale.LC_NUMERIC, "C")
    scip.readProblem(str(path))
    scip.optimize()
    assert sign * scip.getObjVal() == pytest.approx(optimum, rel=2e-4)
    highs = highspy.Highs()
    highs.setOptionValue("output_flag", False)
    assert highs.readModel(str(path)) == highspy.HighsStatus.kError


def test_cones_are_refused_where_they_cannot_be_held(tmp_path):
    for text in (DISC, BALL):
        model = load_text(tmp_path, text)
        for problem in (model.master, model.extensive):
            with pytest.raises(mgdsl.ModelError, match="linopy cannot hold"):
                problem()
    with pytest.raises(mgdsl.ModelError, match="no separation MILP"):
        model.separation()


def test_linopy_joins_the_entries_of_an_indexed_block(tmp_path):
    extensive = load_text(tmp_path, YEARS).extensive()
    assert extensive.variables["rented"].shape == (2, 3)
    extensive.solve("highs", output_flag=False)
    assert extensive.objective.value == near(21)
