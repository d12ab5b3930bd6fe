"""A study beside business as usual. The base site pays 87,600 $ a year for a flat 100 kW."""

import json

import pytest
from click.testing import CliRunner
from pytest import approx

import mgdsl
from mgdsl.cli import main
from mgdsl.power.study.economics import Account, payback
from mgdsl.power.study.view import Study
from mgdsl.results.schema import Document
from mgdsl.robust.run import Run
from mgdsl.service import comparisons
from tests.results.conformance import mismatches
from tests.support import studies
from tests.support.running import load_text
from tests.support.studies import BILL, TWELVE_DAYS, TWO_BUSES, generator, load, solar

# 100 kW of PV cost 30,000 $, and save 14,600 $ a year.
PV = studies.der("PV", "renewables", price_kw="300 $/kW") + studies.SUN
THREE_YEARS = "horizon = 3 yr"
# The grid is down from midnight to 02:00 on every day.
SCHEDULED = "critical = {1}; scheduled_outage = {(1, 0), (1, 1)}"


def solved(folder, *parts, **options):
    result = load(folder, *parts).solve(**options)
    document = result.to_dict()
    assert mismatches(json.loads(json.dumps(document)), Document) == []
    return document, " ".join(str(result).split())


def test_payback_and_value_without_tax(tmp_path):
    document, text = solved(tmp_path, PV, THREE_YEARS)
    assert document["business_as_usual"]["objective"] == approx(3 * BILL)
    assert "without_resilience" not in document
    assert document["economics"] == {
        "level_yearly_cost": approx(10_000 + BILL - 14_600),
        "net_present_value": approx(13_800),
        "resilience_cost": None,
        "cash_flows": approx([-30_000, 14_600, 14_600, 14_600]),
        "payback_years": approx(30_000 / 14_600),
    }
    assert "PV 1 100 kW" in text and "life-cycle cost 249,000 $ 262,800 $" in text
    assert "Net present value: 13,800 $" in text and "Simple payback: 2.1 years." in text
    assert "CO2 270.1 t 324.1 t" in text  # 730 MWh and 876 MWh, at 0.37 t each


def test_cash_flows_with_tax_credit_depreciation_and_a_replacement(tmp_path):
    money = "horizon = 4 yr; discount_rate = 10 %; tax_rate = 20 %; power_escalation = 5 %"
    terms = """tax_credit[PV] = 30 %; depreciation[PV] = 5; upkeep_kw[PV] = 10 $/kW
        kw_replaced_in[PV] = 3; replacement_kw[PV] = 50 $/kW"""
    document, _ = solved(tmp_path, PV, money, terms)
    # 85 % of 30,000 $ is written off, and a fifth of that comes back: 5,100 $ over six years.
    flows = [
        -30_000,
        0.8 * (14_600 * 1.05 - 1000) + 9000 + 5100 * 0.2,
        0.8 * (14_600 * 1.05**2 - 1000) + 5100 * 0.32,
        0.8 * (14_600 * 1.05**3 - 1000 - 5000) + 5100 * 0.192,
        0.8 * (14_600 * 1.05**4 - 1000) + 5100 * 0.1152,
        5100 * 0.1152,
        5100 * 0.0576,
    ]
    economics = document["economics"]
    assert economics["cash_flows"] == approx(flows)
    assert economics["net_present_value"] == approx(sum(f / 1.1**y for y, f in enumerate(flows)))
    assert economics["payback_years"] == approx(1 + (30_000 - 21_484) / 13_709.2)
    # The capital recovery factor of 10 % and 4 years.
    assert economics["level_yearly_cost"] == approx(0.3154708 * document["objective"])


@pytest.mark.parametrize(
    ("flows", "years"),
    [
        ([-10, 4, 4, 4], 2.5),
        ([-10, 12, -6, 8], 2.5),  # a replacement undoes the first payback
        ([-10, 12, -6], None),
        ([0, 0, 0], 0),
    ],
)
def test_a_plan_is_paid_back_once_it_stays_ahead(flows, years):
    assert payback(flows) == years


