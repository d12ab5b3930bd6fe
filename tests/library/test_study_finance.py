"""The life-cycle cost of a study, worked by hand on the site of tests/support/studies.py."""

import pytest

from tests.support.running import near
from tests.support.studies import BILL, battery, cost, generator, refusal, solar, solve, value

TWO_YEARS = "horizon = 2 yr; discount_rate = 25 %"  # a dollar is worth 0.8 and then 0.64
BOUGHT = "least_kw = 100 kW; most_kw = 100 kW"


def test_discounting_is_the_annuity_of_the_tables(tmp_path):
    """At the defaults, 6 % for 25 years, the present worth factor is 12.783356."""
    assert cost(tmp_path, without=["horizon", "discount_rate"]) == near(BILL * 12.783356)


def test_each_cost_has_its_own_escalation_and_is_deducted_from_tax(tmp_path):
    """A rise of 25 % gives 1 + 1, one of 50 % gives 1.2 + 1.44, and none gives 0.8 + 0.64."""
    rates = "power_escalation = 25 %; fuel_escalation = 50 %; tax_rate = 30 %; import_limit = 90 kW"
    engine = generator("upkeep_kw = 7 $/kW; running_cost = 0.01 $/kWh", kind="generators")
    result = solve(tmp_path, TWO_YEARS, rates, engine)
    parts = {
        "capital_cost": 10 * 10,
        "utility_cost": 0.7 * 2 * 0.9 * BILL,
        "fuel_cost": 0.7 * 2.64 * 87_600 * 0.5,
        "upkeep_cost": 0.7 * 1.44 * (10 * 7 + 87_600 * 0.01),
    }
    assert {name: value(result, name) for name in parts} == near(parts)
    assert result.objective == near(sum(parts.values()))


def test_existing_equipment_costs_only_its_upkeep(tmp_path):
    owned = "existing_kw = 10 kW; existing_kwh = 40 kWh; upkeep_kw = 5 $/kW; upkeep_kwh = 2 $/kWh"
    given = TWO_YEARS, "upkeep_escalation = 25 %", battery(owned, "kw_replaced_in = 1")
    assert cost(tmp_path, *given) == near(1.44 * BILL + 2 * (50 + 80))


def test_replacement(tmp_path):
    """Power is replaced after years 1 and 2, storage after year 2, and nothing at the horizon."""
    years = "kw_replaced_in = 1..4; kwh_replaced_in = 2; replacement_kwh = 1 $/kWh"
    unit = battery(BOUGHT, "least_kwh = 500 kWh", years)
    result = solve(tmp_path, "horizon = 3 yr; discount_rate = 25 %; tax_rate = 50 %", unit)
    replaced = 0.5 * (0.8 * 200 + 0.64 * (200 + 500))
    assert value(result, "replacement_cost") == near(replaced)
    assert result.objective == near(1700 + replaced + 0.5 * 1.952 * BILL)


def test_degradation_costs_what_it_would_year_by_year(tmp_path):
    """The roof saves 14,600 $ at today's prices in the first year, and 10 % less in the second."""
    roof = solar("existing_kw = 100 kW; most_kw = 0; degradation = 10 %")
    total = cost(tmp_path, TWO_YEARS, "power_escalation = 50 %; tax_rate = 20 %", roof)
    assert total == near(0.8 * (1.2 * (BILL - 14_600) + 1.44 * (BILL - 13_140)))


# IRS Publication 946, Table A-1, discounted by 10 % a year.
FIVE = sum(x / 1.1**y for y, x in enumerate([20, 32, 19.2, 11.52, 11.52, 5.76], 1)) / 100
SEVEN = [14.29, 24.49, 17.49, 12.49, 8.93, 8.92, 8.93, 4.46]


@pytest.mark.parametrize(
    ("given", "share"),
    [
        ("depreciation = 7", 0.2 * sum(x / 1.1**y for y, x in enumerate(SEVEN, 1)) / 100),
        # Half of the credit comes off the basis, and 60 % of the rest is written off at once.
        (
            "depreciation = 5; bonus_depreciation = 60 %; tax_credit = 30 %",
            0.3 / 1.1 + 0.2 * 0.85 * (0.6 / 1.1 + 0.4 * FIVE),
        ),
        ("written_off = {1..2: 0.5}", 0.2 * (0.5 / 1.1 + 0.5 / 1.21)),
    ],
)
def test_the_credit_and_depreciation(tmp_path, given, share):
    """The purchase is 1,000 $ of generator and 500 $ for its site."""
    engine = generator(BOUGHT, "site_cost = 500 $", given)
    total = cost(tmp_path, "discount_rate = 10 %; tax_rate = 20 %", engine)
    assert total == near(1500 * (1 - share) + 0.8 * BILL / 1.1)


@pytest.mark.parametrize(
    ("given", "message"),
    [
        ("power_escalation = 2", "must be at most 0.5"),
        ("horizon = 1.5 yr", "whole number of years"),
        (generator("depreciation = 6"), "must be 0, 5 or 7"),
        (generator("bonus_depreciation = 1"), "needs a depreciation"),
        (generator("depreciation = 5; written_off = {1: 1}"), "more than 100 %"),
        (battery("replacement_kwh = 1 $/kWh"), "a price but no year"),
    ],
)
def test_doubtful_figures_are_refused(tmp_path, given, message):
    assert message in refusal(tmp_path, given)
