"""Outages in a study, worked by hand on the site of tests/support/studies.py.

Its one day is the whole year. The price of energy is flat, so equipment serves only the outage, and
each test gives what it costs: 10 $/kW for a generator, and 2 $/kW and 3 $/kWh for a battery.
"""

import pytest

from tests.support.running import near
from tests.support.studies import (
    BILL,
    THREE_BUSES,
    TWO_BUSES,
    battery,
    generator,
    refusal,
    riding,
    solar,
)

MIDNIGHT = "load_shape[m in meters, d in days, h in hours] = 3 if h == 23 else 2 if h == 0 else 1"
# Two meters that each peak at 100 kW, and together at 150 kW.
SHIFTS = """buses = 1..3; lines = {(1, 2), (2, 3)}; load_p = [0, 100, 100]
meters = {"early", "late"}; meter[3] = "late"; outage_starts = {1, 13}
load_shape["early", 1, h in 12..23] = 0.5; load_shape["late", 1, h in 0..11] = 0.5
"""


@pytest.mark.parametrize(
    ("starts", "kw", "kwh"),
    [("year_hours", 300, 500), ("1..23", 300, 400), ("{1, 22}", 200, 300)],
)
def test_each_start_sees_its_own_hours_and_the_year_wraps(tmp_path, starts, kw, kwh):
    given = f"outage_duration = 2 h; outage_starts = {starts}"
    assert riding(tmp_path, MIDNIGHT, given, battery()) == near(2 * kw + 3 * kwh)


def test_an_outage_may_be_longer_than_the_year(tmp_path):
    """Two days of 2,700 kWh, and the two hours around midnight."""
    given = "outage_duration = 50 h; outage_starts = {5, 24}"
    assert riding(tmp_path, MIDNIGHT, given, battery()) == near(2 * 300 + 3 * 5900)


def test_the_share_the_efficiency_and_the_minimum_charge(tmp_path):
    """60 kW for 2 h draw 150 kWh, which is three quarters of the battery."""
    store = battery("discharge_efficiency = 0.8; min_charge = 25 %")
    total = riding(tmp_path, "outage_duration = 2 h; critical_share = 0.6", store)
    assert total == near(2 * 60 + 3 * 200)


@pytest.mark.parametrize(
    ("solver", "tank", "kwh"), [("highs", "50 L", 200), ("scip", "10 gal", 151.41647)]
)
def test_a_battery_makes_up_for_a_small_tank(tmp_path, solver, tank, kwh):
    """A kW for 4 h costs 14 $ from the battery and 10 $ from the generator."""
    given = "outage_duration = 4 h", generator(f"tank = {tank}"), battery()
    assert riding(tmp_path, *given, solver=solver) == near(1400 - kwh)


def test_each_site_has_a_tank(tmp_path):
    """400 kWh take two tanks of 200 kWh, and so two sites."""
    engine = generator("tank = 50 L; site_cost = 300 $")
    assert riding(tmp_path, THREE_BUSES, "outage_duration = 4 h", engine) == near(1000 + 600)


@pytest.mark.parametrize(
    ("given", "kept"),
    [
        ("outage_starts = {13}", 100),
        ("outage_starts = {13}; unreserved = {B}", 0),  # at noon it is full anyway
        # At midnight it would be empty, also on a real day that the typical day stands for.
        (
            "days_follow = 0; year_hours = 1..48; year_load = 1; day_of = 1;"
            "outage_starts = {13, 25}; unreserved = {B}",
            100,
        ),
    ],
)
def test_what_a_battery_keeps_for_an_outage_is_not_traded(tmp_path, given, kept):
    """Each kWh of its 200 that moves from the morning to the afternoon gains 0.20 $ a day."""
    prices = "buy_price[d in days, h in 12..23] = 0.3 $/kWh"
    owned = battery("existing_kw = 100 kW; existing_kwh = 200 kWh; most_kw = 0")
    total = riding(tmp_path, prices, owned, given, bill=2 * BILL)
    assert total == near(-73 * (200 - kept))


def test_the_reserve_is_there_in_the_first_hour_too(tmp_path):
    """The year starts half full, so 100 kWh for its first hour take 200. Energy is free."""
    assert riding(tmp_path, "cyclic = 0; buy_price = 0", battery()) == near(2 * 100 + 3 * 200)


@pytest.mark.parametrize(
    ("given", "kw"),
    [
        ("", 25),
        ("load_p = 1 kW; load_shape = 100", 25),
        ("grid_forming = {PV}", 0),
        ("outage_duration = 5 h", 100),  # the sun sets after four
    ],
)
def test_pv_carries_an_island_that_something_forms(tmp_path, given, kw):
    roof = solar("existing_kw = 100 kW; most_kw = 0")
    total = riding(tmp_path, "outage_starts = {11}", roof, generator(), given, bill=BILL - 14_600)
    assert total == near(10 * kw)


def test_an_outage_meets_pv_in_its_last_year(tmp_path):
    """After two losses of 20 %, 100 kW give 64. Energy is free, so only the generator costs."""
    roof = solar("existing_kw = 100 kW; most_kw = 0; degradation = 20 %")
    given = "outage_starts = {11}; horizon = 3 yr; buy_price = 0"
    assert riding(tmp_path, given, roof, generator(), bill=0) == near(360)


@pytest.mark.parametrize(
    ("given", "kw"),
    [
        ("switches = {(2, 3)}; islands = 1..2; sources = {1}", 150),
        ("switches = {(2, 3)}; islands = 1..2", 200),
        ("opened = {(2, 3)}; islands = 2", 200),
        ("switches = {(2, 3)}", 200),
        ("opened = {(2, 3)}", 200),
        ("switches = {(2, 3)}; islands = 1", 150),
        ("switches = {(2, 3)}; islands = 1..2; resilient = 0", 0),
    ],
)
def test_each_island_of_each_formation_serves_itself(tmp_path, given, kw):
    assert riding(tmp_path, SHIFTS, given, generator()) == near(10 * kw)


@pytest.mark.parametrize(
    ("given", "sites"),
    [("max_faults = 0", 1), ("", 2), ("exposed = {(1, 2)}", 1)],
)
def test_a_fault_between_two_loads_calls_for_two_sites(tmp_path, given, sites):
    total = riding(tmp_path, SHIFTS, given, generator("site_cost = 700 $"), use="line_faults")
    assert total == near(700 * sites + (1500 if sites == 1 else 2000))


def test_a_load_that_a_fault_cuts_off_from_every_site_has_no_plan(tmp_path):
    assert riding(tmp_path, TWO_BUSES, generator("sites = {1}"), use="line_faults") is None


@pytest.mark.parametrize(
    ("given", "words"),
    [
        ("critical = {}", "give critical"),
        ("critical_shape = 0.5", "only for a scheduled_outage"),
        ("year_hours = 1..12", "must cover all the days"),
        (solar() + "; year_profile = 80", "year_profile"),
    ],
)
def test_an_outage_that_would_be_misread_is_refused(tmp_path, given, words):
    outage = "critical = {1}; days_follow = 1; outage_duration = 1 h"
    assert words in refusal(tmp_path, given, generator(), use="ride_through", more=outage)


def test_switches_do_not_override_the_faults(tmp_path):
    given = THREE_BUSES, "critical = {3}; days_follow = 1; outage_duration = 1 h", generator()
    assert "switches = exposed" in refusal(tmp_path, *given, "switches = {}", use="line_faults")