def test_what_a_scheduled_outage_adds(tmp_path):
    document, text = solved(tmp_path, generator(), SCHEDULED)
    # 1,000 $ for the generator, and 73,000 kWh at 0.50 $ in place of 0.10 $.
    assert document["without_resilience"]["objective"] == approx(BILL)
    assert document["economics"]["resilience_cost"] == approx(30_200)
    assert document["economics"]["payback_years"] is None
    assert "Simple payback: never" in text and "Resilience adds 30,200 $ (34.5 %)" in text
    assert "fuel burnt 18,250 L 0 L" in text and "4,821 gal" in text


def test_the_cases_win_over_the_users_own_assignments(tmp_path):
    load(tmp_path, generator(), SCHEDULED)
    words = ["run", str(tmp_path / "model.mgp"), "--json", "--set=may_build=1", "--set=resilient=1"]
    document = json.loads(CliRunner().invoke(main, words).stdout)
    assert document["business_as_usual"]["objective"] == approx(BILL)
    assert document["business_as_usual"]["set"] == ["may_build = 0", "resilient = 0"]
    alone = json.loads(CliRunner().invoke(main, [*words, "--no-compare"]).stdout)
    assert alone["objective"] == approx(BILL + 30_200) and "business_as_usual" not in alone


def test_a_case_that_is_the_plan_is_not_solved_again(tmp_path):
    document, text = solved(tmp_path, PV, "may_build = 0")
    assert document["business_as_usual"]["objective"] == approx(BILL)
    assert document["business_as_usual"]["seconds"] == 0
    assert "The plan builds nothing." in text and "nothing to pay back" in text


def test_business_as_usual_that_overloads_a_line_is_priced_without_the_network(tmp_path):
    parts = TWO_BUSES, "rating = 60 kVA", generator("sites = {2}", kind="generators")
    document, text = solved(tmp_path, *parts)
    assert document["business_as_usual"]["objective"] == approx(BILL)
    assert document["business_as_usual"]["set"][-1] == "checked_hours = {}"
    assert "Business as usual breaks the feeder's ratings" in text


@pytest.mark.parametrize(
    ("part", "status", "words"),
    [
        ("import_limit = 60 kW", "infeasible", "Business as usual is infeasible."),
        ("large: new_kw[G, 1] >= 5 kW", "error", "Business as usual could not be solved: "),
        (
            "replace set new_sites = {(k, 1) for k in ders}; large: new_kw[G, 1] >= 5 kW",
            "error",
            "builds equipment even with may_build = 0",
        ),
    ],
)
def test_a_case_that_fails_leaves_the_plan_alone(tmp_path, part, status, words):
    document, text = solved(tmp_path, generator(kind="generators"), part)
    assert (document["status"], document["business_as_usual"]["status"]) == ("optimal", status)
    assert document["economics"]["net_present_value"] is None
    assert words in text and "Net present value" not in text


@pytest.mark.parametrize("twice", [False, True])
def test_ctrl_c_after_the_plan_is_proved_stops_only_the_cases(tmp_path, monkeypatch, twice):
    solve, calls = Run.solve, []

    def interrupted(run, *progress):
        calls.append(run)
        if len(calls) > 1 and twice:
            run.engine.clock.interrupted = True
            raise KeyboardInterrupt
        outcome = solve(run, *progress)
        run.engine.clock.interrupted = not twice
        return outcome

    monkeypatch.setattr(Run, "solve", interrupted)
    document, text = solved(tmp_path, generator(), SCHEDULED)
    assert document["status"] == "optimal" and len(calls) == 1 + twice
    assert document["without_resilience"]["status"] == "limit"
    assert "Business as usual was not proved before the run was stopped." in text


def test_a_large_study_has_a_case_solved_in_a_second_process(tmp_path, monkeypatch):
    monkeypatch.setattr(comparisons, "LARGE", 0)
    monkeypatch.setattr("os.cpu_count", lambda: 2)
    here, solve = [], comparisons.solve_case
    monkeypatch.setattr(comparisons, "solve_case", lambda *job: here.append(job[1]) or solve(*job))
    document = load(tmp_path, generator(), SCHEDULED).assign(load_p=50).solve().to_dict()
    assert document["without_resilience"]["objective"] == approx(BILL / 2)
    assert here == [{"may_build": 0, "resilient": 0}]


