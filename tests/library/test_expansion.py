"""Building over several years. Each value is worked out by hand, on the feeder of feeders.py."""

import pytest

from mgdsl import ModelError, load
from mgdsl.results.document import entries
from tests.library.feeders import BATTERY, GENERATOR, SOLAR, SOLVERS, cost, solve
from tests.support.running import EXAMPLES

# The 150 kW of critical load become 225 kW and 337.5 kW, and 1 $ is worth 1, 0.8 and 0.64 $.
GROWING = "years = 2030..2032; growth_rate = 50 %; discount_rate = 25 %;"
# Each of the four steps stands for 100 h, and no island needs anything.
TRADING = "weight = 100; critical = {}; sell_ratio = 0;"


def counts(result):
    return list(entries(result.to_dict()["values"]["count"]).values())


@pytest.mark.parametrize("solver", SOLVERS)
def test_units_are_built_as_the_load_needs_them(tmp_path, solver):
    result = solve(tmp_path, "expansion", GENERATOR, given=GROWING, solver=solver)
    assert counts(result) == [2, 3, 4]
    assert result.objective == pytest.approx(2000 + 0.8 * 3000 + 0.64 * 4000)
    assert result.to_dict()["diagnostics"] == []


def test_a_unit_stays_when_the_load_falls(tmp_path):
    given = "years = 1..3; load_level = [0.5, 2, 0.5]"
    assert cost(tmp_path, "expansion", GENERATOR, given=given) == 1000 + 3000 + 3000


def test_a_slow_pace_brings_building_forward(tmp_path):
    """The last year needs four units and the others one, but only two can be built in a year."""
    given = "years = 1..3; load_level = [0.5, 0.5, 2.5]; yearly_limit = 2;"
    assert counts(solve(tmp_path, "expansion", GENERATOR, given=given)) == [1, 2, 4]
    assert cost(tmp_path, "expansion", GENERATOR, given=given + "limit[DG] = 3") is None


def test_an_existing_unit_is_free_and_outside_the_limits(tmp_path):
    given = GROWING + "existing_at[DG] = {3}; yearly_limit = 1; limit[DG] = 3"
    assert cost(tmp_path, "expansion", GENERATOR, given=given) == 1000 + 0.8 * 2000 + 0.64 * 3000


@pytest.mark.parametrize("solver", SOLVERS)
def test_a_unit_is_built_in_the_year_in_which_it_begins_to_pay(tmp_path, solver):
    """At 0.05 $/kWh, each kW that is bought all year costs 20 $, and a generator's costs 10 $.

    So a unit pays once it runs at over 50 kW. The load is 120 kW and then 180 kW.
    """
    given = TRADING + "years = 1..2; growth_rate = 50 %; discount_rate = 25 %;"
    given += "peak_load = 120 kW; tariff = 0.05 $/kWh"
    total = (1000 + 20 * 20) + 0.8 * 2000
    assert cost(tmp_path, "expansion", GENERATOR, given=given, solver=solver) == total


@pytest.mark.parametrize(
    "prices",
    [
        "tariff = [0.01, 0.02, 0.3, 0.2]; sell_ratio = 0.5",
        "tariff = [-0.05, 0.02, 0.3, 0.2]; sell_price = 0.1 $/kWh",  # these reward waste
    ],
)
def test_without_growth_each_year_is_the_base_model(tmp_path, prices):
    parts = GENERATOR, SOLAR, BATTERY
    given = f"{prices}; weight = 30; interest = 25 %; islands = 2; fuel = 0.1 $/kWh;"
    given += "efficiency = 0.8; start_charge = 0.5; min_charge = 0.2; load_q = [0, 30, 0, 20];"
    base = cost(tmp_path, "", *parts, given=given)
    for years, worth in ("2030", 1), ("2030..2031", 1.8):
        total = cost(tmp_path, "expansion", *parts, given=f"{given} years = {years}")
        assert total == pytest.approx(worth * base, rel=1e-4)


def test_an_outage_sees_only_the_units_of_its_year(tmp_path):
    """Two hours take 300, 450 and 675 kWh, from batteries of 200 kWh."""
    given = GROWING + "outage_duration = 2 h"
    total = cost(tmp_path, "expansion outage", BATTERY, "drop charge_kept", given=given)
    assert total == pytest.approx(400 * (2 + 0.8 * 3 + 0.64 * 4))


@pytest.mark.parametrize(
    ("other", "message"),
    [
        ("faults", "`annual_cost` is changed in two places"),
        ("fragility", "`annual_cost` is changed in two places"),
        ("growth", "`load_factor` is changed in two places"),
        ("outage", "`stored` takes 4 indices"),
    ],
)
def test_a_variant_that_knows_no_years_is_refused(tmp_path, other, message):
    with pytest.raises(ModelError) as raised:
        solve(tmp_path, f"expansion {other}", GENERATOR, given=GROWING)
    assert any(message in each.message for each in raised.value.diagnostics)


def test_no_year_may_be_skipped(tmp_path):
    with pytest.raises(ModelError, match="one unbroken range"):
        solve(tmp_path, "expansion", GENERATOR, given="years = {2030, 2035}")


def test_a_slip_gives_one_error_although_safeguards_give_way():
    with pytest.raises(ModelError) as raised:
        load(EXAMPLES / "variants" / "expansion.mgp", ["growth_rat=3"])
    assert [each.message for each in raised.value.diagnostics] == ["unknown name `growth_rat`"]
