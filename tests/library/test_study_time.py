"""Days, meters and scheduled outages, worked by hand on the site of tests/support/studies.py."""

import pytest

from tests.support.running import near
from tests.support.studies import (
    BILL,
    battery,
    cost,
    generator,
    refusal,
    solar,
    solve,
    value,
)

OWN_BATTERY = battery("existing_kw = 100 kW; existing_kwh = 200 kWh; most_kw = 0")
METERS = """buses = 1..3; lines = {(1, 2), (2, 3)}; load_p = [0, 40, 100]
meters = {"shop", "home"}; meter[3] = "home"
"""
HOME = 'load_shape["home", d in days, h in hours] = (0.5 if h < 12 else 2)'
TWO_METERS = METERS + HOME
BLACKOUT = "scheduled_outage = {1} * (20..22)"


def test_a_whole_year_needs_no_weights_and_equals_its_typical_days(tmp_path):
    """Of a leap year's days, the last 66 draw twice the load."""
    year = "days = 1..366; load_shape[m in meters, d in 301..366] = 2"
    typical = 'days = 1..2; weight = [300, 66]; load_shape["load", 2] = 2'
    costs = [cost(tmp_path, each, without=["weight"]) for each in (year, typical)]
    assert costs == near([240 * 432] * 2)


@pytest.mark.parametrize(
    ("given", "saved"),
    [
        ("days_follow = 0", 0),
        ("days_follow = 1", 200 * 0.2),
        # It starts with 50 kWh on the dear day, and nothing is carried round the year's end.
        ("days_follow = 1; cyclic = 0; start_charge = 25 %", 50 * 0.3),
    ],
)
def test_only_days_that_follow_each_other_pass_energy_on(tmp_path, given, saved):
    prices = "days = 1..2; buy_price = {1: 0.3, 2: 0.1}"
    assert cost(tmp_path, prices, OWN_BATTERY, given) == near(182.5 * (720 + 240 - saved))


def test_each_meter_has_its_own_shape(tmp_path):
    assert cost(tmp_path, TWO_METERS) == near(36.5 * (24 * 40 + 12 * 50 + 12 * 200))


def test_a_net_meter_counts_its_roof_once(tmp_path):
    """The home's meter shows 70 kW less at noon. Its bill is that of the readings."""
    readings = f'{TWO_METERS} - (0.7 if 10 <= h < 14 else 0); net_of["home"] = {{PV}}'
    result = solve(tmp_path, readings, solar("existing_kw = {3: 70}; most_kw = 0"))
    assert result.objective == near(36.5 * (24 * 40 + 12 * 50 + 12 * 200 - 4 * 70))
    assert value(result, "output") == near(4 * 70)


def test_a_scheduled_outage_serves_the_critical_share(tmp_path):
    """For three hours a day, 40 kW come from a standby generator and nothing is bought."""
    total = cost(tmp_path, BLACKOUT, "critical_share = 40 %", generator())
    assert total == near(400 + 365 * (21 * 10 + 3 * 40 * 0.5))


def test_a_scheduled_outage_has_a_shape_of_its_own(tmp_path):
    total = cost(tmp_path, BLACKOUT, "critical = {1}; critical_shape = 0.7", generator())
    assert total == near(700 + 365 * (21 * 10 + 3 * 70 * 0.5))


@pytest.mark.parametrize("given", [TWO_METERS, "load_q = 30 kvar"])
def test_a_scheduled_outage_with_losses_or_kvar_is_refused(tmp_path, given):
    parts = given, BLACKOUT, "critical = buses", generator()
    assert "use ride_through and give outage_starts" in refusal(tmp_path, *parts)


def test_a_study_that_is_not_resilient_has_no_outage(tmp_path):
    assert cost(tmp_path, BLACKOUT, "critical = {1}; resilient = 0", generator()) == near(BILL)


@pytest.mark.parametrize(("kind", "total"), [("standby", BILL), ("generators", 1000 + BILL / 4)])
def test_a_standby_generator_rests_while_the_grid_is_up(tmp_path, kind, total):
    assert cost(tmp_path, generator("fuel_price = 0.1 $/L", kind=kind)) == near(total)


@pytest.mark.parametrize(
    ("given", "message"),
    [
        ("days = 1..2", "give each day its weight"),
        ("days = 1..2; weight = [0.7, 0.3]", "add up to a year"),
        ("days = 1..2; weight = [1, 364]; days_follow = 1", "need equal weights"),
        (f"cyclic = 0; {OWN_BATTERY}", "typical days must be cyclic"),
        (f"start_charge = 1; {OWN_BATTERY}", "needs cyclic = 0"),
        (f"cyclic = 0; days_follow = 1; min_charge = 0.6; {OWN_BATTERY}", "below min_charge"),
        ("load_shape = -1", "give that in net_of"),
        (f"net_of = {{PV}}; {solar()}", "existing_kw at its buses"),
        ('meters = {"shop", "home"}', "has no bus"),
        ('meter = "shop"', "must be a member of meters"),
        (BLACKOUT, "give critical"),
    ],
)
def test_doubtful_time_series_are_refused(tmp_path, given, message):
    assert message in refusal(tmp_path, given, without=["weight"])