def test_data_that_changes_during_the_run_is_not_compared(tmp_path):
    (table := tmp_path / "load.csv").write_text("bus,kw\n1,100\n", encoding="utf-8")
    reading = 'load_p = read("load.csv", "bus", "kw")'
    _, text = solved(tmp_path, PV, reading, progress=lambda _: table.write_text("bus,kw\n1,5\n"))
    assert "load.csv cannot be read again as it was for the plan" in text


def test_monthly_bills_by_part(tmp_path):
    tariff = "demand_charge = 10 $/kW; fixed_charge = 50 $; sell_price = 0.05 $/kWh"
    _, text = solved(tmp_path, TWELVE_DAYS, tariff, solar("existing_kw = 150 kW; most_kw = 0 kW"))
    # In February, 28 days each buy 2,000 kWh and sell 200 kWh.
    assert "Feb 5,600 $ 1,000 $ 50 $ -280 $ 6,370 $ 6,370 $" in text
    assert "year 73,000 $ 12,000 $ 600 $ -3,650 $ 81,950 $ 81,950 $" in text


def test_power_that_is_bought_and_sold_at_once_is_netted(tmp_path):
    both = "sell_price = 0.1 $/kWh; gross: sold[1, 11] >= 40 kW"
    document, _ = solved(tmp_path, both, solar("existing_kw = 40 kW; most_kw = 0 kW"))
    for values in (document["values"], document["business_as_usual"]["values"]):
        january = Account(Study.of(document), values, 0).bills()[1,]
        assert january["export_credit"] == approx(0, abs=1e-6)
        assert january["energy_bill"] == approx(BILL - 40 * 146)


def test_a_cost_that_the_model_adds_is_shown_and_has_no_payback(tmp_path):
    goal = "replace minimize life_cycle_cost: capital_cost + utility_cost + 100 $/t * co2"
    document, text = solved(tmp_path, PV, THREE_YEARS, goal)
    assert document["economics"]["net_present_value"] == approx(13_800 + 146 * 37)
    assert document["economics"]["cash_flows"] is None
    assert "the rest of the objective 27,010 $ 32,412 $" in text and "payback: not known" in text


def test_another_objective_is_not_taken_for_money(tmp_path):
    document, text = solved(tmp_path, PV, "replace minimize life_cycle_cost: co2")
    assert "economics" not in document and "Net present value" not in text
    assert "The objective is not the life-cycle cost" in text and "yearly amount" not in text


def test_a_customized_study_is_not_compared(tmp_path):
    document, text = solved(tmp_path, PV, customize=lambda model: None)
    assert "business_as_usual" not in document and "is not compared with business as usual" in text


@pytest.mark.parametrize(("limit", "warns"), [("", True), ("most_kw[PV] = 1000 kW", False)])
def test_a_size_at_a_default_limit_is_warned_of(tmp_path, limit, warns):
    document, text = solved(tmp_path, solar(), "sell_price = 0.09 $/kWh", limit, compare=False)
    assert "1,000 kW (at most_kw)" in text
    warnings = [each["message"] for each in document["diagnostics"]]
    assert any("only the default of most_kw[PV]" in each for each in warnings) == warns


def test_shared_names_do_not_make_one_family_the_other(tmp_path):
    papers = "set candidates = {(k, j) for (k, j) in plants}; param power[ders]: kW = 1 kW"
    document, text = solved(tmp_path, PV, papers)
    assert "departures" not in document and "cost a year" not in text
    own = "param may_build = 1\nparam resilient = 1\nvar new_kw in 1..2\nminimize cost: new_kw"
    assert "business_as_usual" not in load_text(tmp_path, own).solve().to_dict()


def test_a_stored_study_is_shown_as_a_fresh_one(tmp_path):
    result = load(tmp_path, generator(name='"<b>"'), SCHEDULED, TWELVE_DAYS).solve()
    result.save(tmp_path / "out")
    page = (tmp_path / "out" / "report.html").read_text(encoding="utf-8")
    assert "The plan beside business as usual" in page and "The scheduled outage" in page
    assert "<b>" not in page and "business as usual" in result._repr_html_()
    assert str(mgdsl.Result.load(tmp_path / "out")) == str(result)
    assert CliRunner().invoke(main, ["report", str(tmp_path / "out")]).exit_code == 0
    assert (tmp_path / "out" / "report.html").read_text(encoding="utf-8") == page
